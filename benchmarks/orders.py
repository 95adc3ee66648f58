"""Durable, throttled, risk-checked orders a second over WebSocket and REST, beside a plain baseline.

Run it with `make bench`. `docs/performance.md` has the method.
"""

import argparse
import asyncio
import resource
import statistics
import sys
import tempfile
from pathlib import Path

from rich.console import Console
from rich.table import Table

from benchmarks import senders, workload
from benchmarks.running import RunningExchange, become

BASELINE = "Baseline: an ORM transaction for each order"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=20_000, help="in each round; a fifth of it for the baseline")
    parser.add_argument("--rounds", type=int, default=5, choices=range(1, 11), metavar="1..10")
    parser.add_argument("--database-url", help="an empty PostgreSQL database, in place of a new SQLite file")
    options = parser.parse_args()
    settings = {"DATABASE_URL": options.database_url} if options.database_url else {}

    # Beside the project rather than in /tmp, which may be memory, where a commit costs nothing.
    with tempfile.TemporaryDirectory(prefix=".bench-", dir=".") as folder:
        data_dir = Path(folder).resolve()
        with RunningExchange(data_dir, "demo", "--no-bots", "--at", "2030-01-15T15:00Z", env=settings) as exchange:
            become(data_dir, settings)
            rates = _measure(exchange, workload.orders(options.orders), options.rounds)
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        verified = exchange.manage("verify")
    if verified.returncode or f"Verified {2 * options.rounds * options.orders:,} orders" not in verified.stdout:
        raise SystemExit(verified.stdout + verified.stderr)

    table = Table("Orders a second", "Median", "Slowest", "Fastest", "Times the baseline")
    for name, measured in rates.items():
        figures = (statistics.median(measured), min(measured), max(measured))
        table.add_row(
            name, *(f"{rate:,.0f}" for rate in figures), f"{figures[0] / statistics.median(rates[BASELINE]):.1f}"
        )
    Console().print(table, f"The server's peak memory: {peak / 1e6:.0f} MB.", verified.stdout, sep="\n")


def lift_limits(exchange: RunningExchange) -> list[int]:
    """Put the limits out of reach, and give the ids of the open hours."""
    with exchange.client("OPERATOR") as operator:
        workload.lift_limits(operator)
        contracts = operator.get("contracts/?product=Intraday_Hour_Power&state=open").json()["results"]
    return [contract["id"] for contract in contracts]


def _measure(exchange: RunningExchange, flow: list[workload.Bid], rounds: int) -> dict[str, list[float]]:
    from benchmarks import baseline

    baseline.create_tables()
    contracts = lift_limits(exchange)
    tokens = {user: login["token"] for user, login in exchange.logins.items()}
    ways = {
        "WebSocket, pipelined": senders.over_websocket,
        f"REST, {senders.REST_CONNECTIONS} connections": senders.over_rest,
    }
    rates: dict[str, list[float]] = {name: [] for name in (BASELINE, *ways)}
    for number in range(rounds):  # In turns, so that a slow minute of the machine falls on all alike.
        short_flow = flow[: len(flow) // 5]
        rates[BASELINE].append(len(short_flow) / baseline.run(short_flow, book=number))
        for name, send in ways.items():
            rates[name].append(len(flow) / asyncio.run(send(exchange.url, tokens, flow, contracts.pop())))
    return rates


if __name__ == "__main__":
    main()
