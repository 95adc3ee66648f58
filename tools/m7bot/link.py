"""One connection to the broker: its channels and queues, the groups' numbers, and the exchange's heartbeats."""

import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from amqpstorm.connection import Connection
from amqpstorm.exception import AMQPError

from tools.m7bot import messages
from tools.m7bot.messages import SessionLost

AMQP_HEARTBEAT_SECONDS = 30
MISSED_HEARTBEATS = 3
USUAL_HEARTBEAT_SECONDS = 5.0
BROADCAST_QUEUE_ARGUMENTS = {"x-message-ttl": 10_000, "x-queue-master-locator": "client-local"}

Inspector = Callable[[bytes, str | None], object]
"""This is called with the body and the content encoding of every XML message that arrives."""


class Address(NamedTuple):
    """`Address(**server_json["amqp"])` is a demo's."""

    host: str
    port: int
    vhost: str
    tls: ssl.SSLContext | None = None


class Received(NamedTuple):
    root: Element
    correlation_id: str | None


class Sequences:
    """A group's first number may be any, and each later one must be the next."""

    def __init__(self) -> None:
        self._last: dict[str, int] = {}

    def check(self, headers: dict[str, Any]) -> None:
        if (number := headers.get("x-m7-group-sequence")) is None:
            return
        group = headers["x-m7-group-id"]
        if number != (expected := self._last.get(group, number - 1) + 1):
            raise SessionLost(f"The group {group} went on with {number}, not {expected}.")
        self._last[group] = number


class Link:
    """Every failure of the connection is raised as `SessionLost`. Only one thread may use a link."""

    def __init__(
        self, address: Address, user: str, password: str, *, suffix: str = "queue1", inspect: Inspector | None = None
    ) -> None:
        self.user, self._inspect, self._sequences = user, inspect, Sequences()
        self._response_queue = f"m7.private.responseQueue.{user}.{suffix}"
        self._broadcast_queue = f"m7.broadcastQueue.{user}"
        self._is_consuming, self._heartbeat_seconds, self._heard_at = False, USUAL_HEARTBEAT_SECONDS, 0.0
        self.heartbeats = 0
        options = {"virtual_host": address.vhost, "heartbeat": AMQP_HEARTBEAT_SECONDS, "lazy": True}
        if address.tls:
            options |= {"ssl": True, "ssl_options": {"context": address.tls}}
        self._connection = Connection(address.host, user, password, address.port, **options)
        with self._watched():
            self._connection.open()
            # The library's reader keeps the list of errors that `open` replaces, so a lost socket would go unnoticed.
            self._connection._io._exceptions = self._connection.exceptions
            self._requests, self._broadcasts = self._connection.channel(), self._connection.channel()
            self._requests.confirm_deliveries()
            self._requests.queue.declare(self._response_queue, exclusive=True, auto_delete=True)
            self._broadcasts.queue.delete(self._broadcast_queue)  # An earlier session's messages may be in it.
            self._broadcasts.queue.declare(self._broadcast_queue, auto_delete=True, arguments=BROADCAST_QUEUE_ARGUMENTS)

    def close(self) -> None:
        with suppress(AMQPError):
            self._connection.close()

    def publish(self, body: bytes, key: str, correlation_id: str) -> None:
        properties = {
            "content_type": "x-m7/request; version=6.0",
            "user_id": self.user,
            "app_id": "m7bot",
            "reply_to": self._response_queue,
            "correlation_id": correlation_id,
            "delivery_mode": 1,
        }
        with self._watched():
            if not self._requests.basic.publish(body, key, f"m7.requestExchange.{self.user}", properties, True):
                raise SessionLost("The broker did not take a request.")

    def consume(self) -> None:
        """From now on both queues are consumed. Before, only the response queue is polled."""
        with self._watched():
            self._requests.basic.consume(queue=self._response_queue)
            self._broadcasts.basic.consume(queue=self._broadcast_queue, no_ack=True)
        self._is_consuming, self._heard_at = True, time.monotonic()

    def responses(self) -> Iterator[Received]:
        """Yield the responses that have come. With none, this takes about 10 ms."""
        with self._watched():
            for message in _arrived(self._requests) if self._is_consuming else self._polled():
                message.ack()
                yield self._read(message)

    def broadcasts(self) -> Iterator[Received]:
        if not self._is_consuming:
            return
        with self._watched():
            for message in _arrived(self._broadcasts):
                self._sequences.check(message.properties["headers"] or {})
                if "heartbeat" in (message.content_type or ""):
                    self._hear_heartbeat(message)
                else:
                    yield self._read(message)
            if time.monotonic() - self._heard_at > MISSED_HEARTBEATS * self._heartbeat_seconds:
                raise SessionLost(f"{MISSED_HEARTBEATS} heartbeats are missing.")

    def _polled(self) -> list[Any]:
        if message := self._requests.basic.get(self._response_queue, auto_decode=False):
            return [message]
        time.sleep(0.01)
        return []

    def _hear_heartbeat(self, message: Any) -> None:
        word, _, milliseconds = message.body.partition(b":")
        if word != b"SYSTEM_ALIVE" or not isinstance(message.properties["headers"].get("server-timestamp"), int):
            raise SessionLost(f"A heartbeat cannot be read: {message.body!r}")
        self._heartbeat_seconds = int(milliseconds) / 1_000 if milliseconds else USUAL_HEARTBEAT_SECONDS
        self._heard_at, self.heartbeats = time.monotonic(), self.heartbeats + 1

    def _read(self, message: Any) -> Received:
        if self._inspect:
            self._inspect(message.body, message.content_encoding)
        return Received(messages.read(message.body, message.content_encoding), message.correlation_id)

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except AMQPError as error:
            self.close()
            raise SessionLost(str(error)) from error


def _arrived(channel: Any) -> Iterator[Any]:
    channel.check_for_errors()  # The library would end silently once it has closed a failed connection.
    yield from channel.build_inbound_messages(break_on_empty=True, auto_decode=False, empty_timeout=None)
