"""The gate's decisions beside the `limits` package's, and one member's latency while another floods.

Run it with `make bench-throttling`. `docs/performance.md` has the method.
"""

import asyncio
import json
import multiprocessing
import statistics
import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from itertools import repeat
from typing import Any

from limits import RateLimitItemPerSecond
from limits.storage import MemoryStorage
from limits.strategies import SlidingWindowCounterRateLimiter
from rich.console import Console
from rich.table import Table
from websockets.asyncio.client import connect as connect_async
from websockets.sync.client import connect

from tools.benchmarks.support import senders
from tools.benchmarks.support.measured_demo import DEMO, scratch
from tools.benchmarks.support.running import RunningExchange, become
from tools.benchmarks.support.workload import RULES

DECISIONS = 100_000
ROUNDS = 5
ORDERS = 200
FLOOD_SECONDS = 30
"""A flood ends by itself after this, should the benchmark fail to end it."""
FLOODS = {"WebSocket": 4, "REST": 32}
"""The connections of each."""
STRICT = {"short": {"window": 60, "l1": 1, "l2": 1, "tolerance": 0, "cooldown": 60}}


def main() -> None:
    table = Table("Measure", "Beside", "Figure", "Ratio", "Target")
    with scratch() as data_dir:
        with RunningExchange(data_dir, *DEMO) as exchange:
            with exchange.client("OPERATOR") as operator:
                for member, rules in (("TM001", RULES), ("TM002", STRICT)):
                    operator.put(f"members/{member}/throttling/", json=rules).raise_for_status()
                contract = operator.get("contracts/?product=Intraday_Hour_Power&state=open").json()["results"][-1]
                (area, *_) = operator.get(f"products/{contract['product']}/").json()["areas"]
            order = {"contract": contract["id"], "area": area, "side": "BUY", "price": "1", "quantity": "0.1"}
            for way in FLOODS:
                quiet, flooded, rate = _latencies(exchange, order, way)
                name = f"Median order, while {rate:,.0f} a second are refused over {way}"
                table.add_row(name, f"{quiet:.2f} ms", f"{flooded:.2f} ms", f"{flooded / quiet:.2f}", "at most 2")
        become(data_dir)
        peer, gate, growth = _decisions()
    table.add_row("Decisions a second", f"{peer:,.0f}", f"{gate:,.0f}", f"{gate / peer:.2f}", "at least 3")
    Console(width=130).print(
        table, f"The gate's memory grew by {growth:,} bytes in {DECISIONS:,} more messages.", sep="\n"
    )


def _decisions() -> tuple[float, float, int]:
    from base.services import service
    from journal.job import Job
    from journal.journal import Journal
    from journal.sequencer import Sequencer
    from reference.kinds.users import suspend_user
    from throttling.gate.gate import Gate, Message

    class Nowhere(Sequencer):
        """The queue is no part of the decision."""

        def submit(self, job: Job) -> None:
            pass

    journal = service(Journal)
    gate, message = Gate(journal, Nowhere(journal), suspend=suspend_user), Message()
    message.member, message.user = "TM001", "TRADER01"
    limiter, limit = SlidingWindowCounterRateLimiter(MemoryStorage()), RateLimitItemPerSecond(10**9, 10)

    def rate(decide: Callable[..., object], *arguments: object) -> float:
        started = time.perf_counter()
        for _ in range(DECISIONS):
            decide(*arguments)
        return DECISIONS / (time.perf_counter() - started)

    rates = [(rate(limiter.hit, limit, "TM001"), rate(gate.admit, message)) for _ in range(ROUNDS)]
    counted = gate.status("TM001").long
    if counted is None or counted.load != ROUNDS * DECISIONS:
        raise SystemExit(f"The gate counted {counted}.")
    tracemalloc.start()
    rate(gate.admit, message)
    growth, _ = tracemalloc.get_traced_memory()
    peer, own = map(statistics.median, zip(*rates, strict=True))
    return peer, own, growth


def _latencies(exchange: RunningExchange, order: dict[str, Any], way: str) -> tuple[float, float, float]:
    """The quiet and the flooded median in ms, and the flood's rate."""
    frame = json.dumps({"op": "enter", "data": order})
    quiet, flooded, seconds = [], [], 0.0
    refused = multiprocessing.Value("q", 0)
    with connect(exchange.socket_url(), additional_headers=exchange.headers("TRADER01"), proxy=None) as socket:

        def timed() -> float:
            time.sleep(0.005)
            started = time.perf_counter()
            socket.send(frame)
            while (reply := json.loads(socket.recv()))["type"] != "reply":
                pass
            if reply["status"] != 201:
                raise SystemExit(str(reply))
            return (time.perf_counter() - started) * 1_000

        during = 0
        for _ in range(ROUNDS):
            quiet += [timed() for _ in range(ORDERS)]
            flood = multiprocessing.Process(
                target=_flood, args=(exchange.url, exchange.logins["TRADER02"]["token"], order, way, refused)
            )
            before = refused.value
            flood.start()
            while refused.value == before and flood.is_alive():
                time.sleep(0.01)
            before, started = refused.value, time.perf_counter()
            flooded += [timed() for _ in range(ORDERS)]
            during, seconds = during + refused.value - before, seconds + time.perf_counter() - started
            if not flood.is_alive():
                raise SystemExit("The flood ended early.")
            flood.kill()
            flood.join()
            time.sleep(3)  # For the server to drop what is left of it.
    return statistics.median(quiet), statistics.median(flooded), during / seconds


def _flood(url: str, token: str, order: dict[str, Any], way: str, refused: Any) -> None:
    """Send as fast as the server reads, and count the 429s."""
    frame = json.dumps({"op": "enter", "data": order})

    async def over_rest() -> None:
        async for status, _ in senders.posted(url, token, repeat(json.dumps(order).encode())):
            refused.get_obj().value += status == 429

    async def over_websocket() -> None:
        headers = {"Authorization": f"Bearer {token}"}
        async with connect_async(
            url.replace("http", "ws") + "/ws/v1/", additional_headers=headers, proxy=None
        ) as socket:
            for _ in range(500):
                await socket.send(frame)
            async for reply in socket:
                refused.get_obj().value += '"status":429' in str(reply)
                await socket.send(frame)

    async def run() -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(FLOOD_SECONDS):
                await asyncio.gather(*((over_rest if way == "REST" else over_websocket)() for _ in range(FLOODS[way])))

    asyncio.run(run())


if __name__ == "__main__":
    main()
