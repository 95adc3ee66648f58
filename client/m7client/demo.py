"""This module runs `m7site demo` in a temporary folder, on a free loopback port and with its clock standing still."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from m7client import watchdog
from m7client.sandbox import Sandbox

START_SECONDS = 180
LOG_LINES = 30
USUAL_SEED, USUAL_START = 1, "2027-06-14T11:00+02:00"
OWN_SETTINGS = ("M7_", "AMQP_", "DJANGO_SETTINGS_MODULE", "DATABASE_URL", "REDIS_URL", "SECRET_KEY", "ALLOWED_HOSTS")
"""These variables are kept from the demo, since they may name a real exchange's database."""


class CannotStart(Exception):
    """The exchange is not installed, or did not start."""


@dataclass(frozen=True)
class Demo:
    """With a scenario, the seed and the start are by default its own."""

    seed: int | None = None
    at: datetime | str | None = None
    scenario: Path | str | None = None
    bots: bool = True
    command: Sequence[str] = ()
    """This runs the exchange. By default it is the `m7site` of this Python's environment, or else of PATH."""
    amqp: bool = False
    """With this, the demo also serves M7's own API, which needs `rabbitmq-server` on PATH."""

    @contextmanager
    def running(self, *, cwd: Path | None = None) -> Iterator[Sandbox]:
        """Start the demo, and afterwards stop it and delete its data. Relative paths are read from `cwd`."""
        command = [*(self.command or [_installed()]), "demo", *self._options()]
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(OWN_SETTINGS)}
        with TemporaryDirectory(prefix="m7-sandbox-") as folder:
            data, log = Path(folder, "var"), Path(folder, "log")
            with (
                log.open("wb") as output,
                subprocess.Popen(  # Leaving this block closes the watchdog's input, and waits for it.
                    [sys.executable, "-I", "-S", watchdog.__file__, *command],
                    stdin=subprocess.PIPE,
                    stdout=output,
                    stderr=output,
                    cwd=cwd,
                    env=inherited | {"M7_DATA_DIR": str(data)},
                    start_new_session=True,  # Ctrl-C then stops the caller first, which stops the demo.
                ) as process,
            ):
                if not (addresses := _addresses(process, data)):
                    fate = f"was not ready in {START_SECONDS} s" if process.poll() is None else "has ended"
                    said = "\n".join(log.read_text("utf-8", "replace").splitlines()[-LOG_LINES:])
                    raise CannotStart(f"The sandbox did not start: `{shlex.join(command)}` {fate}.\n{said}")
                logins = json.loads((data / "demo-logins.json").read_bytes())
                tokens = {user: login["token"] for user, login in logins.items()}
                yield Sandbox(addresses["url"], tokens, addresses.get("amqp"))

    def _options(self) -> list[str]:
        usual = {} if self.scenario else {"seed": USUAL_SEED, "at": USUAL_START}
        given = {"seed": self.seed, "at": self.at, "scenario": self.scenario}
        chosen = usual | {name: value for name, value in given.items() if value is not None}
        options = ["--host=127.0.0.1", "--port=0", "--speed=0", *(f"--{name}={each}" for name, each in chosen.items())]
        return options + ["--no-bots"] * (not self.bots) + ["--amqp"] * self.amqp


def _installed() -> str:
    if program := shutil.which("m7site", path=sysconfig.get_path("scripts")) or shutil.which("m7site"):
        return program
    raise CannotStart(
        "The exchange is not installed: there is no `m7site` command. Install it with pip, or name its command, "
        "as in `pytest --m7-command 'm7site/.venv/bin/python m7site/manage.py'`."
    )


def _addresses(process: subprocess.Popen[bytes], data: Path) -> Any:
    """The exchange listens before it writes its address, so a request can follow at once."""
    deadline = time.monotonic() + START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(FileNotFoundError, ValueError):
            return json.loads((data / "server.json").read_bytes())
        time.sleep(0.05)
    return None
