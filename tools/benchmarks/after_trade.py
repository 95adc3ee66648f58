"""Positions, the REMIT file and a month's statements after 1,000,000 orders and 200,000 trades, on Linux.

Run it with `make bench-after-trade`. `docs/performance.md` has the method.
"""

import argparse
import shutil
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from tools.benchmarks.scale import MEMBERS
from tools.benchmarks.stalls import memory, others
from tools.benchmarks.stalls.load import PRODUCT
from tools.benchmarks.stalls.measure import order_figures
from tools.benchmarks.support import figures
from tools.benchmarks.support.figures import Figure, under
from tools.benchmarks.support.measured_demo import run_module, scratch
from tools.benchmarks.support.running import RunningExchange

MIDNIGHT, DELIVERY_DAY = datetime.fromisoformat("2030-02-01T00:00+01:00"), timedelta(days=1)
"""The orders come in the month's last hour, and are for the next day."""
DAY, MONTH = "2030-01-31", "2030-01"
BEFORE_MIDNIGHT, AT_MIDNIGHT = (("demo", "--no-bots", "--at", at) for at in (f"{DAY}T23:00", MIDNIGHT.isoformat()))
BUSIEST, ORDERS_PER_TRADE = MEMBERS[0], 5
RECORD = b"<traderIdForOrganisedMarket>M"
"""Each REMIT record of the 500 members has this once, and no record of the demo's own members has it."""
QUIET_SECONDS = 4
"""The timer that issues statements first runs a second after this."""
ROUNDS, TIME_LIMIT_SECONDS = 21, 600
MAX_POSITIONS_MS, MAX_GROWTH_MEGABYTES = 200, 50


class Run(NamedTuple):
    seconds: float
    peak: float
    rise: float
    """Both are in MB. The rise is above the idle server, which holds the positions that are still to be delivered."""
    loaded: list[others.Answer]
    quiet: list[others.Answer]


def main() -> None:
    """A wrong result ends the run with an error. A missed target is marked, and makes the exit status 1."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=1_000_000)
    if (orders := parser.parse_args().orders) < 1_000 or orders % 1_000:
        parser.error("--orders must be a positive multiple of 1000")
    with scratch() as folder:
        with RunningExchange(folder / "tenth", *BEFORE_MIDNIGHT):
            pass
        shutil.copytree(folder / "tenth", folder / "whole")
        tenth, whole = _measure(folder / "tenth", orders // 10), _measure(folder / "whole", orders)
    names = "The busiest member's day of positions", "The day's REMIT file", "The month's statements"
    times = [under(names[0], whole[0].seconds * 1e3, MAX_POSITIONS_MS, "ms")]
    times += [Figure(name, f"{run.seconds:,.1f} s") for name, run in zip(names[1:], whole[1:], strict=True)]
    if not figures.show(figure for work in zip(times, whole, tenth, strict=True) for figure in _figures(*work)):
        raise SystemExit(1)


def _figures(took: Figure, whole: Run, tenth: Run) -> Iterator[Figure]:
    yield took._replace(name=f"[bold]{took.name}")
    for name, run in (("Peak memory, with child processes", whole), ("  At a tenth of the size", tenth)):
        yield Figure(name, f"{run.peak:,.0f} MB, {run.rise:,.0f} above the idle server")
    yield under("  What the size adds to that rise", whole.rise - tenth.rise, MAX_GROWTH_MEGABYTES, "MB", 0)
    yield from order_figures(whole.loaded, whole.quiet)


def _measure(data_dir: Path, orders: int) -> list[Run]:
    started = time.monotonic()
    token = run_module("tools.benchmarks.support.traded_day", data_dir, orders).strip()
    print(f"Measuring {orders:,} orders, which took {time.monotonic() - started:.0f} s to write…", flush=True)
    with RunningExchange(data_dir, *BEFORE_MIDNIGHT) as exchange:
        (sums,) = exchange.row("SELECT total(quantity * minutes) FROM trading_trade WHERE buy_member_id = ?", BUSIEST)
        mwh = Decimal(sums) / (60 * 10**6)
        runs = [_watch(exchange, lambda: _positions(exchange, token, mwh))]
        runs.append(_watch(exchange, lambda: _remit(exchange, records=2 * (orders + orders // ORDERS_PER_TRADE))))
    with RunningExchange(data_dir, *AT_MIDNIGHT) as exchange:
        return [*runs, _watch(exchange, lambda: _statements(exchange, mwh))]


def _watch(exchange: RunningExchange, work: Callable[[], float]) -> Run:
    """Another member sends orders before the work and throughout it. The work gives the seconds that it took."""
    with exchange.client("OPERATOR") as operator:
        contract = operator.get(f"contracts/?product={PRODUCT}&state=open&page_size=1000").json()["results"][-1]["id"]
    quiet, loaded = others.send_orders(exchange, contract, QUIET_SECONDS), list[others.Answer]()
    idle, peaks = exchange.memory(), []
    with ThreadPoolExecutor() as pool:
        working = pool.submit(work)
        while not (loaded and working.done()):
            peaks.append(pool.submit(memory.peak, exchange.process.pid, 1))
            loaded += others.send_orders(exchange, contract, 1)
    peak = max(each.result() for each in peaks)
    return Run(working.result(), peak / 1e6, (peak - idle) / 1e6, loaded, quiet)


def _positions(exchange: RunningExchange, token: str, mwh: Decimal) -> float:
    span, seconds = {"start": MIDNIGHT.isoformat(), "end": (MIDNIGHT + DELIVERY_DAY).isoformat()}, []
    with exchange.client(None) as trader:
        trader.headers["Authorization"] = f"Bearer {token}"
        for _ in range(ROUNDS):
            started = time.perf_counter()
            pages = [trader.get("positions/", params=span).raise_for_status().json()]
            while following := pages[-1]["next"]:
                pages.append(trader.get(following).raise_for_status().json())
            seconds.append(time.perf_counter() - started)
            bought = sum(Decimal(row["bought"]) for page in pages for row in page["results"])
            _expect("The MW bought in all quarter hours", bought, 4 * mwh)
    return statistics.median(seconds)


def _remit(exchange: RunningExchange, *, records: int) -> float:
    started, found, tail = time.perf_counter(), 0, b""
    operator = exchange.client("OPERATOR", timeout=TIME_LIMIT_SECONDS)
    with operator, operator.stream("GET", f"remit/{DAY}/file/") as file:
        for part in file.raise_for_status().iter_bytes():
            text = tail + part
            found, tail = found + text.count(RECORD), text[1 - len(RECORD) :]
    _expect("The REMIT file's records", found, records)
    return time.perf_counter() - started


def _statements(exchange: RunningExchange, mwh: Decimal) -> float:
    """This waits on the table, as asking the server would make it draft provisional statements."""
    started = time.perf_counter()
    while not exchange.row("SELECT 1 FROM statements_issuedmonth WHERE month = ? AND untold = '[]'", MONTH):
        if time.perf_counter() - started > TIME_LIMIT_SECONDS:
            raise SystemExit(f"The statements were not issued:\n{exchange.log}")
        time.sleep(0.1)
    seconds = time.perf_counter() - started
    with exchange.client("OPERATOR") as operator:
        issued = operator.get(f"statements/?month={MONTH}&currency=EUR&page_size=1000").raise_for_status().json()
    by_member = {statement["member"]: statement for statement in issued["results"]}
    _expect("The statements' energy", sum(Decimal(statement["energy"]) for statement in by_member.values()), 0)
    _expect("The MWh on the busiest member's statement", Decimal(by_member[BUSIEST]["bought_mwh"]), mwh)
    return seconds


def _expect(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise SystemExit(f"{what} came to {found}, not {expected}.")


if __name__ == "__main__":
    main()
