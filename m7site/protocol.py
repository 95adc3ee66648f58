"""uvicorn's WebSocket protocol, extended to send many messages in one write.

A write for each message costs a system call each, which is most of the work of serving a busy feed to many readers.
"""

from functools import lru_cache
from typing import Any

from uvicorn.protocols.utils import ClientDisconnected
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import Opcode
from websockets.protocol import State

from base.asgi import SEND_MANY, Shared

FINAL = 0x80


@lru_cache(maxsize=4_096)
def _head(opcode: int, length: int) -> bytes:
    """RFC 6455 5.2. A server's frames have no mask, and ours no compression."""
    if length < 126:
        return bytes((FINAL | opcode, length))
    marker, width = (126, 2) if length < 65_536 else (127, 8)
    return bytes((FINAL | opcode, marker)) + length.to_bytes(width)


class Protocol(WebSocketsSansIOProtocol):
    async def run_asgi(self) -> None:
        self.scope["extensions"][SEND_MANY] = {}
        await super().run_asgi()
        if not self.writable.is_set() and self.close_timer is None:
            self.transport.abort()  # Closing would wait for ever on a client that does not read.

    async def send(self, message: Any) -> None:
        if message["type"] != SEND_MANY:
            await super().send(message)
            return
        await self.writable.wait()
        if self.disconnected or self.conn.state is not State.OPEN or self.transport.is_closing():
            raise ClientDisconnected
        opcode = int(Opcode.TEXT if message["as_text"] else Opcode.BINARY)
        messages = message["messages"]
        framed = getattr(messages, "framed", b"") or b"".join([_head(opcode, len(data)) + data for data in messages])
        if isinstance(messages, Shared):
            messages.framed = framed
        self.transport.write(framed)
