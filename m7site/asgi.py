import gc
import os

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "m7site.settings")
django.setup(set_prefix=False)

from base.services import service  # noqa: E402
from m7site.config.logs import capture_strays  # noqa: E402
from m7site.exchange import Exchange  # noqa: E402
from m7site.server.routing import Application  # noqa: E402

capture_strays()
application = Application(service(Exchange))

gc.freeze()  # The modules live for good; the collector need not walk them again.
gc.set_threshold(50_000)  # Most of what a turn makes is gone by its end, before the collector looks.
