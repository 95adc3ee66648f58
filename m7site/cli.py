"""The `m7site` command, which `manage.py` also is."""

import os

from django.core.management import execute_from_command_line


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "m7site.settings")
    execute_from_command_line()
