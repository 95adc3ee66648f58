"""The `m7site` command, which `manage.py` also is."""

import os
import secrets
import sys

from django.core.management import execute_from_command_line


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "m7site.settings")
    if sys.argv[1:2] == ["stream_tail"]:  # It signs nothing, so no data folder is made to keep a key in.
        os.environ["SECRET_KEY"] = secrets.token_urlsafe()
    execute_from_command_line()
