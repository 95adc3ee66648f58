"""The Cloud Stream: what it costs order entry, how fast it replays, and how it serves many subscribers.

Run it with `make bench-stream`, on Linux. `docs/performance.md` has the method.
"""

import argparse
import asyncio
import statistics
import time
from contextlib import closing

from tools.benchmarks.support import senders, workload
from tools.benchmarks.support.figures import Figure, show, under
from tools.benchmarks.support.measured_demo import DEMO, MeasuredDemo, scratch
from tools.benchmarks.support.running import RunningExchange
from tools.benchmarks.support.subscriber import Subscriber

SUBJECT = "energy_power_nl"
FORMATS = ("json", "proto")
FEEDLESS = ("-m", "tools.benchmarks.support.feedless")
SUBSCRIBERS = 100
LIVE_RATE, REPLAY_RATE, MAX_COST = 1_000, 50_000, 0.1
ORDERS_A_SECOND = 700
"""Enough for `LIVE_RATE`, as an order that trades makes several messages."""
MAX_DELAY_MS = 1_000
MAX_GROWTH_MB = 10


class Server(MeasuredDemo):
    async def subscribe(self, encoding: str, *, start: int) -> Subscriber:
        return await Subscriber.open(self.exchange.url, self.tokens["VENDOR01"], SUBJECT, encoding, start=start)

    def published(self) -> tuple[int, int]:
        """Count the log's changes of books and public trades, and those of them that have a number in the subject."""
        query = "SELECT count(*), sum(topic = ?) FROM journal_event WHERE type IN ('book', 'public_trade')"
        events, numbered = self.exchange.row(query, SUBJECT)
        return events, numbered

    async def peak_mb_until(self, readers: list[Subscriber], last: int) -> float:
        """Wait until all readers have this number, and give the server's highest resident memory meanwhile."""
        peak = self.exchange.memory()
        async with asyncio.timeout(senders.TIME_LIMIT_SECONDS):
            while not all(reader.has(last) for reader in readers):
                await asyncio.sleep(0.01)
                peak = max(peak, self.exchange.memory())
        return peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=10_000, help="in each round")
    parser.add_argument("--rounds", type=int, default=10, choices=range(1, 21), metavar="1..20")
    parser.add_argument("--seconds", type=int, default=15, choices=range(1, 121), metavar="1..120", help="of live flow")
    options = parser.parse_args()

    with scratch() as folder:
        with RunningExchange(folder / "feed", *DEMO) as exchange:
            server = Server(exchange)
            with RunningExchange(folder / "none", *DEMO, program=FEEDLESS) as feedless:
                figures = asyncio.run(_cost(server, Server(feedless), workload.orders(options.orders), options.rounds))
            for encoding in FORMATS:
                figures += asyncio.run(_replay(server, encoding))
            figures += asyncio.run(_live(server, options.seconds))
        server.verify()
    if not show(figures):
        raise SystemExit("A target was missed.")


async def _cost(server: Server, feedless: Server, flow: list[workload.Bid], rounds: int) -> list[Figure]:
    seconds: dict[Server, list[float]] = {server: [], feedless: []}
    cpu = {one: -one.exchange.cpu_seconds() for one in seconds}
    for number in range(rounds):  # In turns, so that a slow minute of the machine falls on both alike.
        for one in (server, feedless) if number % 2 else (feedless, server):
            seconds[one].append(len(flow) / await senders.pipelined(one.senders(flow)))
    cpu = {one: before + one.exchange.cpu_seconds() for one, before in cpu.items()}
    (events, numbered), (_, without) = server.published(), feedless.published()
    if numbered != events or without:
        raise SystemExit(f"Of {events:,} public events {numbered:,} have numbers, and {without:,} without the feed.")
    cost = statistics.median(1 - other / own for own, other in zip(seconds[server], seconds[feedless], strict=True))
    return [
        Figure("Orders a second without the feed", f"{len(flow) / statistics.median(seconds[feedless]):,.0f}"),
        Figure("Orders a second with it, and no subscriber", f"{len(flow) / statistics.median(seconds[server]):,.0f}"),
        Figure("Its cost, the median of the rounds", f"{cost:.1%}", f"under {MAX_COST:.0%}", cost < MAX_COST),
        Figure("Its cost in the server's processor time", f"{cpu[server] / cpu[feedless] - 1:.1%}"),
    ]


async def _replay(server: Server, encoding: str) -> list[Figure]:
    (total, _), started = server.published(), time.perf_counter()
    cpu = server.exchange.cpu_seconds()
    with closing(await server.subscribe(encoding, start=1)) as reader:
        early, late = [await server.peak_mb_until([reader], part) for part in (total // 4, total)]
    rate = total / (time.perf_counter() - started)
    return [
        Figure(f"Replay of {total:,} in {encoding}, a second", f"{rate:,.0f}", f"{REPLAY_RATE:,}", rate >= REPLAY_RATE),
        Figure("  In a second of the server's processor time", f"{total / (server.exchange.cpu_seconds() - cpu):,.0f}"),
        Figure(
            "  The server's RSS in its first quarter, and in the rest",
            f"{early:.0f} MB, {late:.0f} MB",
            f"within {MAX_GROWTH_MB} MB",
            late - early < MAX_GROWTH_MB,
        ),
    ]


async def _live(server: Server, seconds: int) -> list[Figure]:
    before, _ = server.published()
    readers = [await server.subscribe(FORMATS[number % 2], start=before + 1) for number in range(SUBSCRIBERS)]
    started, cpu = time.perf_counter(), server.exchange.cpu_seconds()
    await senders.paced(server.senders(workload.orders(ORDERS_A_SECOND * seconds)), rate=ORDERS_A_SECOND)
    answered_at = time.perf_counter()
    last, _ = await asyncio.to_thread(server.published)
    resident = await server.peak_mb_until(readers, last)
    ended_at, cpu = max(reader.read_at for reader in readers), server.exchange.cpu_seconds() - cpu
    for reader in readers:
        reader.close()
    if len({(reader.last, reader.checksum) for reader in readers}) != len(FORMATS):
        raise SystemExit("The subscribers of one format were sent different bytes.")
    rate, delay = (last - before) / (ended_at - started), max(0, ended_at - answered_at)
    name = f"Messages a second to each of {SUBSCRIBERS} subscribers, none lost"
    return [
        Figure(name, f"{rate:,.0f}", f"{LIVE_RATE:,}", rate >= LIVE_RATE),
        under("  From the last order's answer until all have all", delay * 1_000, MAX_DELAY_MS, "ms", 0),
        Figure("  The server's share of a core, and its RSS", f"{cpu / (ended_at - started):.0%}, {resident:.0f} MB"),
    ]


if __name__ == "__main__":
    main()
