"""Auction files of 5,000 rows through a real server, beside a file of one row.

Run it with `make bench-uploads`. `docs/performance.md` has the method.
"""

import argparse
import io
import random
import statistics
import time
from collections.abc import Iterator

import httpx
import xlsxwriter
from rich.console import Console
from rich.table import Table

from tools.benchmarks.support.measured_demo import DEMO, scratch
from tools.benchmarks.support.running import RunningExchange

ROWS = 5_000
PERIODS = 42
ROUNDS = 5
TARGET_SECONDS = {"csv": 2, "xlsx": 10}
PORTFOLIOS = [f"TM004-B{n:02}" for n in range(60)]
FIRST = "Portfolio;BiddingLevel;OrderId;Version;User ID"


def blocks(chance: random.Random, count: int) -> Iterator[str]:
    """A third are children. Each bids in every period, against a quantity limit."""
    yield f"{FIRST};BlockCode;BlockPRM;MAR;Price;{';'.join(map(str, range(1, PERIODS + 1)))}"
    for n in range(1, count + 1):
        volumes = [f"-{chance.randint(1, 200) / 10}" for _ in range(PERIODS)]
        link = f"C02;{n - 1}" if n % 3 == 0 else "C01;"
        yield f"TM004-T01;DLH;{n};;;{link};;{chance.randint(0, 2_000) / 100};{';'.join(volumes)}"


def curves(chance: random.Random, count: int) -> Iterator[str]:
    yield f"{FIRST};Period;{';'.join(f'{n}P;{n}V' for n in range(1, 11))}"
    for n in range(count):
        prices = [0, *sorted(chance.sample(range(1, 2_000), 4) * 2), 2_000]
        volumes = sorted(chance.sample(range(1_000), 5) * 2, reverse=True)
        points = ";".join(f"{price / 100};{volume / 10}" for price, volume in zip(prices, volumes, strict=True))
        order, period = divmod(n, PERIODS)
        yield f"{PORTFOLIOS[order // 2]};{('LFS', 'DLH')[order % 2]};;;;{period + 1};{points}"


def as_csv(lines: Iterator[str]) -> bytes:
    return "\n".join(lines).encode()


def as_workbook(lines: Iterator[str]) -> bytes:
    with xlsxwriter.Workbook(content := io.BytesIO(), {"strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for number, line in enumerate(lines):
            sheet.write_row(number, 0, line.split(";"))
    return content.getvalue()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database-url", help="an empty PostgreSQL database, in place of a new SQLite file")
    options = parser.parse_args()
    settings = {"DATABASE_URL": options.database_url} if options.database_url else {}
    with (
        scratch() as folder,
        RunningExchange(folder, *DEMO, env=settings) as exchange,
        exchange.client("OPERATOR") as operator,
        exchange.client("TRADER04") as trader,
    ):
        operator.put("members/TM004/throttling/", json={}).raise_for_status()
        operator.patch(f"cash-limits/{_limit_id(trader)}/", json={"amount": 10**9}).raise_for_status()
        limit = {"portfolio": "TM004-T01", "auction": "FRA", "bidding_level": "DLH", "value": 10**6}
        operator.post("quantity-limits/", json=limit | {"periods": [*range(1, PERIODS + 1)]}).raise_for_status()
        model = operator.get("portfolios/TM004-T01/").json()
        for name in PORTFOLIOS:
            copied = {field: model[field] for field in ("member", "levels", "rights")}
            operator.post("portfolios/", json=copied | {"name": name}).raise_for_status()
        times = _measure(trader)
    baseline = times["block", "csv", 1]
    table = Table("File", "Format", "Rows", "Median, s", "Times the baseline")
    for (kind, file_format, rows), median in times.items():
        table.add_row(kind, file_format, f"{rows:,}", f"{median:.3f}", f"{median / baseline:.0f}")
    Console().print(table)
    raise SystemExit(any(median >= TARGET_SECONDS[file_format] for (_, file_format, _), median in times.items()))


def _limit_id(trader: httpx.Client) -> int:
    return int(trader.get("cash-limits/?currency=GBP").json()["results"][0]["id"])


def _measure(trader: httpx.Client) -> dict[tuple[str, str, int], float]:
    session = trader.get("auction-sessions/?state=open&auction=FRA").json()["results"][0]["id"]
    chance = random.Random(7)
    medians = {}
    files = ("block", "csv", 1), ("block", "csv", ROWS), ("linear", "csv", ROWS), ("block", "xlsx", ROWS)
    for kind, file_format, rows in files:
        make, save = blocks if kind == "block" else curves, as_csv if file_format == "csv" else as_workbook
        path, times = f"auction-sessions/{session}/{kind}-orders/", []
        for _ in range(ROUNDS):
            content, started = save(make(chance, rows)), time.perf_counter()
            trader.post(path, content=content, timeout=60).raise_for_status()
            times.append(time.perf_counter() - started)
            trader.delete(path).raise_for_status()
        medians[kind, file_format, rows] = statistics.median(times)
    return medians


if __name__ == "__main__":
    main()
