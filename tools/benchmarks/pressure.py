"""Order entry beside 200 subscribers, and an operator's halt beside a flood of orders."""

import asyncio
import json
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from tools.benchmarks.support import raw, senders, workload
from tools.benchmarks.support.figures import Figure, ratio, spread
from tools.benchmarks.support.measured_demo import DEMO, MeasuredDemo
from tools.benchmarks.support.raw import RawSocket
from tools.benchmarks.support.running import RunningExchange

ROUNDS = 3
ORDERS = 10_000
SUBSCRIBERS = 200
EVENT = b'{"seq":'
MAX_HALT_SECONDS = 1


def measure(folder: Path) -> Iterator[Figure]:
    with RunningExchange(folder, *DEMO) as exchange:
        demo, alone, watched = MeasuredDemo(exchange), [], []
        for _ in range(ROUNDS):
            alone.append(asyncio.run(senders.pipelined(demo.senders(workload.orders(ORDERS)))))
            watched.append(asyncio.run(_watched(demo)))
        yield spread(f"Orders with {SUBSCRIBERS} subscribers to their book, none missed", watched)
        yield spread("  Beside none", alone)
        yield ratio(watched, alone, least=0.5)
        yield demo.peak_memory()
        halts = [asyncio.run(_halt(demo)) for _ in range(ROUNDS)]
        figure = spread("An operator's halt under a flood", halts, "s", 2)
        yield figure._replace(target=f"within {MAX_HALT_SECONDS} s", is_met=max(halts) < MAX_HALT_SECONDS)
    demo.verify(is_counted=False)


class Watcher:
    """It counts a book's events without cutting the frames apart, which would take more than the second core."""

    def __init__(self, socket: RawSocket) -> None:
        self.socket, self.count = socket, 0
        self.reading = asyncio.create_task(self._read())

    async def _read(self) -> None:
        tail = b""
        while True:
            chunk = await self.socket.chunk()
            self.count += chunk.count(EVENT) + (tail + chunk[: len(EVENT) - 1]).count(EVENT)
            tail = (tail + chunk[1 - len(EVENT) :])[1 - len(EVENT) :]


async def _watched(demo: MeasuredDemo) -> float:
    """The rate counts until the last subscriber has the last event."""
    contract, watchers = demo.contracts.pop(), []
    subscription = json.dumps({"op": "subscribe", "channel": "book", "contract": contract, "area": "NL"}).encode()
    for _ in range(SUBSCRIBERS):
        socket = await RawSocket.open(demo.exchange.url, "/ws/v1/", demo.tokens["VENDOR01"])
        socket.writer.write(raw.frame(subscription))
        if b'"snapshot"' not in (answer := (await socket.messages())[0]):
            raise SystemExit(f"A subscription was refused: {answer!r}")
        watchers.append(Watcher(socket))
    orders, started = demo.senders(workload.orders(ORDERS), [contract]), time.perf_counter()
    await senders.pipelined(orders)
    (events,) = demo.exchange.row("SELECT count(*) FROM journal_event WHERE audience = ?", f"book:{contract}:NL")
    async with asyncio.timeout(senders.TIME_LIMIT_SECONDS):
        while any(watcher.count < events and not watcher.reading.done() for watcher in watchers):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
    seconds = time.perf_counter() - started
    for watcher in watchers:
        watcher.reading.cancel()
        watcher.socket.close()
    if {watcher.count for watcher in watchers} != {events}:
        raise SystemExit(f"Not every subscriber got each of the {events:,} events once.")
    return ORDERS / seconds


async def _halt(demo: MeasuredDemo) -> float:
    """Seconds until it is answered, which is after its commit."""

    async def flood(sender: senders.Sender) -> None:
        with closing(await RawSocket.open(sender.url, "/ws/v1/", sender.token)) as socket:
            socket.writer.write(b"".join(map(senders.entry, sender.bodies)))
            while not any(b'"status":422' in message for message in await socket.messages()):
                pass

    def switch(path: str) -> float:
        with demo.exchange.client("OPERATOR") as operator:
            started = time.perf_counter()
            while (answer := operator.post(path, json={"scope": "market"})).status_code == 503:
                time.sleep(0.2)  # The halt is still hibernating orders.
            answer.raise_for_status()
            return time.perf_counter() - started

    async with asyncio.timeout(senders.TIME_LIMIT_SECONDS):
        flooding = asyncio.gather(*map(flood, demo.senders(workload.orders(2 * ORDERS))))
        await asyncio.sleep(1)
        seconds = await asyncio.to_thread(switch, "halts/")
        await flooding
    if demo.exchange.row("SELECT 1 FROM trading_trade WHERE executed_at > (SELECT at FROM markets_halt)"):
        raise SystemExit("Something has traded after the halt.")
    await asyncio.to_thread(switch, "halts/resume/")
    return seconds
