from pathlib import Path
from typing import ClassVar

from benchmarks.running import RunningExchange
from benchmarks.scale import MEMBERS
from benchmarks.stalls.load import Load
from benchmarks.venue import DEMO, run_module

CODES = [f"M{number:03}" for number in range(MEMBERS)]


class BusyLoad(Load):
    """A load on the exchange of `benchmarks/busy_day.py`. A load with one client can count its requests in `sent`."""

    user: ClassVar[str | None] = "OPERATOR"
    sent = 0

    @classmethod
    def fill(cls, data_dir: Path, env: dict[str, str]) -> None:
        with RunningExchange(data_dir, *DEMO, env=env):
            pass
        run_module("benchmarks.busy_day", data_dir, env=env)
