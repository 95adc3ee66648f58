"""Order entry with 1,000,000 resting orders beside 10,000, in 1,000 contracts and of 500 members."""

import asyncio
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from benchmarks import senders, workload
from benchmarks.figures import Figure, ratio, spread
from benchmarks.running import RunningExchange
from benchmarks.venue import DEMO, Venue, run_module

FEW, MANY = 10_000, 1_000_000
MEMBERS, CONTRACTS, PRODUCT = 500, 1_000, "Many_Quarters"
ROUNDS, ORDERS = 5, 8_000
MAX_BYTES, MAX_PAUSE_MS = 1_000, 100


def measure(folder: Path) -> Iterator[Figure]:
    with RunningExchange(folder / "few", *DEMO) as exchange, exchange.client("OPERATOR") as operator:
        workload.lift_limits(operator)
    shutil.copytree(folder / "few", folder / "many")
    for name, count in (("few", FEW), ("many", MANY)):
        run_module("benchmarks.resting", folder / name, count)
    program = ("-m", "benchmarks.collected")
    with (
        RunningExchange(folder / "few", "serve", program=program) as few,
        RunningExchange(folder / "many", "serve", program=program) as many,
    ):
        size = (many.memory() - few.memory()) / (MANY - FEW)
        (folder / "many" / "watch").touch()
        rates: dict[Venue, list[float]] = {Venue(exchange, PRODUCT): [] for exchange in (many, few)}
        for number in range(ROUNDS):
            for venue, own in rates.items():
                orders = venue.senders(workload.orders(ORDERS, seed=number), venue.contracts[:CONTRACTS])
                own.append(asyncio.run(senders.pipelined(orders)))
        longest, forced = _pauses(folder / "many")
        peak = next(iter(rates)).peak_memory()
    _check(folder)
    yield spread(f"Orders with {MANY:,} resting", next(iter(rates.values())))
    yield spread(f"  Beside {FEW:,}", list(rates.values())[1])
    yield ratio(*rates.values(), least=0.7)
    yield Figure("  Memory for a resting order", f"{size:,.0f} bytes", f"under {MAX_BYTES:,}", size < MAX_BYTES)
    for name, pause in (("The collector's longest pause", longest), ("A full collection, forced", forced)):
        yield Figure(f"  {name}", f"{pause:.0f} ms", f"under {MAX_PAUSE_MS} ms", pause < MAX_PAUSE_MS)
    yield peak


def _pauses(data_dir: Path) -> list[float]:
    (data_dir / "collect").touch()
    deadline = time.monotonic() + senders.TIME_LIMIT_SECONDS
    while not (data_dir / "pauses").exists() and time.monotonic() < deadline:
        time.sleep(0.1)
    return [1_000 * float(text) for text in (data_dir / "pauses").read_text().split()]


def _check(folder: Path) -> None:
    """The resting orders have no events, so `verify` cannot pass. They must be untouched, and all else add up."""
    for name, count in (("few", FEW), ("many", MANY)):
        with closing(sqlite3.connect(folder / name / "exchange.sqlite3")) as database:
            found = database.execute(
                "SELECT sum(id <= :count AND revision = 1), sum(id > :count), "
                "sum(filled) = 2 * (SELECT sum(quantity) FROM trading_trade) FROM trading_order",
                {"count": count},
            ).fetchone()
        if found != (count, ROUNDS * ORDERS, True):
            raise SystemExit(f"The orders beside {count:,} resting ones do not add up: {found}.")
