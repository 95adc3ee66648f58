"""This module extends uvicorn's WebSocket protocol to send many messages in one write, and to stop gracefully.

A write for each message costs a system call each, which is most of the work of serving a busy feed to many readers.
"""

from functools import lru_cache
from typing import Any

from uvicorn.protocols.utils import ClientDisconnected
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import Opcode
from websockets.protocol import State

from base.asgi import SEND_MANY, STOPPING, Shared
from base.services import service

FINAL = 0x80
STOP_TIMEOUT_SECONDS = 2.0
"""A stopping server waits this long for a client that does not read, or does not answer its close frame."""


@lru_cache(maxsize=4_096)
def _frame_header(opcode: int, length: int) -> bytes:
    """Build a header by RFC 6455, section 5.2. A server's frames have no mask, and ours are not compressed."""
    if length < 126:
        return bytes((FINAL | opcode, length))
    marker, width = (126, 2) if length < 65_536 else (127, 8)
    return bytes((FINAL | opcode, marker)) + length.to_bytes(width)


class Protocol(WebSocketsSansIOProtocol):
    _is_stopping = False

    def shutdown(self) -> None:
        """Ask the socket to finish. uvicorn would close it at once, with no reason, and drop the pending answers."""
        if self.close_sent or not self.handshake_initiated:
            super().shutdown()
            return
        self._is_stopping, self.close_timeout = True, STOP_TIMEOUT_SECONDS
        unread: list[Any] = [self.queue.get_nowait() for _ in range(self.queue.qsize())]
        unread.append({"type": STOPPING})
        for message in unread:
            if message["type"] != "websocket.receive":
                self.queue.put_nowait(message)
        self.loop.call_later(STOP_TIMEOUT_SECONDS, self._drop_if_stalled)

    def _drop_if_stalled(self) -> None:
        if not self.writable.is_set():
            self.transport.abort()
        elif not self.disconnected:
            self.loop.call_later(STOP_TIMEOUT_SECONDS, self._drop_if_stalled)

    def keepalive_timeout(self) -> None:
        """A client that waits for a jump of the clock may not be reading, and so has not seen the ping."""
        from journal.feed import Feed  # Each of several workers loads this module before Django is set up.

        if (left := (self.ping_timeout or 0) - service(Feed).jumps.seconds_since) > 0:
            self.pong_timer = self.loop.call_later(left, self.keepalive_timeout)
        else:
            super().keepalive_timeout()

    def send_receive_event_to_app(self) -> None:
        if self._is_stopping:
            self.frames = []
        elif self.queue.empty() and not self.read_paused:
            # uvicorn pauses reading after each message, which costs two system calls.
            # It is enough to pause once a second message is waiting.
            self.read_paused = True
            super().send_receive_event_to_app()
            self.read_paused = False
        else:
            super().send_receive_event_to_app()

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
        framed = getattr(messages, "framed", b"") or b"".join(
            [_frame_header(opcode, len(data)) + data for data in messages]
        )
        if isinstance(messages, Shared):
            messages.framed = framed
        self.transport.write(framed)
