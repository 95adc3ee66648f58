"""This is the server's one connection to the broker. It keeps the order of what is sent, and writes that in batches."""

import asyncio
import socket
import ssl
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeAlias, cast
from urllib.parse import unquote, urlsplit

import pamqp.frame
from pamqp import commands
from pamqp.base import Frame
from pamqp.commands import Basic, Channel
from pamqp.header import ProtocolHeader

from pmi.broker import frames
from pmi.wire.reading import MAX_REQUEST_BYTES

HEARTBEAT_SECONDS = 3
"""The broker drops a frozen server after two or three of these, and another server then takes over."""
SILENT_BEATS = 8
"""We beat twice in each heartbeat, and give the broker up after so many beats with no word from it."""
OPEN_SECONDS = 10
CLOSE_SECONDS = 2
FULL_OUTBOX_BYTES = 2**20
MAX_OUTBOX_BYTES = 64 * 2**20


class BrokerError(Exception):
    """The broker cannot be reached, or has refused something. The text has no secret, so it may be logged."""


class ChannelClosed(BrokerError):
    def __init__(self, code: int | None, text: str | None) -> None:
        super().__init__(text)
        self.code = code


class Address(NamedTuple):
    host: str
    port: int
    user: str
    password: str
    vhost: str
    has_tls: bool

    @classmethod
    def of(cls, url: str) -> Self:
        parts = urlsplit(url)
        has_tls = parts.scheme == "amqps"
        user, password, vhost = (unquote(part or "") for part in (parts.username, parts.password, parts.path[1:]))
        port = parts.port or (5671 if has_tls else 5672)
        return cls(parts.hostname or "", port, user, password, vhost or "/", has_tls)


Consumer: TypeAlias = Callable[[frames.Deliver, frames.Properties, bytes], object]
MAIN, TRIAL = 1, 2
"""A refusal closes its channel. On the main one that ends the connection, so what may be refused has its own."""


class Connection(asyncio.Protocol):
    """Only the event loop may use this."""

    def __init__(self, vhost: str) -> None:
        self.vhost, self._loop = vhost, asyncio.get_running_loop()
        self.lost = asyncio.Event()
        self.cause = "the connection was lost"
        self.is_blocked = False
        """The broker takes no messages while it is short of memory or disk."""
        self.consumers: dict[str, Consumer] = {}
        self.frame_bytes = 131_072
        self._replies: dict[int, deque[asyncio.Future[Any]]] = {0: deque(), MAIN: deque(), TRIAL: deque()}
        self._unread, self._unwritten = bytearray(), bytearray()
        self._has_room = asyncio.Event()
        self._has_room.set()
        self._silent_beats = 0
        self._body, self._missing_bytes = b"", 0

    @classmethod
    async def open(cls, address: Address) -> Self:
        connection = cls(address.vhost)
        tls = await asyncio.to_thread(ssl.create_default_context) if address.has_tls else None
        try:
            async with asyncio.timeout(OPEN_SECONDS):
                await connection._loop.create_connection(lambda: connection, address.host, address.port, ssl=tls)
                try:
                    await connection._greet(address)
                except BaseException:
                    connection.abort("it did not finish opening")
                    raise
        except OSError as error:
            raise BrokerError(str(error) or "it does not answer") from None
        return connection

    async def _greet(self, address: Address) -> None:
        await self._ask(0, ProtocolHeader().marshal())
        understood = ("authentication_failure_close", "connection.blocked", "consumer_cancel_notify")
        about: dict[str, Any] = {"product": "m7site", "connection_name": f"m7site on {socket.gethostname()}"}
        about["capabilities"] = dict.fromkeys(understood, True)
        login = commands.Connection.StartOk(about, response=f"\0{address.user}\0{address.password}")
        tune = await self.call(login, channel=0)
        self.frame_bytes = tune.frame_max or self.frame_bytes
        self._tell(commands.Connection.TuneOk(TRIAL, self.frame_bytes, HEARTBEAT_SECONDS), channel=0)
        await self.call(commands.Connection.Open(address.vhost), channel=0)
        self._beat()
        await self.call(Channel.Open())

    async def close(self) -> None:
        """Close behind all that was sent. The broker has worked off a channel's messages when it confirms its end."""
        try:
            async with asyncio.timeout(CLOSE_SECONDS):
                await self.call(Channel.Close(200, "", 0, 0))
                await self.call(commands.Connection.Close(200, "", 0, 0), channel=0)
        except (BrokerError, TimeoutError):
            pass
        finally:
            self.abort("this server closed the connection")

    def abort(self, cause: str) -> None:
        if not self.lost.is_set():
            self.cause = cause
            self.lost.set()
            self._has_room.set()
            self._transport.abort()
            for channel in self._replies:
                self._fail(channel, BrokerError(cause))

    async def call(self, method: Frame, *, channel: int = MAIN) -> Any:
        return await self._ask(channel, pamqp.frame.marshal(method, channel))

    def send(self, method: Frame) -> None:
        """Send a method and ignore its reply. If the broker refuses it, the connection ends."""
        self._replies[MAIN].append(reply := self._loop.create_future())
        reply.cancel()
        self._tell(method, channel=MAIN)

    def _tell(self, method: Frame, *, channel: int) -> None:
        self.write(pamqp.frame.marshal(method, channel))

    def write(self, data: bytes) -> None:
        if not self._unwritten:
            self._loop.call_soon(self._flush)
        self._unwritten += data

    async def drain(self) -> None:
        await self._has_room.wait()

    async def _ask(self, channel: int, data: bytes) -> Any:
        if self.lost.is_set():
            raise BrokerError(self.cause)
        self._replies[channel].append(reply := self._loop.create_future())
        self.write(data)
        return await reply

    def _fail(self, channel: int, error: BrokerError) -> None:
        while self._replies[channel]:
            if not (reply := self._replies[channel].popleft()).done():
                reply.set_exception(error)

    def _flush(self) -> None:
        data, self._unwritten = self._unwritten, bytearray()
        if self.lost.is_set() or self._transport.is_closing():
            return
        if self._transport.get_write_buffer_size() > MAX_OUTBOX_BYTES:
            self.abort("it has stopped taking messages")
        else:
            self._transport.write(data)

    def _beat(self) -> None:
        """Counting beats, and not seconds, keeps a stall of this process from being blamed on the broker."""
        self._silent_beats += 1
        if self._silent_beats > SILENT_BEATS:
            self.abort("it has gone silent")
        elif not self.lost.is_set():
            self.write(frames.frame(frames.HEARTBEAT, 0, b""))
            self._loop.call_later(HEARTBEAT_SECONDS / 2, self._beat)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(FULL_OUTBOX_BYTES)

    def connection_lost(self, error: Exception | None) -> None:
        self.abort(self.cause)

    def pause_writing(self) -> None:
        self._has_room.clear()

    def resume_writing(self) -> None:
        self._has_room.set()

    def data_received(self, data: bytes) -> None:
        self._silent_beats, at, unread = 0, 0, self._unread
        unread += data
        while len(unread) - at > frames.START.size and not self.lost.is_set():
            kind, channel, size = frames.START.unpack_from(unread, at)
            if kind not in (frames.METHOD, frames.HEADER, frames.BODY, frames.HEARTBEAT):
                self.abort("what answers at its address does not speak AMQP 0-9-1")
            elif (end := at + frames.START.size + size) < len(unread):
                self._take(kind, channel, bytes(unread[at + frames.START.size : end]))
                at = end + len(frames.END)
            else:
                break
        del unread[:at]

    def _take(self, kind: int, channel: int, payload: bytes) -> None:
        if kind == frames.METHOD and payload.startswith(frames.DELIVER):
            self._deliver = frames.read_deliver(payload)
        elif kind == frames.METHOD:
            self._take_method(channel, pamqp.frame.unmarshal(frames.frame(kind, channel, payload))[2])
        elif kind == frames.HEADER:
            self._properties = frames.read_properties(payload)
            self._body, self._missing_bytes = b"", self._properties.body_size
        elif kind == frames.BODY:
            self._missing_bytes -= len(payload)
            self._body += payload[: MAX_REQUEST_BYTES + 1 - len(self._body)]  # That is enough to refuse it.
        is_whole = kind in (frames.HEADER, frames.BODY) and not self._missing_bytes
        if is_whole and (consumer := self.consumers.get(self._deliver.consumer)):
            consumer(self._deliver, self._properties, self._body)

    def _take_method(self, channel: int, method: object) -> None:
        match method:
            case Channel.Close() if channel == TRIAL:
                self._tell(Channel.CloseOk(), channel=channel)
                self._fail(channel, ChannelClosed(method.reply_code, method.reply_text))
            case Channel.Close() | commands.Connection.Close():
                self.abort(str(method.reply_text))
            case commands.Connection.Blocked() | commands.Connection.Unblocked():
                self.is_blocked = isinstance(method, commands.Connection.Blocked)
            case Basic.Cancel():
                self.abort("one of the server's queues was deleted")
            case _ if not (reply := self._replies[channel].popleft()).done():
                reply.set_result(method)
