"""The demo's day in one advance, and the demo's processor time at real speed, on Linux.

Run it with `make bench-sandbox`. `docs/performance.md` has the method.
"""

import argparse
import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from tools.benchmarks.support import figures
from tools.benchmarks.support.figures import Figure, under
from tools.benchmarks.support.measured_demo import scratch
from tools.benchmarks.support.running import RunningExchange

AT = "2030-01-15T00:00+01:00"
"""The day then ends with the reports of all its orders."""
DAY_SECONDS = 24 * 3_600
FEWEST = {"order": 100_000, "trade": 5_000}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", default="0")
    parser.add_argument("--real-seconds", type=int, default=120, help="how long to watch the demo at real speed")
    options, started = parser.parse_args(), time.perf_counter()
    with (
        scratch() as folder,
        RunningExchange(folder, "demo", "--seed", options.seed, "--at", AT, "--speed", "0") as demo,
    ):
        found = [under("The first start, with its market", time.perf_counter() - started, 60, "s"), *_day(demo)]
        found.append(_at_real_speed(demo, options.real_seconds))
        verified = demo.verify()
    are_met = figures.show(found)
    print(verified)
    if not are_met:
        raise SystemExit("A target was missed.")


def _day(demo: RunningExchange) -> list[Figure]:
    before, cpu, started = _counts(demo.data_dir), _cpu_seconds(demo), time.perf_counter()
    _move_clock(demo, advance=DAY_SECONDS)
    found = [under("A day in one advance", time.perf_counter() - started, 60, "s")]
    found.append(Figure("  Processor time", f"{_cpu_seconds(demo) - cpu:.1f} s"))
    for name, count in _counts(demo.data_dir).items():
        new = count - before[name]
        found.append(Figure(f"  New {name}s of bots", f"{new:,}", f"at least {FEWEST[name]:,}", new >= FEWEST[name]))
    peaks = (_status(process, "VmHWM") for process in _family(demo.process.pid))
    return [*found, under("  Peak memory, with background processes", sum(peaks) * 1_024 / 1e6, 500, "MB", 0)]


def _at_real_speed(demo: RunningExchange, seconds: int) -> Figure:
    _move_clock(demo, speed=1)
    cpu = _cpu_seconds(demo)
    time.sleep(seconds)
    return under("At real speed", 100 * (_cpu_seconds(demo) - cpu) / seconds, 10, "% of a core")


def _move_clock(demo: RunningExchange, **change: int) -> None:
    with demo.client("OPERATOR") as operator:
        operator.post("sandbox/clock/", json=change, timeout=900).raise_for_status()


def _counts(data_dir: Path) -> dict[str, int]:
    """Count the rows, so an order counts once however often it is changed."""
    with closing(sqlite3.connect(f"file:{data_dir / 'exchange.sqlite3'}?mode=ro", uri=True)) as database:
        return {name: database.execute(f"SELECT count(*) FROM trading_{name}").fetchone()[0] for name in FEWEST}


def _family(process: int) -> list[int]:
    lists = Path(f"/proc/{process}/task").glob("*/children")
    return [process, *(each for path in lists for child in path.read_text().split() for each in _family(int(child)))]


def _status(process: int, measure: str) -> int:
    return int(Path(f"/proc/{process}/status").read_text().partition(f"{measure}:")[2].split()[0])


def _cpu_seconds(demo: RunningExchange) -> float:
    """Add up the server, its running processes and those that have ended."""
    stats = (Path(f"/proc/{process}/stat").read_text() for process in _family(demo.process.pid))
    return sum(int(ticks) for stat in stats for ticks in stat.rpartition(")")[2].split()[11:15]) / os.sysconf(
        "SC_CLK_TCK"
    )


if __name__ == "__main__":
    main()
