"""The WebSocket API as one session that outlives its connections.

It keeps the member's open orders and the books that it watches. After a lost connection it resumes the private
channel where it stopped, and sends the unanswered command again, in a form that the exchange applies at most once.
"""

import asyncio
import json
import logging
import math
import random
import time
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import count
from typing import Any, Literal, NamedTuple, Self
from uuid import uuid4

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException

from examples.book import Book
from examples.pacer import Pacer
from examples.rest import TRY_AGAIN, Answer, Order, Refused, Rest, to_json, with_id

logger = logging.getLogger(__name__)

HEARTBEAT_TIMEOUT = 15
"""Seconds of silence after which either side takes the other for gone. The exchange beats every 5."""
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.1, 5.0
AFTER_REFUSAL_SECONDS = 0.25
LOGOUT_SECONDS = 5
MAX_FRAME_BYTES = 64 * 1024 * 1024
MAX_ENDED_REMEMBERED = 10_000
LOGGED_OUT, HISTORY_CHANGED = 1000, 4409
OUTCOME_UNKNOWN = 504

Frame = dict[str, Any]
DisconnectAction = Literal["NO", "HIBE_USER_ORDERS", "HIBE_BG_ORDERS"]


class BookKey(NamedTuple):
    contract: int
    area: str
    last_contract: int | None = None


class Outdated(Exception):
    """A command has waited too long for the throttle or for a connection. Nothing was done."""


class Session:
    def __init__(
        self,
        rest: Rest,
        *,
        disconnect_action: DisconnectAction = "NO",
        private: bool = True,
        max_wait: float = math.inf,
        on_frame: Callable[[Frame], None] = lambda _: None,
    ) -> None:
        """`private` is False for a market data account. `on_frame` gets each event and snapshot, once applied.

        An entry, a change or a basket that cannot be sent within `max_wait` seconds raises `Outdated`.
        """
        self.user = ""
        self.orders: dict[int, Order] = {}
        """The member's open orders."""
        self.hibernated_while_away: set[int] = set()
        """Those that were hibernated with no connection open, as by the disconnect action."""
        self.books: dict[BookKey, Book] = {}
        """Those that are watched and up to date: none while the connection is down."""
        self._rest, self._pacer, self._on_frame = rest, Pacer(rest), on_frame
        self._login = {"disconnect_action": disconnect_action, "heartbeat_timeout": HEARTBEAT_TIMEOUT}
        self._is_private, self._max_wait = private, max_wait
        self._watched: set[BookKey] = set()
        self._ended: OrderedDict[int, None] = OrderedDict()
        self._seq: int | None = None
        self._epoch, self._head = "", 0
        self._socket: ClientConnection | None = None
        self._failure: BaseException | None = None
        self._is_settled = asyncio.Event()
        """Connected, or failed for good."""
        self._one_at_a_time = asyncio.Lock()
        self._refs = count(1)
        self._waiting: dict[int, asyncio.Future[Frame | None]] = {}

    async def __aenter__(self) -> Self:
        self._task = asyncio.create_task(self._stay_connected())
        try:
            await self.connected()
        except BaseException:
            self._task.cancel()
            raise
        return self

    async def __aexit__(self, error: object, *_: object) -> None:
        """Only a logout spares the orders the disconnect action, and after an error they should not be spared."""
        try:
            if not error and self._socket:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._ask(self._socket, "logout", {}), LOGOUT_SECONDS)
        finally:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def connected(self) -> None:
        """Wait for a connection. Raises what makes trying again useless, such as a revoked token."""
        await self._connection()

    async def watch(self, key: BookKey) -> None:
        """The book is in `books` as soon as its snapshot has come."""
        if key not in self._watched:
            self._watched.add(key)
            await self._tell(self._socket, _book_frame("subscribe", key))

    async def unwatch(self, key: BookKey) -> None:
        """The areas of one market area share a subscription, which ends with the last of them."""
        self._watched.discard(key)
        if self.books.pop(key, None) not in self.books.values():
            await self._tell(self._socket, _book_frame("unsubscribe", key))

    async def enter(self, **fields: object) -> Answer:
        return self._noted(await self.command("enter", with_id(fields), max_wait=self._max_wait))

    async def change(
        self, op: Literal["modify", "hibernate", "activate", "delete"], order: Order, **fields: object
    ) -> Answer:
        """Refused with 409 if the order has changed since: by a fill, or by this very command before a disconnect."""
        data = {"id": order["id"], "revision": order["revision"], **fields}
        return self._noted(await self.command(op, data, max_wait=self._max_wait))

    async def basket(
        self, execution: Literal["NONE", "VALID", "LNKD"], items: Sequence[Mapping[str, object]]
    ) -> list[Any]:
        """Gives an order for each item, or under NONE perhaps `{"errors": …}`."""
        data = {"execution": execution, "items": items, "key": uuid4().hex}
        answer = await self.command("basket", data, len(items), max_wait=self._max_wait)
        return [result if "errors" in result else self._noted(result) for result in answer["results"]]

    async def command(self, op: str, data: Mapping[str, object], omts: int = 1, *, max_wait: float = math.inf) -> Any:
        """Send until it is answered. It must be safe to repeat, as those above are."""
        deadline = time.monotonic() + max_wait
        async with self._one_at_a_time:
            while True:
                await self._pacer.make_room(omts)
                socket = await self._connection()
                if time.monotonic() > deadline:
                    raise Outdated
                reply = await self._ask(socket, op, data)
                if reply is None or reply["status"] == OUTCOME_UNKNOWN:
                    deadline = math.inf  # It may have been carried out, and only its repeat can tell.
                if reply is None:
                    continue
                if reply["throttling"]:
                    self._pacer.note(reply["throttling"])
                if reply["status"] < 400:
                    return reply["data"]
                if reply["status"] not in TRY_AGAIN:
                    raise Refused(reply["status"], reply["data"])
                await asyncio.sleep(AFTER_REFUSAL_SECONDS)  # If the member is restricted, the pacer waits that out.

    async def _connection(self) -> ClientConnection:
        while not self._socket:
            if self._failure:
                raise self._failure
            await self._is_settled.wait()
        return self._socket

    async def _ask(self, socket: ClientConnection, op: str, data: Mapping[str, object]) -> Frame | None:
        """The reply, or None if the connection ended first."""
        ref = next(self._refs)
        reply: asyncio.Future[Frame | None] = asyncio.Future()
        self._waiting[ref] = reply
        try:
            await self._tell(socket, {"op": op, "ref": ref, "data": data})
            return await reply
        finally:
            del self._waiting[ref]

    async def _tell(self, socket: ClientConnection | None, frame: Frame) -> None:
        if socket:
            with suppress(ConnectionClosed):  # The reader finds out too, and connects again.
                await socket.send(to_json(frame))

    async def _stay_connected(self) -> None:
        pause = FIRST_PAUSE_SECONDS
        try:
            while True:
                try:
                    await self._serve_one_connection()
                except (OSError, WebSocketException, Refused) as error:
                    if refusal := _final_refusal(error):
                        raise refusal from None
                    code = error.rcvd.code if isinstance(error, ConnectionClosed) and error.rcvd else None
                    if code == HISTORY_CHANGED:
                        self._seq = None
                    if code != LOGGED_OUT:
                        logger.warning("No connection: %s", str(error) or "it has gone silent")
                finally:
                    pause = FIRST_PAUSE_SECONDS if self._socket else min(2 * pause, LONGEST_PAUSE_SECONDS)
                    self._disconnected()
                await asyncio.sleep(pause * random.uniform(0.5, 1))
        except Exception as error:
            self._failure = error
            self._is_settled.set()

    def _disconnected(self) -> None:
        self._socket = None
        self._is_settled.clear()
        self.books.clear()
        for reply in self._waiting.values():
            if not reply.done():
                reply.set_result(None)

    async def _serve_one_connection(self) -> None:
        url, tls = "ws" + self._rest.url.removeprefix("http") + "/ws/v1/", self._rest.tls
        options: dict[str, Any] = {"max_size": MAX_FRAME_BYTES, "close_timeout": 1} | ({"ssl": tls} if tls else {})
        async with connect(url, additional_headers=self._rest.headers, proxy=None, **options) as socket:
            await self._log_in(socket)
            if self._is_private:
                await self._resume(socket)
            self._socket = socket
            self._is_settled.set()
            subscribing = asyncio.gather(*(self._tell(socket, _book_frame("subscribe", key)) for key in self._watched))
            try:
                while True:
                    self._take(await self._next(socket))
            finally:
                subscribing.cancel()

    async def _next(self, socket: ClientConnection) -> Frame:
        while True:
            async with asyncio.timeout(HEARTBEAT_TIMEOUT):
                frame: Frame = json.loads(await socket.recv())
            if frame["type"] != "heartbeat":
                return frame
            await socket.send('{"op": "heartbeat"}')

    async def _log_in(self, socket: ClientConnection) -> None:
        await socket.send(to_json({"op": "login", "data": self._login}))
        reply = await self._next(socket)
        if reply["status"] >= 400:
            raise Refused(reply["status"], reply["data"])
        self.user = reply["data"]["user"]
        for loss in reply["data"]["losses"]:
            logger.info("A connection was lost at %(detected_at)s, with the action %(disconnect_action)s.", loss)

    async def _resume(self, socket: ClientConnection) -> None:
        """Go on after the last event, or start from a snapshot if the exchange no longer has that history."""
        since = self._seq
        start = {"snapshot": True} if since is None else {"since": since}
        await socket.send(to_json({"op": "subscribe", "channel": "private", **start}))
        answer = await self._next(socket)
        if answer["type"] == "reply" and (since is None or answer["status"] in TRY_AGAIN):
            raise Refused(answer["status"], answer["data"])
        if since is not None and answer.get("epoch") != self._epoch:
            self._seq = None
            raise ConnectionResetError("the exchange cannot resume, so this starts again from a snapshot")
        self._epoch, self._head = answer["epoch"], answer["head"]
        if since is None:
            snapshot = await self._next(socket)
            self._seq, self._ended = snapshot["seq"], OrderedDict()
            self.orders = {order["id"]: order for order in snapshot["data"]["orders"]}
            self.hibernated_while_away = {key for key, order in self.orders.items() if order["state"] == "HIBE"}
            self._on_frame(snapshot)

    def _take(self, frame: Frame) -> None:
        kind, ref, data = frame["type"], frame.get("ref"), frame.get("data", {})
        if kind == "reply" and isinstance(ref, int):
            if (reply := self._waiting.get(ref)) and not reply.done():
                reply.set_result(frame)
            return
        if kind == "reply":
            logger.warning("Cannot watch %s: %s", ref, Refused(frame["status"], data))
        elif kind == "snapshot":
            if (key := BookKey(*frame["ref"])) in self._watched:
                self._adopt(key, Book(data))
        elif kind == "book":
            for book in self.books.values():
                book.apply(frame["seq"], data)
        elif kind not in ("public_trade", "unsubscribed"):  # Only the private channel's numbers say where to resume.
            self._seq = frame["seq"]
            if kind == "order":
                self._note(data)
                self.hibernated_while_away.discard(data["id"])
                if data["state"] == "HIBE" and frame["seq"] <= self._head:
                    self.hibernated_while_away.add(data["id"])
        self._on_frame(frame)

    def _adopt(self, key: BookKey, snapshot: Book) -> None:
        """The areas of one market area share a book, whose events do not say which subscription they are from.

        So they must share the newest copy: an older one would take the other's later events, and skip its own.
        """
        twins = {each: book for each, book in self.books.items() if book.identity == snapshot.identity}
        newest = max((snapshot, *twins.values()), key=lambda book: book.seq)
        self.books |= dict.fromkeys((key, *twins), newest)

    def _noted(self, answer: Answer) -> Answer:
        self._note(answer)
        return answer

    def _note(self, order: Order) -> None:
        """A reply and the events of the same order can come in either sequence. The highest revision counts."""
        key = order["id"]
        if order["state"] == "IACT":
            self.orders.pop(key, None)
            self._ended[key] = None
            if len(self._ended) > MAX_ENDED_REMEMBERED:
                self._ended.popitem(last=False)
        elif key not in self._ended and order["revision"] >= self.orders.get(key, order)["revision"]:
            self.orders[key] = order


def _book_frame(op: str, key: BookKey) -> Frame:
    return {"op": op, "channel": "book", "ref": key, **key._asdict()}


def _final_refusal(error: Exception) -> Refused | None:
    """What connecting again would not cure."""
    if isinstance(error, InvalidStatus) and error.response.status_code in (401, 403):
        with suppress(ValueError, KeyError):  # Or else it is not the exchange's answer, but a proxy's.
            return Refused(error.response.status_code, json.loads(error.response.body))
    return error if isinstance(error, Refused) and error.status not in TRY_AGAIN else None
