"""A session of M7's API, light enough for twenty to share two cores with the server and the broker."""

import asyncio
import gzip
import struct
from collections.abc import Callable
from functools import lru_cache
from typing import Any, Self, cast
from xml.etree.ElementTree import Element

from pamqp import commands, frame
from pamqp.body import ContentBody
from pamqp.header import ContentHeader, ProtocolHeader

from tools.m7bot import messages
from tools.m7bot.link import BROADCAST_QUEUE_ARGUMENTS, Address, Sequences
from tools.m7bot.messages import SessionLost, element

METHOD, HEADER, BODY = 1, 2, 3
RESPONSES, BROADCASTS = 1, 2
"""These are the channels' numbers."""
FRAME_START = struct.Struct(">BHI")
DELIVERY = struct.pack(">I", commands.Basic.Deliver.index)
MARKET = "M7"


@lru_cache(maxsize=16_384)
def _header(data: bytes) -> Any:
    """A broadcast has the same header for all of its receivers, so that is read once."""
    return frame.unmarshal(data)[2]


class M7Session(asyncio.Protocol):
    """It reads every broadcast and checks its number, but looks into only the execution reports of a sender."""

    def __init__(self, user: str) -> None:
        self.user, self._reply_to = user, f"m7.private.responseQueue.{user}.queue1"
        self.account, self.is_sender, self.failure = "", False, ""
        self.acknowledged = self.reported = self.broadcasts = 0
        self.last_delta = 0
        """This is the number of the last book delta, which all sessions must reach."""
        self.on_acknowledgement: Callable[[], None] = lambda: None
        self._replies: asyncio.Queue[bytes] = asyncio.Queue()
        self._sequences, self._rest, self._labels = Sequences(), b"", set[bytes]()
        self._unfinished: dict[int, tuple[Any, bytes]] = {}

    @classmethod
    async def open(cls, address: Address, user: str, token: str) -> Self:
        _, session = await asyncio.get_running_loop().create_connection(lambda: cls(user), address.host, address.port)
        await session._connect(address.vhost, token)
        session.transport.write(session.request(element("LoginReq", user=user, force=True, disconnectAction="NO")))
        report = await session._replies.get()
        if not report.startswith(b"<") or (root := messages.read(report, None)).tag != "UserRprt":
            raise SystemExit(f"The login of {user} failed: {report!r}")
        session.account = root[-1].attrib["defaultAcctId"]
        return session

    def request(self, root: Element) -> bytes:
        """Give the frames that publish a request."""
        body, kind = messages.write(root, MARKET), "x-m7/request; version=6.0"
        properties = commands.Basic.Properties(
            content_type=kind, user_id=self.user, app_id="bench", reply_to=self._reply_to, correlation_id="order"
        )
        publish = commands.Basic.Publish(0, f"m7.requestExchange.{self.user}", messages.routing_key(root.tag), True)
        frames = (publish, ContentHeader(0, len(body), properties), ContentBody(body))
        return b"".join(frame.marshal(each, RESPONSES) for each in frames)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def connection_lost(self, _: Exception | None) -> None:
        self.failure = self.failure or "The broker has closed the connection."
        self._replies.put_nowait(b"")

    def data_received(self, chunk: bytes) -> None:
        data, at = self._rest + chunk, 0
        while at + FRAME_START.size <= len(data):
            kind, channel, size = FRAME_START.unpack_from(data, at)
            start = at + FRAME_START.size
            if (end := start + size + 1) > len(data):
                break
            if kind == HEADER:
                self._unfinished[channel] = _header(data[at:end]), b""
            elif kind == BODY:
                header, body = self._unfinished[channel]
                self._unfinished[channel] = header, (body := body + data[start : end - 1])
                if len(body) == header.body_size:
                    self._take(channel, header.properties, body)
            elif kind == METHOD and not data.startswith(DELIVERY, start):
                self._replies.put_nowait(data[at:end])
            at = end
        self._rest = data[at:]

    def _take(self, channel: int, properties: Any, body: bytes) -> None:
        if channel == BROADCASTS:
            self._take_broadcast(properties, body)
        elif not self.account:
            self._replies.put_nowait(_unpacked(properties, body))
        elif properties.message_type == "AckResp":
            self.acknowledged += 1
            self.on_acknowledgement()
        else:
            self.failure = f"An order was not entered: {_unpacked(properties, body)!r}"

    def _take_broadcast(self, properties: Any, body: bytes) -> None:
        self.broadcasts += 1
        try:
            self._sequences.check(properties.headers)
        except SessionLost as gap:
            self.failure = str(gap)
        if properties.message_type == "PblcOrdrBooksDeltaRprt":
            self.last_delta = properties.headers["x-m7-group-sequence"]
        elif properties.message_type == "OrdrExeRprt" and self.is_sender:
            labelled = _unpacked(properties, body).split(b' clOrdrId="')[1:]
            self._labels.update(part[: part.index(b'"')] for part in labelled if part.startswith(b"m7-"))
            self.reported = len(self._labels)

    async def _connect(self, vhost: str, token: str) -> None:
        self.transport.write(ProtocolHeader().marshal())
        await self._replies.get()
        await self._call(0, commands.Connection.StartOk(response=f"\0{self.user}\0{token}"))
        self.transport.write(frame.marshal(commands.Connection.TuneOk(2, 131_072, 0), 0))
        await self._call(0, commands.Connection.Open(vhost))
        broadcasts, arguments = f"m7.broadcastQueue.{self.user}", cast(Any, BROADCAST_QUEUE_ARGUMENTS)
        for channel, declaration in (
            (RESPONSES, commands.Queue.Declare(queue=self._reply_to, exclusive=True, auto_delete=True)),
            (BROADCASTS, commands.Queue.Declare(queue=broadcasts, auto_delete=True, arguments=arguments)),
        ):
            await self._call(channel, commands.Channel.Open())
            await self._call(channel, declaration)
            await self._call(channel, commands.Basic.Consume(queue=declaration.queue, no_ack=True))

    async def _call(self, channel: int, method: Any) -> None:
        self.transport.write(frame.marshal(method, channel))
        reply = await self._replies.get()
        if not reply or isinstance(frame.unmarshal(reply)[2], commands.Connection.Close | commands.Channel.Close):
            raise SystemExit(f"The broker refused {method.name} of {self.user}: {reply!r}")


def _unpacked(properties: Any, body: bytes) -> bytes:
    return gzip.decompress(body) if properties.content_encoding == "gzip" else body
