"""Clients light enough to share two cores with the server. Any answer but the expected one ends the run."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple, TypeAlias
from urllib.parse import urlsplit

from tools.benchmarks.support import raw
from tools.benchmarks.support.raw import RawSocket

REST_CONNECTIONS = 32
TIME_LIMIT_SECONDS = 300
REPLY, ENTERED = b'{"type":"reply"', b'"status":201'


class Sender(NamedTuple):
    url: str
    token: str
    bodies: list[bytes]


Senders: TypeAlias = Sequence[Sender]


def entry(body: bytes) -> bytes:
    return raw.frame(b'{"op":"enter","data":%s}' % body)


async def replies(socket: RawSocket) -> int:
    """Wait for one or more, and give their number."""
    while not (found := [message for message in await socket.messages() if message.startswith(REPLY)]):
        pass
    if refused := next((reply for reply in found if ENTERED not in reply), None):
        raise SystemExit(f"An order was not entered: {refused!r}")
    return len(found)


async def pipelined(senders: Senders) -> float:
    """A socket for each, sending all without waiting. Give the orders a second."""

    async def trade(socket: RawSocket, frames: bytes, count: int) -> None:
        with closing(socket):
            socket.writer.write(frames)
            while count:
                count -= await replies(socket)

    work = [
        (await RawSocket.open(url, "/ws/v1/", token), b"".join(map(entry, bodies)), len(bodies))
        for url, token, bodies in senders
    ]
    started = time.perf_counter()
    async with asyncio.timeout(TIME_LIMIT_SECONDS):
        await asyncio.gather(*(trade(*each) for each in work))
    return sum(count for *_, count in work) / (time.perf_counter() - started)


async def paced(senders: Senders, *, rate: float, batch_seconds: float = 0) -> list[float]:
    """Send `rate` orders a second, each at most `batch_seconds` early. Give each one's seconds since it was due."""
    latencies: list[float] = []

    async def trade(place: int, socket: RawSocket, bodies: list[bytes]) -> None:
        due = [started + (number * len(senders) + place) / rate for number in range(len(bodies))]

        async def send() -> None:
            for at, body in zip(due, bodies, strict=True):
                if (early := at - time.perf_counter()) > batch_seconds:
                    await asyncio.sleep(early)
                socket.writer.write(entry(body))

        with closing(socket):
            sending, answered = asyncio.create_task(send()), 0
            while answered < len(bodies):
                count, now = await replies(socket), time.perf_counter()
                latencies.extend(now - at for at in due[answered : answered + count])
                answered += count
            await sending

    sockets = [await RawSocket.open(url, "/ws/v1/", token) for url, token, _ in senders]
    started = time.perf_counter() + 0.05
    async with asyncio.timeout(TIME_LIMIT_SECONDS):
        await asyncio.gather(*(trade(n, sockets[n], sender.bodies) for n, sender in enumerate(senders)))
    return latencies


async def one_at_a_time(sender: Sender) -> list[float]:
    """Give each round trip's seconds."""
    latencies = []
    with closing(await RawSocket.open(sender.url, "/ws/v1/", sender.token)) as socket:
        async with asyncio.timeout(TIME_LIMIT_SECONDS):
            for frame in map(entry, sender.bodies):
                started = time.perf_counter()
                socket.writer.write(frame)
                await replies(socket)
                latencies.append(time.perf_counter() - started)
    return latencies


async def posted(url: str, token: str, bodies: Iterable[bytes]) -> AsyncIterator[tuple[int, bytes]]:
    """Post each order over one kept-alive connection, and yield its answer's status and body before the next."""
    address = urlsplit(url)
    reader, writer = await asyncio.open_connection(address.hostname, address.port)
    head = f"POST /api/v1/orders/ HTTP/1.1\r\nHost: {address.netloc}\r\nAuthorization: Bearer {token}\r\n".encode()
    for body in bodies:
        writer.write(b"%sContent-Length: %d\r\n\r\n%s" % (head, len(body), body))
        headers = (await reader.readuntil(b"\r\n\r\n")).lower()
        length = int(headers.partition(b"content-length: ")[2].partition(b"\r")[0])
        yield int(headers.split(maxsplit=2)[1]), await reader.readexactly(length)
    writer.close()


async def over_rest(senders: Senders) -> float:
    """Share the orders among `REST_CONNECTIONS` connections. Give the orders a second."""

    async def trade(url: str, token: str, bodies: Iterator[bytes]) -> None:
        async for status, answer in posted(url, token, bodies):
            if status != 201:
                raise SystemExit(f"An order was not entered: {answer!r}")

    shared = [(url, token, iter(bodies)) for url, token, bodies in senders]
    started = time.perf_counter()
    async with asyncio.timeout(TIME_LIMIT_SECONDS):
        await asyncio.gather(*(trade(*each) for each in shared * (REST_CONNECTIONS // len(shared))))
    return sum(len(sender.bodies) for sender in senders) / (time.perf_counter() - started)
