"""Where this data folder's server listens, for the commands and mails that lead to it."""

import json

from django.conf import settings

DEFAULT_URL = "http://127.0.0.1:8000"


def last_url() -> str | None:
    """The address that the server wrote as it last started."""
    try:
        return str(json.loads((settings.DATA_DIR / settings.ADDRESS_FILE).read_bytes())["url"])
    except FileNotFoundError:
        return None
