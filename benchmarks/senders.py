"""Clients light enough to share two cores with the server. Each gives the seconds until its last answer."""

import asyncio
import time
from collections.abc import Iterator
from urllib.parse import urlsplit

from websockets.asyncio.client import connect

from benchmarks.workload import TRADERS, Bid

REST_CONNECTIONS = 32
TIME_LIMIT_SECONDS = 300


def _bodies(flow: list[Bid], contract: int) -> dict[str, list[bytes]]:
    bodies: dict[str, list[bytes]] = {trader: [] for trader in TRADERS}
    for number, bid in enumerate(flow):
        bodies[bid.trader].append(bid.body(contract, number))
    return bodies


async def over_websocket(
    url: str, tokens: dict[str, str], flow: list[Bid], contract: int, *, rate: float | None = None
) -> float:
    """One socket for each trader, sending without waiting for answers: at once, or `rate` orders a second in all."""

    async def trade(trader: str, bodies: list[bytes]) -> None:
        headers = {"Authorization": f"Bearer {tokens[trader]}"}
        async with connect(f"ws{url.removeprefix('http')}/ws/v1/", additional_headers=headers, proxy=None) as socket:

            async def send() -> None:
                for number, body in enumerate(bodies):
                    if rate and (early := started + number * len(TRADERS) / rate - time.perf_counter()) > 0:
                        await asyncio.sleep(early)
                    await socket.send(b'{"op":"enter","data":%s}' % body, text=True)

            sending, answered = asyncio.create_task(send()), 0
            while answered < len(bodies):
                frame = await socket.recv(decode=False)
                if frame.startswith(b'{"type":"reply"'):
                    if b'"status":201' not in frame:
                        raise SystemExit(f"An order was not entered: {frame!r}")
                    answered += 1
            await sending

    by_trader = _bodies(flow, contract)
    started = time.perf_counter()
    async with asyncio.timeout(TIME_LIMIT_SECONDS):
        await asyncio.gather(*(trade(trader, bodies) for trader, bodies in by_trader.items()))
    return time.perf_counter() - started


async def over_rest(url: str, tokens: dict[str, str], flow: list[Bid], contract: int) -> float:
    """Kept-alive connections, each waiting for its answer before the next order."""
    address = urlsplit(url)

    async def trade(trader: str, bodies: Iterator[bytes]) -> None:
        reader, writer = await asyncio.open_connection(address.hostname, address.port)
        head = f"POST /api/v1/orders/ HTTP/1.1\r\nHost: {address.netloc}\r\nAuthorization: Bearer {tokens[trader]}\r\n"
        for body in bodies:
            writer.write(b"%sContent-Length: %d\r\n\r\n%s" % (head.encode(), len(body), body))
            headers = await reader.readuntil(b"\r\n\r\n")
            answer = await reader.readexactly(int(headers.partition(b"content-length: ")[2].partition(b"\r")[0]))
            if not headers.startswith(b"HTTP/1.1 201"):
                raise SystemExit(f"An order was not entered: {answer!r}")
        writer.close()

    by_trader = {trader: iter(bodies) for trader, bodies in _bodies(flow, contract).items()}
    started = time.perf_counter()
    async with asyncio.timeout(TIME_LIMIT_SECONDS):
        each = range(REST_CONNECTIONS // len(by_trader))
        await asyncio.gather(*(trade(trader, bodies) for trader, bodies in by_trader.items() for _ in each))
    return time.perf_counter() - started
