"""Order entry with 1,000,000 resting orders beside 10,000, in 1,000 contracts and of 500 members."""

import asyncio
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from tools.benchmarks.support import senders, workload
from tools.benchmarks.support.figures import Figure, ratio, spread, under
from tools.benchmarks.support.measured_demo import DEMO, MeasuredDemo, run_module
from tools.benchmarks.support.running import RunningExchange

FEW, MANY = 10_000, 1_000_000
MEMBERS = [f"M{number:03}" for number in range(500)]
CONTRACTS, PRODUCT = 1_000, "Many_Quarters"
ROUNDS, ORDERS = 5, 8_000
MAX_BYTES, MAX_PAUSE_MS = 1_000, 100


def measure(folder: Path) -> Iterator[Figure]:
    with RunningExchange(folder / "few", *DEMO) as exchange, exchange.client("OPERATOR") as operator:
        workload.lift_limits(operator)
    shutil.copytree(folder / "few", folder / "many")
    for name, count in (("few", FEW), ("many", MANY)):
        run_module("tools.benchmarks.support.resting", folder / name, count)
    program = ("-m", "tools.benchmarks.support.collected")
    with (
        RunningExchange(folder / "few", "serve", program=program) as few,
        RunningExchange(folder / "many", "serve", program=program) as many,
    ):
        size = (many.memory() - few.memory()) / (MANY - FEW)
        (folder / "many" / "watch").touch()
        rates: dict[MeasuredDemo, list[float]] = {MeasuredDemo(exchange, PRODUCT): [] for exchange in (many, few)}
        for number in range(ROUNDS):
            for demo, own in rates.items():
                orders = demo.senders(workload.orders(ORDERS, seed=number), demo.contracts[:CONTRACTS])
                own.append(asyncio.run(senders.pipelined(orders)))
        longest, forced = _pauses(folder / "many")
        peak = next(iter(rates)).peak_memory()
    _check(few, FEW)
    _check(many, MANY)
    yield spread(f"Orders with {MANY:,} resting", next(iter(rates.values())))
    yield spread(f"  Beside {FEW:,}", list(rates.values())[1])
    yield ratio(*rates.values(), least=0.7)
    yield under("  Memory for a resting order", size, MAX_BYTES, "bytes", 0)
    yield under("  The collector's longest pause", longest, MAX_PAUSE_MS, "ms", 0)
    yield under("  A full collection, forced", forced, MAX_PAUSE_MS, "ms", 0)
    yield peak


def _pauses(data_dir: Path) -> list[float]:
    (data_dir / "collect").touch()
    deadline = time.monotonic() + senders.TIME_LIMIT_SECONDS
    while not (data_dir / "pauses").exists() and time.monotonic() < deadline:
        time.sleep(0.1)
    return [1_000 * float(text) for text in (data_dir / "pauses").read_text().split()]


def _check(exchange: RunningExchange, count: int) -> None:
    """The resting orders have no events, so `verify` cannot pass. They must be untouched, and all else add up."""
    query = (
        "SELECT sum(id <= ? AND revision = 1), sum(id > ?), "
        "sum(filled) = 2 * (SELECT sum(quantity) FROM trading_trade) FROM trading_order"
    )
    if (found := exchange.row(query, count, count)) != (count, ROUNDS * ORDERS, True):
        raise SystemExit(f"The orders beside {count:,} resting ones do not add up: {found}.")
