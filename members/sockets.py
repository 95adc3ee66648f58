"""What every WebSocket shares: who is there, whether they still may be, heartbeats, and closing with a reason."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

from channels.consumer import get_handler_name
from channels.exceptions import StopConsumer
from channels.generic.websocket import AsyncWebsocketConsumer
from django.db import Error as DatabaseError

from base import tallies
from base.asgi import SEND_MANY, Message, Receive, Scope, Send
from base.errors import Refusal
from base.services import service
from base.wire import encode
from journal import audiences
from journal.feed import Feed, HistoryChanged, TooSlow
from journal.journal import Journal
from members import refusals
from members.access import caller_of
from members.admission import Admission, party_of_caller
from members.directory import Caller, Directory
from members.roles import Right

T = TypeVar("T")

HEARTBEAT_SECONDS = 5.0
STALL_SECONDS = 15.0
"""A client that takes no frame for this long is too slow."""
CLOSE_SECONDS = 45.0
"""How long the reason for closing waits behind the frames that such a client has not taken."""
MAX_SOCKETS_PER_USER = 256

ACCESS_ENDED = 4403
TOO_SLOW = 4408
HISTORY_CHANGED = 4409
SERVER_STOPS = 1012
TRY_AGAIN = 1013

DROP = "drop"
"""An event of this type lists the users whose API sockets a sandbox drops."""


class Closing(Exception):
    """Raised by any of a socket's tasks to end them all and close it."""

    def __init__(self, code: int, reason: str) -> None:
        self.code, self.reason = code, reason


@asynccontextmanager
async def patience() -> AsyncIterator[None]:
    """Bound the block's wait for a client that may have stopped reading. A jump of the clock starts the wait anew."""
    loop = asyncio.get_running_loop()
    timer: asyncio.TimerHandle

    def look() -> None:
        nonlocal timer
        if (left := STALL_SECONDS - service(Feed).jumps.seconds_since) > 0:
            timer = loop.call_later(left, look)
        else:
            timeout.reschedule(loop.time())

    timer = loop.call_later(STALL_SECONDS, look)
    try:
        async with asyncio.timeout(None) as timeout:
            try:
                yield
            finally:
                timer.cancel()
    except TimeoutError:
        raise TooSlow from None


class Socket(AsyncWebsocketConsumer):  # type: ignore[misc]
    caller: Caller
    right = Right.READ_MARKET
    """A caller needs this right to connect, and to stay connected."""
    follows_clients = False
    """Such a socket looks up a broker's clients for all that it sends. Any other is closed when they change."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Channels' own loop makes a task and a thread hop for each message. This one makes neither."""
        self.scope, self.base_send, self.channel_layer = scope, send, None
        self.journal, self.feed = service(Journal), service(Feed)
        await receive()
        try:
            self.caller = await self.identify()
            if self.feed.sockets_of[self.caller.code] >= MAX_SOCKETS_PER_USER:
                raise refusals.TOO_MANY_SOCKETS(limit=MAX_SOCKETS_PER_USER)
        except Refusal as refusal:
            await self._deny(refusal)
            return
        self.feed.sockets_of[self.caller.code] += 1
        try:
            async with asyncio.TaskGroup() as self._tasks:
                await self.accept()
                self.spawn(self._beat())
                self.spawn(self._watch_rights(self.feed.seq, self.feed.history))
                self.opened()
                try:
                    while True:
                        await self.dispatch(await receive())
                finally:
                    self.ended()
        except* (StopConsumer, OSError):
            pass  # The client has gone.
        except* Closing as raised:
            closing = raised.exceptions[0]
            assert isinstance(closing, Closing)
            await self._close(closing.code, closing.reason)
        except* TooSlow:
            await self._close(TOO_SLOW, "Too slow to keep up. Reconnect, and resume from your last seq.")
        except* HistoryChanged:
            await self._close(HISTORY_CHANGED, "Events were lost, or the sandbox was reset. Start from a snapshot.")
        except* DatabaseError:
            await self._close(TRY_AGAIN, "The database does not answer. Reconnect, and resume from your last seq.")
        finally:
            self.feed.sockets_of[self.caller.code] -= 1

    def opened(self) -> None:
        """Spawn the tasks that serve this socket."""

    def ended(self) -> None:
        """Nothing more is read. Called at once, as closing may wait long for a client that takes no frames."""

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Run work for as long as the socket is open."""
        return self._tasks.create_task(work)

    async def dispatch(self, message: Message) -> None:
        await getattr(self, get_handler_name(message))(message)

    async def server_stopping(self, message: Message) -> None:
        raise Closing(SERVER_STOPS, "The server is stopping. Connect again, and resume from your last seq.")

    async def send_text(self, text: str) -> None:
        try:
            await self.base_send({"type": "websocket.send", "text": text})
        except RuntimeError as error:  # The server has closed the socket, as it does when it stops.
            raise StopConsumer from error

    async def send_many(self, messages: list[bytes], *, as_text: bool = True) -> None:
        """In one write, where the server offers that."""
        try:
            if SEND_MANY in self.scope.get("extensions", ()):
                await self.base_send({"type": SEND_MANY, "messages": messages, "as_text": as_text})
            else:
                for message in messages:
                    content = {"text": message.decode()} if as_text else {"bytes": message}
                    await self.base_send({"type": "websocket.send"} | content)
        except RuntimeError as error:
            raise StopConsumer from error

    async def send_frame(self, frame: object) -> None:
        await self.send_text(encode(frame).decode())

    async def read(self, query: Callable[[], T]) -> T:
        """Run a query in a thread, when it is the caller's turn."""
        return await service(Admission).read(party_of_caller(self.caller), query)

    def require(self, right: Right) -> Caller:
        return self.journal.references[Directory].require(self.caller, right)

    async def identify(self) -> Caller:
        return self.journal.references[Directory].require(await caller_of(self.journal, self.scope), self.right)

    async def recheck(self) -> None:
        try:
            current = await self.identify()
        except Refusal as refusal:
            raise Closing(TRY_AGAIN if refusal.status == 503 else ACCESS_ENDED, refusal.message) from None
        if any(getattr(current, name) != getattr(self.caller, name) for name in ("role", "member", "visible")):
            raise Closing(ACCESS_ENDED, "Your role has changed. Connect again.")
        if current.clients != self.caller.clients and not self.follows_clients:
            raise Closing(TRY_AGAIN, "Your clients have changed. Connect again.")

    async def _watch_rights(self, after: int, history: int) -> None:
        await self.recheck()  # For a change that came while the socket was opening.
        if history != self.feed.history:
            raise HistoryChanged
        async for entries in self.feed.follow([audiences.PROCESSES], after=after):
            dropped = (user for entry in entries if entry.type == DROP for user in json.loads(entry.data))
            if self.caller.token_digest and self.caller.code in dropped:
                raise Closing(TRY_AGAIN, "The scenario has dropped this connection. Connect again.")
            await self.recheck()

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_SECONDS)
            await self.recheck()
            await self.pulse()

    async def pulse(self) -> None:
        async with patience():
            await self.send_frame({"type": "heartbeat", "at": self.journal.clock.now()})

    async def _close(self, code: int, reason: str) -> None:
        with suppress(TimeoutError, OSError, RuntimeError):
            async with asyncio.timeout(CLOSE_SECONDS):
                await self.close(code, reason[:120])

    async def _deny(self, refusal: Refusal) -> None:
        tallies.count_refusal(refusal)
        start = {"status": refusal.status, "headers": [(b"Content-Type", b"application/json")]}
        await self.base_send({"type": "websocket.http.response.start"} | start)
        await self.base_send({"type": "websocket.http.response.body", "body": encode(refusal.body)})
