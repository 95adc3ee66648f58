"""A reader of the Cloud Stream that looks only at each message's start, which has the subject and the number."""

import asyncio
import time
import zlib
from functools import lru_cache
from typing import Self

from stream import wire
from tools.benchmarks.support import raw
from tools.benchmarks.support.raw import RawSocket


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
    def __init__(self, socket: RawSocket, subject: str, is_text: bool, start: int) -> None:
        self._socket, self._subject, self._is_text = socket, subject.encode(), is_text
        self.last, self.checksum, self.read_at = start - 1, 0, 0.0
        self._reading = asyncio.create_task(self._read())

    @classmethod
    async def open(cls, url: str, key: str, subject: str, encoding: str, *, start: int) -> Self:
        socket, form = await RawSocket.open(url, f"/stream?format={encoding}", key), wire.FORMATS[encoding]
        request = wire.write_subscription([wire.Wish(subject, start)], form)
        socket.writer.write(raw.frame(request.encode()) if isinstance(request, str) else raw.frame(request, raw.BINARY))
        reply = await socket.reader.readexactly((await socket.reader.readexactly(2))[1])
        if reply != form.write(subject, 0, wire.RESPONSE, {"requestId": 1}):
            raise SystemExit(f"The subscription was refused: {reply!r}")
        return cls(socket, subject, form.is_text, start)

    def has(self, number: int) -> bool:
        if self._reading.done():
            raise SystemExit(f"A subscriber stopped after {self.last}: {self._reading.exception()}")
        return self.last >= number

    def close(self) -> None:
        self._reading.cancel()
        self._socket.close()

    async def _read(self) -> None:
        while True:
            for body in await self._socket.messages():
                if not body.startswith(_start(self._subject, self._is_text, self.last + 1)):
                    raise ValueError(f"the next frame is {body!r}")
                self.last, self.checksum = self.last + 1, zlib.crc32(body, self.checksum)
            self.read_at = time.perf_counter()
