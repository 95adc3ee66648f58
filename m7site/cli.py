"""The `m7site` command, which `manage.py` also is."""

import atexit
import gc
import os
import secrets
import sys
import tomllib
from importlib import metadata
from pathlib import Path

from django.core.management import BaseCommand, ManagementUtility

from m7site.granted_commands import granted, require_granted


class CommandLine(ManagementUtility):
    """Django's command line, with only the commands that are granted."""

    def fetch_command(self, subcommand: str) -> BaseCommand:
        require_granted(subcommand)
        return super().fetch_command(subcommand)

    def main_help_text(self, commands_only: bool = False) -> str:
        if commands_only:
            return "\n".join(granted())
        return "\n    ".join([f"`{self.prog_name} help COMMAND` describes each of these commands:", *granted()])


def _version() -> str:
    if Path(sys.argv[0]).name != "manage.py":
        return metadata.version("m7site")
    return str(tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]["version"])


def main() -> None:
    gc.set_threshold(50_000)  # Or the collector would walk the modules again and again as they load.
    if sys.argv[1:] in (["--version"], ["version"]):  # Django would give its own.
        print(f"m7site {_version()}")
        return
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "m7site.settings")
    if sys.argv[1:2] == ["stream_tail"]:  # It signs nothing, so no data folder is made to keep a key in.
        os.environ["SECRET_KEY"] = secrets.token_urlsafe()
    atexit.register(gc.freeze)  # Or the collector would walk all modules several times as the process ends.
    CommandLine().execute()
