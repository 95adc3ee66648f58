"""The project's settings, cut off from any exchange that the environment names."""

import atexit
import gc
import os
import shutil
import tempfile

gc.set_threshold(50_000)  # A server has this threshold too, and here it also speeds up the imports.

_folder = tempfile.mkdtemp(prefix="m7site-tests-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
_own = [
    name for name in os.environ if name.startswith(("M7_", "AMQP_")) and not name.startswith(("M7_TEST_", "M7_CASES"))
]
for _name in ("DATABASE_URL", "REDIS_URL", "SECRET_KEY", "ALLOWED_HOSTS", *_own):
    os.environ.pop(_name, None)
os.environ["M7_DATA_DIR"] = _folder
if os.environ.get("M7_TEST_ON") == "postgresql":
    os.environ["DATABASE_URL"] = os.environ["M7_TEST_POSTGRES"]

from m7site.settings import *  # noqa: E402, F403
from m7site.settings import DATA_DIR, DATABASES  # noqa: E402

# A file rather than memory, because threads share it.
_is_sqlite = "sqlite" in DATABASES["default"]["ENGINE"]
DATABASES["default"]["TEST"] = {"NAME": str(DATA_DIR / "test.sqlite3") if _is_sqlite else f"m7_test_{os.getpid()}"}
if _is_sqlite:  # The crash tests start servers with the project's own settings, which sync.
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
