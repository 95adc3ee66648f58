import os

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "m7site.settings")
django.setup(set_prefix=False)

from base.services import service  # noqa: E402
from m7site.exchange import Exchange  # noqa: E402
from m7site.routing import Application  # noqa: E402

application = Application(service(Exchange))
