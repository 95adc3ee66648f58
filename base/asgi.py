"""Bare ASGI for the routes that must be quick: headers, a bounded body and a JSON answer."""

from collections.abc import Awaitable, Callable, Iterable
from typing import Any, TypeAlias

from base.errors import TOO_LARGE, Refusal
from base.wire import encode

Scope: TypeAlias = dict[str, Any]
Message: TypeAlias = dict[str, Any]
Receive: TypeAlias = Callable[[], Awaitable[Message]]
Send: TypeAlias = Callable[[Message], Awaitable[None]]
Headers: TypeAlias = Iterable[tuple[bytes, bytes]]

SEND_MANY = "m7site.websocket.send_many"
"""An extension of ASGI that `m7site/server/protocol.py` adds, and the type of its message."""
STOPPING = "server.stopping"
"""With this message `m7site/server/protocol.py` asks a socket to finish and close. No frame follows it."""


class Shared(list[bytes]):
    """Messages that many sockets send, so the server frames them once."""

    framed = b""


class ClientGone(Exception):
    """The client left before its request was complete."""


def header(scope: Scope, name: bytes) -> str:
    for key, value in scope["headers"]:
        if key == name:
            return str(value, "latin-1")
    return ""


def bearer_token(authorization: str) -> str:
    """The token in an Authorization header, or nothing if that has another scheme."""
    scheme, _, token = authorization.partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


async def read_body(scope: Scope, receive: Receive, *, limit: int) -> bytes:
    declared = header(scope, b"content-length")
    if declared and int(declared) > limit:
        raise TOO_LARGE(limit=limit)
    body = bytearray()
    while True:
        message = await receive()
        if message["type"] == "http.disconnect":
            raise ClientGone
        body += message.get("body", b"")
        if len(body) > limit:
            raise TOO_LARGE(limit=limit)
        if not message.get("more_body"):
            return bytes(body)


async def send_json(send: Send, status: int, content: object, headers: Headers = ()) -> None:
    body = encode(content)
    await send(
        {
            "type": "http.response.start",
            "status": status,
            "headers": [
                (b"content-type", b"application/json"),
                (b"content-length", b"%d" % len(body)),
                (b"x-content-type-options", b"nosniff"),
                *headers,
            ],
        }
    )
    await send({"type": "http.response.body", "body": body})


async def send_refusal(send: Send, refusal: Refusal, headers: Headers = ()) -> None:
    own = [(name.lower().encode(), value.encode()) for name, value in refusal.headers.items()]
    await send_json(send, refusal.status, refusal.body, [*headers, *own])
