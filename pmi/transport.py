"""This is all that the translator knows of the broker."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import NamedTuple, Protocol


class Incoming(NamedTuple):
    user: str
    """The broker vouches for the sender, as only this user can publish to the exchange that the request came from."""
    body: bytes
    reply_to: str
    done: Callable[[], object]
    """The translator calls this once, when it has sent the answer. The broker may then forget the request."""
    correlation_id: str | None = None
    app_id: str | None = None
    content_encoding: str | None = None
    time_left: timedelta | None = None
    """This was left of the request's expiration when it arrived."""
    has_expired: bool = False
    is_redelivered: bool = False


class Outgoing(NamedTuple):
    key: str
    """A response's routing key is its queue. A broadcast's names its group."""
    body: bytes
    content_type: str
    type: str | None = None
    content_encoding: str | None = None
    correlation_id: str | None = None
    queues: Sequence[str] = ()
    """A broadcast goes to these queues, and none of them learns of the others."""
    sequence: int | None = None


class Broker(Protocol):
    def send(self, message: Outgoing) -> None:
        """Publish a message, behind all earlier ones."""

    async def drain(self) -> None:
        """Wait while too much of what was sent has yet to be written."""

    async def has_queue(self, queue: str) -> bool:
        """Say whether a client's queue exists. The translator has by then been told of all that it lost earlier."""

    async def close_connections(self, user: str, reason: str) -> None:
        """Close all of a user's connections to the broker, behind what was sent so far."""

    async def close_displaced(self, queue: str, successor: str, reason: str) -> None:
        """Close the connection of an exclusive queue, behind what was sent so far, unless it also has `successor`."""
