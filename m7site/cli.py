"""The `m7site` command, which `manage.py` also is."""

import gc
import os
import secrets
import sys
import tomllib
from importlib import metadata
from pathlib import Path

from django.core.management import execute_from_command_line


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
    execute_from_command_line()
