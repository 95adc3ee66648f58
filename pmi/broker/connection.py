"""A connection to the broker has one channel. It keeps the order of what is sent, and writes that in batches."""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, NamedTuple, Self, cast
from urllib.parse import unquote, urlsplit

import pamqp.frame
from pamqp import commands
from pamqp.header import ProtocolHeader

from pmi.broker import frames
from pmi.broker.channel import BrokerError, Channel

HEARTBEAT_SECONDS = 3
"""The broker drops a frozen server after two or three of these, and another server then takes over."""
SILENT_BEATS = 8
"""We beat twice in each heartbeat, and give the broker up after so many beats with no word from it."""
OPEN_SECONDS = 10
CLOSE_SECONDS = 2
FULL_OUTBOX_BYTES = 2**20
MAX_OUTBOX_BYTES = 64 * 2**20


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


class Connection(asyncio.Protocol):
    """Only the event loop may use this."""

    def __init__(self, address: Address) -> None:
        self.address, self._loop = address, asyncio.get_running_loop()
        self.lost = asyncio.Event()
        self.cause = "the connection was lost"
        self.is_blocked = False
        """The broker takes no messages while it is short of memory or disk."""
        self.frame_bytes = 131_072
        self._control, self.main = Channel(0, self.write), Channel(1, self.write)
        """The connection ends with its main channel."""
        self._unread, self._unwritten = bytearray(), bytearray()
        self._has_room = asyncio.Event()
        self._has_room.set()
        self._silent_beats = 0

    @classmethod
    async def open(cls, address: Address) -> Self:
        connection = cls(address)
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
        if self.lost.is_set():
            raise BrokerError(self.cause)
        self.write(ProtocolHeader().marshal())
        await self._control.expect()
        understood = ("authentication_failure_close", "connection.blocked", "consumer_cancel_notify")
        about: dict[str, Any] = {"product": "m7site", "connection_name": f"m7site on {socket.gethostname()}"}
        about["capabilities"] = dict.fromkeys(understood, True)
        login = commands.Connection.StartOk(about, response=f"\0{address.user}\0{address.password}")
        tune = await self._control.call(login)
        self.frame_bytes = tune.frame_max or self.frame_bytes
        self._control.tell(commands.Connection.TuneOk(self.main.number, self.frame_bytes, HEARTBEAT_SECONDS))
        await self._control.call(commands.Connection.Open(address.vhost))
        self._beat()
        await self.main.call(commands.Channel.Open())

    @asynccontextmanager
    async def another(self) -> AsyncIterator[Self]:
        """Open a further connection for work on a user's queues. A queue that crashes can take a connection along."""
        other = await self.open(self.address)
        try:
            yield other
        finally:
            await other.close()

    async def close(self) -> None:
        """Close behind all that was sent. The broker has worked off a channel's messages when it confirms its end."""
        try:
            async with asyncio.timeout(CLOSE_SECONDS):
                await self.main.call(commands.Channel.Close(200, "", 0, 0))
                await self._control.call(commands.Connection.Close(200, "", 0, 0))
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
            for channel in (self._control, self.main):
                channel.end(cause)

    def write(self, data: bytes) -> None:
        if not self._unwritten:
            self._loop.call_soon(self._flush)
        self._unwritten += data

    async def drain(self) -> None:
        await self._has_room.wait()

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

    def _take(self, kind: int, number: int, payload: bytes) -> None:
        if kind == frames.HEARTBEAT:
            return
        channel = self.main if number else self._control
        if kind != frames.METHOD or payload.startswith(frames.DELIVER):
            channel.take_content(kind, payload)
            return
        match method := pamqp.frame.unmarshal(frames.frame(kind, number, payload))[2]:
            case commands.Connection.Close():
                self.abort(str(method.reply_text))
            case commands.Connection.Blocked() | commands.Connection.Unblocked():
                self.is_blocked = isinstance(method, commands.Connection.Blocked)
            case _:
                channel.take_method(method)
                if self.main.ended.is_set():
                    self.abort(self.main.cause)
