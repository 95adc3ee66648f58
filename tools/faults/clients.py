"""Traders and subscribers that behave as `docs/api.md` advises, and write down all that they are told."""

import asyncio
import json
import random
import time
from collections import deque
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from itertools import cycle

import httpx
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, WebSocketException

from tools.benchmarks.support.running import async_client
from tools.faults.record import ACKNOWLEDGED, NO_ANSWER, NOT_RUN, Answer, Entry, Record

PATIENCE_SECONDS = 60
"""Longer than any fault, or a repeat could overtake an order that a frozen process still holds."""
PAUSE_SECONDS = 0.25
PIPELINED = 3
AREA, SUBJECT = "NL", "energy_power_nl"
PRICES = (49, 50, 51)


class OrderSupply:
    """A member's orders. Its traders share them, so another process may get the repeat of one that is in doubt."""

    def __init__(self, member: str, token: str, record: Record, chance: random.Random) -> None:
        self.member, self.token, self.record, self._chance = member, token, record, chance
        self.contract = 0
        self.is_closing = False
        self._in_doubt: deque[Entry] = deque()

    @property
    def has_work(self) -> bool:
        return bool(self._in_doubt) or not self.is_closing

    def take(self, count: int) -> list[Entry]:
        repeats = [self._in_doubt.popleft() for _ in range(min(count, len(self._in_doubt)))]
        return repeats + [self._new() for _ in range(0 if self.is_closing else count - len(repeats))]

    def note(self, entry: Entry, answer: Answer) -> None:
        entry.answers.append(answer)
        if entry.is_in_doubt:
            self._in_doubt.append(entry)

    def _new(self) -> Entry:
        """More buy than sell, so that bids pile up against the cash limit."""
        side, price = "BUY" if self._chance.random() < 0.6 else "SELL", self._chance.choice(PRICES)
        order = {"contract": self.contract, "area": AREA, "side": side, "price": price, "quantity": 1}
        self.record.entries.append(Entry(self.member, order | {"client_order_id": f"k{len(self.record.entries)}"}))
        return self.record.entries[-1]


class Trader:
    """Stays with one server, so that each server is seen to recover."""

    def __init__(self, supply: OrderSupply, url: str) -> None:
        self.supply, self.url = supply, url
        self.traded_at = 0.0
        """When it sent the last order that was acknowledged."""

    async def over_rest(self) -> None:
        async with async_client(self.url, self.supply.token, timeout=PATIENCE_SECONDS) as client:
            while self.supply.has_work:
                (entry,), sent_at = self.supply.take(1), time.monotonic()
                try:
                    response = await client.post("orders/", json=entry.order)
                    self._note(entry, Answer(response.status_code, response.json()), sent_at)
                except httpx.TransportError:
                    self._note(entry, Answer(NO_ANSWER), sent_at)
                    await asyncio.sleep(PAUSE_SECONDS)
                await asyncio.sleep(PAUSE_SECONDS / 2)

    async def over_socket(self) -> None:
        while self.supply.has_work:
            async with _socket(f"{self.url}/ws/v1/", self.supply.token, self.supply.record) as socket:
                while socket and self.supply.has_work:
                    await self._pipeline(socket)
                    await asyncio.sleep(PAUSE_SECONDS)

    async def _pipeline(self, socket: ClientConnection) -> None:
        unanswered, sent_at = {entry.key: entry for entry in self.supply.take(PIPELINED)}, time.monotonic()
        try:
            with suppress(ConnectionClosed):  # Answers may still wait to be read.
                for key, entry in unanswered.items():
                    await socket.send(json.dumps({"op": "enter", "ref": key, "data": entry.order}))
            while unanswered:
                if (frame := json.loads(await socket.recv()))["type"] == "reply":
                    self._note(unanswered.pop(frame["ref"]), Answer(frame["status"], frame["data"]), sent_at)
        finally:
            for entry in unanswered.values():
                self._note(entry, Answer(NOT_RUN if socket.close_code == NOT_RUN else NO_ANSWER), sent_at)

    def _note(self, entry: Entry, answer: Answer, sent_at: float) -> None:
        self.supply.note(entry, answer)
        if answer.status in ACKNOWLEDGED:
            self.traded_at = sent_at


async def follow_private(name: str, urls: Sequence[str], token: str, record: Record) -> None:
    """From the first event on. Each new connection goes to the next server."""
    seen = record.private[name] = []
    for url in cycle(urls):
        async with _socket(f"{url}/ws/v1/", token, record) as socket:
            if socket:
                since = seen[-1][0] if seen else 0
                await socket.send(json.dumps({"op": "subscribe", "channel": "private", "since": since}))
                while (frame := json.loads(await socket.recv()))["type"] != "reply":  # That is a refusal.
                    if "data" in frame:
                        seen.append((frame["seq"], frame["type"], frame["data"]))


async def follow_stream(name: str, urls: Sequence[str], token: str, record: Record) -> None:
    seen = record.stream[name] = []
    for url in cycle(urls):
        async with _socket(f"{url}/stream", token, record) as socket:
            if socket:
                wish = {"stream": SUBJECT, "startSeq": seen[-1][0] + 1 if seen else 1}
                await socket.send(json.dumps({"event": "subscribe", "requestId": 1, "subscribe": {"stream": [wish]}}))
                while True:
                    if "seq" in (message := json.loads(await socket.recv())):
                        (payload,) = message["messages"]
                        seen.append((int(message["seq"]), payload.get("OrdID") or payload["TrdID"]))


@asynccontextmanager
async def _socket(url: str, token: str, record: Record) -> AsyncIterator[ClientConnection | None]:
    """None if it cannot be opened. Losing it ends the block."""
    headers = {"Authorization": f"Bearer {token}"}
    try:
        socket = await connect(
            "ws" + url.removeprefix("http"), additional_headers=headers, proxy=None, ping_interval=None
        )
    except (OSError, WebSocketException):
        socket = None
    try:
        yield socket
    except ConnectionClosed as closed:
        if closed.rcvd:
            record.closes.append((closed.rcvd.code, closed.rcvd.reason))
    finally:
        if socket:
            await socket.close()
    await asyncio.sleep(PAUSE_SECONDS)
