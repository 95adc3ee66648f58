"""A reader of the Cloud Stream so light that a hundred can share two cores with the server.

It cuts the frames apart itself, and looks only at each message's start, which has the subject and the number.
"""

import asyncio
import time
import zlib
from functools import lru_cache
from typing import Self
from urllib.parse import urlsplit

from websockets.frames import Frame, Opcode

from stream import wire

HANDSHAKE = (
    "GET /stream?format={} HTTP/1.1\r\nHost: {}\r\nX-API-Key: {}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
PING = 0x89


@lru_cache(maxsize=4_096)
def _start(subject: bytes, is_text: bool, number: int) -> bytes:
    if is_text:
        return b'{"subs":"%s","seq":"%d",' % (subject, number)
    varint = bytearray()
    while number > 0x7F:
        varint.append(number & 0x7F | 0x80)
        number >>= 7
    return b"\x0a%c%s\x10%s%c" % (len(subject), subject, varint, number)


class Subscriber:
    def __init__(self, subject: str, is_text: bool, start: int, writer: asyncio.StreamWriter) -> None:
        self._subject, self._is_text, self._writer = subject.encode(), is_text, writer
        self.last, self.checksum, self.read_at = start - 1, 0, 0.0
        self._reading: asyncio.Task[None]

    @classmethod
    async def open(cls, url: str, key: str, subject: str, encoding: str, *, start: int) -> Self:
        address, form = urlsplit(url), wire.FORMATS[encoding]
        reader, writer = await asyncio.open_connection(address.hostname, address.port, limit=1 << 20)
        writer.write(HANDSHAKE.format(encoding, address.netloc, key).encode())
        if not (head := await reader.readuntil(b"\r\n\r\n")).startswith(b"HTTP/1.1 101"):
            raise SystemExit(f"The upgrade was refused: {head!r}")
        request = wire.write_subscription([wire.Wish(subject, start)], form)
        frame = Frame(Opcode.TEXT, request.encode()) if isinstance(request, str) else Frame(Opcode.BINARY, request)
        writer.write(frame.serialize(mask=True))
        reply = await reader.readexactly((await reader.readexactly(2))[1])
        if reply != form.write(subject, 0, wire.RESPONSE, {"requestId": 1}):
            raise SystemExit(f"The subscription was refused: {reply!r}")
        subscriber = cls(subject, form.is_text, start, writer)
        subscriber._reading = asyncio.create_task(subscriber._read(reader))
        return subscriber

    def has(self, number: int) -> bool:
        if self._reading.done():
            raise SystemExit(f"A subscriber stopped after {self.last}: {self._reading.exception() or 'cut off'}")
        return self.last >= number

    def close(self) -> None:
        self._reading.cancel()
        self._writer.close()

    async def _read(self, reader: asyncio.StreamReader) -> None:
        rest = b""
        while chunk := await reader.read(1 << 20):
            last, rest = self.last, self._take(rest + chunk)
            if self.last > last:
                self.read_at = time.perf_counter()

    def _take(self, data: bytes) -> bytes:
        """Give what is left after the last whole frame."""
        at, size, subject, is_text = 0, len(data), self._subject, self._is_text
        while at + 4 <= size:
            start, length = at + 2, data[at + 1]
            if length == 126:
                start, length = at + 4, data[at + 2] << 8 | data[at + 3]
            if (end := start + length) > size:
                break
            body = data[start:end]
            if data[at] == PING:
                self._writer.write(Frame(Opcode.PONG, body).serialize(mask=True))
            elif body.startswith(_start(subject, is_text, self.last + 1)):
                self.last, self.checksum = self.last + 1, zlib.crc32(body, self.checksum)
            else:
                raise ValueError(f"the next frame is {body!r}")
            at = end
        return data[at:]
