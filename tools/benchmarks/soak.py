"""A server's memory under half an hour of steady load.

Run it with `make bench-soak`. `docs/performance.md` has the method.
"""

import argparse
import asyncio
import json
import statistics
import time
from collections import deque
from itertools import count

from websockets.asyncio.client import connect

from tools.benchmarks.support import workload
from tools.benchmarks.support.measured_demo import AT, MeasuredDemo, scratch
from tools.benchmarks.support.running import RunningExchange, async_client

ORDERS_A_SECOND = 50
RESTING = 200
"""The oldest order is deleted for each one past this, so that the book does not grow."""
CONNECTION_SECONDS = 20
MAX_GROWTH = 1.03


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=30, choices=range(3, 1_441), metavar="3..1440")
    minutes = parser.parse_args().minutes
    with scratch() as folder, RunningExchange(folder, "demo", "--at", AT) as exchange:
        contract = MeasuredDemo(exchange, "Intraday_Hour_Power").contracts[-1]
        sizes = asyncio.run(_load(exchange, contract, minutes * 60 // CONNECTION_SECONDS))
        verified = exchange.verify()
    sixth = len(sizes) // 6
    medians = [statistics.median(sizes[n * sixth : (n + 1) * sixth]) / 1e6 for n in range(6)]
    print("MB in each sixth of the run:", ", ".join(f"{size:.1f}" for size in medians))
    print(f"The last has {medians[-1] / medians[3]:.3f} times the fourth's.", verified)
    if medians[-1] > MAX_GROWTH * medians[3]:
        raise SystemExit("Memory is not flat.")


async def _load(exchange: RunningExchange, contract: int, rounds: int) -> list[int]:
    """Every client connects anew in each round, as what is kept for a connection could leak too."""
    sizes, resting, numbers = [], deque[int](), count()
    flow = workload.orders(ORDERS_A_SECOND * CONNECTION_SECONDS)
    trader, vendor = exchange.headers("TRADER01"), exchange.headers("VENDOR01")
    for _ in range(rounds):
        async with (
            connect(exchange.socket_url(), additional_headers=trader, proxy=None) as orders,
            connect(exchange.socket_url(), additional_headers=trader, proxy=None, max_queue=None) as feed,
            connect(exchange.socket_url("/stream"), additional_headers=vendor, proxy=None, max_queue=None) as stream,
            async_client(exchange.url, exchange.logins["TRADER01"]["token"], timeout=30) as rest,
        ):
            await feed.send('{"op": "subscribe", "channel": "private"}')
            await stream.send('{"event": "subscribe", "subscribe": {"stream": [{"stream": "energy_power_nl"}]}}')
            started = time.monotonic()
            for place, bid in enumerate(flow, 1):
                await orders.send(b'{"op":"enter","data":%s}' % bid.body(contract, next(numbers)), text=True)
                if len(resting) > RESTING:
                    await orders.send(json.dumps({"op": "delete", "ref": "old", "data": {"id": resting.popleft()}}))
                if place % ORDERS_A_SECOND:
                    continue
                for _ in range(ORDERS_A_SECOND):
                    while (reply := json.loads(await orders.recv()))["type"] != "reply" or reply["ref"]:
                        pass
                    if reply["status"] != 201:
                        raise SystemExit(f"An order was not entered: {reply}")
                    resting += [reply["data"]["id"]] * (reply["data"]["state"] == "ACTI")
                (await rest.get(f"books/{contract}/NL/")).raise_for_status()
                await asyncio.sleep(started + place / ORDERS_A_SECOND - time.monotonic())
        sizes.append(exchange.memory())
    return sizes


if __name__ == "__main__":
    main()
