"""Durable, throttled, risk-checked orders: how many a second, and how quickly each is answered."""

import asyncio
import statistics
from collections.abc import Generator, Iterator, Mapping
from pathlib import Path

from tools.benchmarks.support import senders, workload
from tools.benchmarks.support.figures import Figure, ratio, spread
from tools.benchmarks.support.measured_demo import DEMO, MeasuredDemo, run_module, settings_for
from tools.benchmarks.support.running import RunningExchange
from tools.cluster.exchange import Cluster

ROUNDS = 5
PIPELINED, BASELINE, OVER_REST, TO_EMPTY_VIEW, SINGLE = 12_000, 1_200, 4_000, 640, 400
"""Orders in a round."""
PACED_SECONDS = 4
MAX_P99_MS = 25


def on_sqlite(folder: Path) -> Iterator[Figure]:
    with (
        RunningExchange(folder / "exchange", *DEMO) as exchange,
        RunningExchange(folder / "empty", "serve", program=("-m", "tools.benchmarks.empty")) as empty,
    ):
        demo = MeasuredDemo(exchange)
        top_rate = yield from _pipelined(demo, "SQLite", {})
        yield from _rest(demo, empty)
        yield from _single(demo, empty)
        yield from _paced(demo, top_rate / 2)
    demo.verify()


def on_postgresql(folder: Path) -> Iterator[Figure]:
    with settings_for("postgresql", folder) as env:
        with RunningExchange(folder / "exchange", *DEMO, env=env) as exchange:
            demo = MeasuredDemo(exchange)
            yield from _pipelined(demo, "PostgreSQL", env)
        demo.verify()


def in_two_processes(folder: Path) -> Iterator[Figure]:
    """Two traders are on each. The one process is measured while it is the only one."""
    flow = workload.orders(PIPELINED)
    with Cluster(folder, tell=print) as cluster:
        with RunningExchange(cluster.data_dir, *DEMO, env=cluster.settings) as first:
            demo = MeasuredDemo(first)
            one = [asyncio.run(senders.pipelined(demo.senders(flow))) for _ in range(3)]
            with RunningExchange(cluster.data_dir, "serve", env=cluster.settings) as second:
                two = []
                for _ in one:
                    a, b, *others = demo.senders(flow)
                    moved = [sender._replace(url=second.url) for sender in others]
                    two.append(asyncio.run(senders.pipelined([a, b, *moved])))
        demo.verify()
    yield spread("Two server processes on PostgreSQL and Redis", two)
    yield spread("  Beside one", one)
    yield ratio(two, one, least=0.5)


def _pipelined(demo: MeasuredDemo, database: str, env: Mapping[str, str]) -> Generator[Figure, None, float]:
    own, plain, flow = [], [], workload.orders(PIPELINED)
    for number in range(ROUNDS):
        plain.append(float(run_module("tools.benchmarks.baseline", demo.exchange.data_dir, number, BASELINE, env=env)))
        own.append(asyncio.run(senders.pipelined(demo.senders(flow))))
    yield spread(f"Pipelined orders over WebSocket, {database}", own)
    yield spread("  Beside an ORM transaction for each order", plain)
    yield ratio(own, plain, least=10)
    yield demo.peak_memory()
    return statistics.median(own)


def _rest(demo: MeasuredDemo, empty: RunningExchange) -> Iterator[Figure]:
    own, plain, flow = [], [], workload.orders(OVER_REST)
    for _ in range(ROUNDS):
        orders = demo.senders(flow)
        few = [
            sender._replace(url=empty.url, bodies=sender.bodies[: TO_EMPTY_VIEW // len(orders)]) for sender in orders
        ]
        plain.append(asyncio.run(senders.over_rest(few)))
        own.append(asyncio.run(senders.over_rest(orders)))
    yield spread(f"Orders over REST, {senders.REST_CONNECTIONS} connections", own)
    yield spread("  Beside an empty DRF view", plain)
    yield ratio(own, plain, least=5)


def _single(demo: MeasuredDemo, empty: RunningExchange) -> Iterator[Figure]:
    own, commits, trips = [], [], []
    for _ in range(ROUNDS):
        first, *_ = orders = demo.senders(workload.orders(SINGLE))
        sender = first._replace(
            bodies=[body for each in zip(*(s.bodies for s in orders), strict=True) for body in each]
        )
        commits.append(1_000 * float(run_module("tools.benchmarks.baseline", demo.exchange.data_dir, "commit", SINGLE)))
        trips.append(1_000 * statistics.median(asyncio.run(senders.one_at_a_time(sender._replace(url=empty.url)))))
        own.append(1_000 * statistics.median(asyncio.run(senders.one_at_a_time(sender))))
    yield spread("One order at a time, the median", own, "ms", 2)
    yield spread("  Beside a commit of one row", commits, "ms", 2)
    yield spread("  and an empty round trip", trips, "ms", 2)
    yield ratio(own, [commit + trip for commit, trip in zip(commits, trips, strict=True)], most=2)


def _paced(demo: MeasuredDemo, rate: float) -> Iterator[Figure]:
    flow, medians, tails = workload.orders(round(rate * PACED_SECONDS)), [], []
    for _ in range(ROUNDS):
        percentiles = statistics.quantiles(asyncio.run(senders.paced(demo.senders(flow), rate=rate)), n=100)
        medians.append(1_000 * percentiles[49])
        tails.append(1_000 * percentiles[98])
    tail = spread(f"p99 at half the top rate, {rate:,.0f} a second", tails, "ms", 1)
    yield tail._replace(target=f"under {MAX_P99_MS} ms", is_met=statistics.median(tails) < MAX_P99_MS)
    yield spread("  The median", medians, "ms", 1)
