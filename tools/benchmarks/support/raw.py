"""A WebSocket client so light that hundreds can share two cores with the server."""

import asyncio
from typing import Self
from urllib.parse import urlsplit

TEXT, BINARY, PING, PONG = 0x81, 0x82, 0x89, 0x8A
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def frame(payload: bytes, kind: int = TEXT) -> bytes:
    """Its mask is zero, which changes nothing."""
    length = bytes([0x80 | len(payload)]) if len(payload) < 126 else b"\xfe" + len(payload).to_bytes(2)
    return b"%c%s\0\0\0\0%s" % (kind, length, payload)


class RawSocket:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.reader, self.writer, self._rest = reader, writer, b""

    @classmethod
    async def open(cls, url: str, path: str, token: str) -> Self:
        address = urlsplit(url)
        reader, writer = await asyncio.open_connection(address.hostname, address.port, limit=1 << 20)
        headers = UPGRADE | {"Host": address.netloc, "Authorization": f"Bearer {token}"}
        lines = [f"GET {path} HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items()), "", ""]
        writer.write("\r\n".join(lines).encode())
        if not (head := await reader.readuntil(b"\r\n\r\n")).startswith(b"HTTP/1.1 101"):
            raise SystemExit(f"The upgrade was refused: {head!r}")
        return cls(reader, writer)

    def close(self) -> None:
        self.writer.close()

    async def chunk(self) -> bytes:
        if not (chunk := await self.reader.read(1 << 20)):
            raise ConnectionError("The server has closed a socket.")
        return chunk

    async def messages(self) -> list[bytes]:
        """Give the messages that have come, at least one."""
        while not (found := self.cut(await self.chunk())):
            pass
        return found

    def cut(self, chunk: bytes) -> list[bytes]:
        """Give the messages that the next chunk completes. None may have 65,536 bytes."""
        found, data, at = [], self._rest + chunk, 0
        while at + 2 <= len(data):
            start, length = at + 2, data[at + 1]
            if length == 126:
                start, length = at + 4, int.from_bytes(data[at + 2 : at + 4])
            if (end := start + length) > len(data):
                break
            if data[at] == PING:
                self.writer.write(frame(data[start:end], PONG))
            else:
                found.append(data[start:end])
            at = end
        self._rest = data[at:]
        return found
