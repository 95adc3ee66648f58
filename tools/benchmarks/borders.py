"""This benchmark sends orders into 30 market areas with 60 interconnectors, beside the same orders in one area."""

import asyncio
import json
import random
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import httpx

from tools.benchmarks.support import raw, senders, workload
from tools.benchmarks.support.figures import Figure, ratio, spread
from tools.benchmarks.support.measured_demo import DEMO, MeasuredDemo
from tools.benchmarks.support.raw import RawSocket
from tools.benchmarks.support.running import RunningExchange
from tools.benchmarks.support.workload import TRADERS, Bid

ROWS, COLUMNS = 5, 6
AREAS = [f"Z{number:02}" for number in range(ROWS * COLUMNS)]
BORDERS = [
    (AREAS[row * COLUMNS + column], AREAS[other_row % ROWS * COLUMNS + other_column % COLUMNS])
    for row in range(ROWS)
    for column in range(COLUMNS)
    for other_row, other_column in ((row, column + 1), (row + 1, column))
]
"""Each area has four neighbours, on a grid that wraps round."""
LEAST_MW, MOST_MW = 20, 400
PRODUCT = "Europe_Hour_Power"
ROUNDS, ORDERS, SUBSCRIBERS = 5, 10_000, 200
QUIET_SECONDS = 1


def measure(folder: Path) -> Iterator[Figure]:
    flow, chance = workload.orders(ORDERS), random.Random(7)
    local, spread_out = ([replace(bid, area=chance.choice(areas)) for bid in flow] for areas in (AREAS[:1], AREAS))
    with RunningExchange(folder, *DEMO) as exchange:
        with exchange.client("OPERATOR") as operator:
            _build_network(operator, chance)
        demo, at_home, across, watched = MeasuredDemo(exchange, PRODUCT), [], [], []
        for _ in range(ROUNDS):
            at_home.append(asyncio.run(senders.pipelined(demo.senders(local))))
            across.append(asyncio.run(senders.pipelined(demo.senders(spread_out))))
            watched.append(asyncio.run(_watched(demo, spread_out)))
        peak = demo.peak_memory()
    demo.verify()
    incoming = "CASE aggressor WHEN 'BUY' THEN buy_order_id ELSE sell_order_id END"
    (crossed,) = exchange.row(f"SELECT count(DISTINCT {incoming}) FROM trading_trade WHERE route IS NOT NULL")
    yield spread(f"Orders in {len(AREAS)} areas with {len(BORDERS)} interconnectors", across)
    yield Figure("  Of which trade across a border", f"{crossed / (2 * ROUNDS * ORDERS):.0%}")
    yield spread("  Beside the same in one area", at_home)
    yield ratio(across, at_home, least=0.5)
    yield spread(f"The same with {SUBSCRIBERS} subscribers spread over the areas", watched)
    yield ratio(watched, across, least=0.5)
    yield peak


def _build_network(operator: httpx.Client, chance: random.Random) -> None:
    def post(path: str, **body: object) -> None:
        operator.post(path, json=body).raise_for_status()

    for area in AREAS:
        post("market-areas/", code=area, name=area)
        post("delivery-areas/", code=area, name=area, market_area=area)
    ranges = {"tick": "0.01", "min_price": "-9999", "max_price": "9999", "lot": "0.1", "max_quantity": "999"}
    schedule = {"time_zone": "Europe/Berlin", "period_minutes": 60}
    post("products/", name=PRODUCT, currency="EUR", areas=AREAS, cross_border=True, **ranges, **schedule)
    for member in TRADERS.values():
        change = {"areas": AREAS, "products": [PRODUCT]}
        operator.patch(f"balancing-groups/{member}-BG/", json=change).raise_for_status()
    contracts = operator.get(f"contracts/?product={PRODUCT}&state=open&page_size=1000").json()["results"]
    span = {"start": contracts[0]["delivery_start"], "end": contracts[-1]["delivery_end"]}
    for here, there in BORDERS:
        post("interconnectors/", code=f"{here}-{there}", from_area=here, to_area=there, closes_minutes_before=30)
        for ends in ({"from": here, "to": there}, {"from": there, "to": here}):
            post("capacities/", capacity=str(chance.randint(LEAST_MW, MOST_MW)), **ends, **span)


class Subscriber:
    """A subscriber keeps what it reads, and cuts it into frames only once the time is taken."""

    def __init__(self, socket: RawSocket, area: str) -> None:
        self.socket, self.area, self.read_at = socket, area, time.perf_counter()
        self.chunks: list[bytes] = []
        self.reading = asyncio.create_task(self._read())

    async def _read(self) -> None:
        while True:
            self.chunks.append(await self.socket.chunk())
            if b'{"seq":' in self.chunks[-1]:  # A heartbeat is no news.
                self.read_at = time.perf_counter()

    def orders(self) -> dict[int, tuple[str, str]]:
        """Give the price and the quantity of each order that the frames leave in the book."""
        book: dict[int, tuple[str, str]] = {}
        for frame in map(json.loads, self.socket.cut(b"".join(self.chunks))):
            if frame["type"] == "book" and (change := frame["data"])["action"] == "remove":
                del book[change["id"]]
            elif frame["type"] == "book":
                book[change["id"]] = change["price"], change["quantity"]
        return book


async def _watched(demo: MeasuredDemo, flow: list[Bid]) -> float:
    """The rate counts until the last subscriber has its last frame. One in each area is then held against `books/`."""
    contract, subscribers = demo.contracts.pop(), []
    for area in islice(cycle(AREAS), SUBSCRIBERS):
        socket = await RawSocket.open(demo.exchange.url, "/ws/v1/", demo.tokens["VENDOR01"])
        subscription = {"op": "subscribe", "channel": "book", "contract": contract, "area": area}
        socket.writer.write(raw.frame(json.dumps(subscription).encode()))
        if b'"snapshot"' not in (answer := (await socket.messages())[0]):
            raise SystemExit(f"A subscription was refused: {answer!r}")
        subscribers.append(Subscriber(socket, area))
    orders, started = demo.senders(flow, [contract]), time.perf_counter()
    await senders.pipelined(orders)
    ended_at = time.perf_counter()
    async with asyncio.timeout(senders.TIME_LIMIT_SECONDS):
        while time.perf_counter() < ended_at + QUIET_SECONDS:
            await asyncio.sleep(QUIET_SECONDS)
            ended_at = max(ended_at, *(each.read_at for each in subscribers))
    if any(each.reading.done() for each in subscribers):
        raise SystemExit("The server has closed a subscriber's socket.")
    with demo.exchange.client("VENDOR01") as vendor:
        for each in subscribers[-len(AREAS) :]:
            book = vendor.get(f"books/{contract}/{each.area}/").json()
            if each.orders() != {o["id"]: (o["price"], o["quantity"]) for o in book["bids"] + book["asks"]}:
                raise SystemExit(f"A subscriber in {each.area} has not ended with the book that REST gives.")
    for each in subscribers:
        each.reading.cancel()
        each.socket.close()
    return ORDERS / (ended_at - started)
