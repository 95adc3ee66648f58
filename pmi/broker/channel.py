"""A channel pairs the broker's replies with our methods, and puts its deliveries together. A refusal ends it."""

import asyncio
from collections import deque
from collections.abc import Callable
from typing import Any, TypeAlias

import pamqp.frame
from pamqp import commands
from pamqp.base import Frame

from pmi.broker import frames
from pmi.wire.reading import MAX_REQUEST_BYTES

Consumer: TypeAlias = Callable[[frames.Deliver, frames.Properties, bytes], object]


class BrokerError(Exception):
    """The broker cannot be reached, or has refused something. The text has no secret, so it may be logged."""


class Channel:
    """Once it has ended, whatever is sent on it is dropped."""

    def __init__(self, number: int, write: Callable[[bytes], None]) -> None:
        self.number, self._write = number, write
        self.ended = asyncio.Event()
        self.cause = ""
        self._replies: deque[asyncio.Future[Any]] = deque()
        self._consumers: dict[str, Consumer] = {}
        self._body, self._missing_bytes = b"", 0

    def write(self, data: bytes) -> None:
        if not self.ended.is_set():
            self._write(data)

    def tell(self, method: Frame) -> None:
        """Send a method that has no reply."""
        self.write(pamqp.frame.marshal(method, self.number))

    def send(self, method: Frame) -> None:
        """Send a method and ignore its reply. If the broker refuses it, the next call raises."""
        self.tell(method)
        self.expect().cancel()

    async def call(self, method: Frame) -> Any:
        if self.ended.is_set():
            raise BrokerError(self.cause)
        self.tell(method)
        return await self.expect()

    def expect(self) -> asyncio.Future[Any]:
        self._replies.append(asyncio.get_running_loop().create_future())
        return self._replies[-1]

    async def consume(self, queue: str, consumer: Consumer, *, no_ack: bool = False) -> None:
        self._consumers[queue] = consumer
        await self.call(commands.Basic.Consume(queue=queue, consumer_tag=queue, no_ack=no_ack))

    async def stop_consuming(self) -> None:
        for queue in list(self._consumers):
            await self.call(commands.Basic.Cancel(queue))

    def end(self, cause: str) -> None:
        if not self.ended.is_set():
            self.cause = cause
            self.ended.set()
        self._consumers.clear()
        while self._replies:
            if not (reply := self._replies.popleft()).done():
                reply.set_exception(BrokerError(cause))

    def take_method(self, method: object) -> None:
        match method:
            case commands.Channel.Close():
                self.end(str(method.reply_text))
            case commands.Basic.Cancel():
                self.end("a queue has failed, or was deleted")
            case _ if self._replies and not (reply := self._replies.popleft()).done():
                reply.set_result(method)

    def take_content(self, kind: int, payload: bytes) -> None:
        if kind == frames.METHOD:
            self._deliver = frames.read_deliver(payload)
            return
        if kind == frames.HEADER:
            self._properties = frames.read_properties(payload)
            self._body, self._missing_bytes = b"", self._properties.body_size
        else:
            self._missing_bytes -= len(payload)
            self._body += payload[: MAX_REQUEST_BYTES + 1 - len(self._body)]  # That is enough to refuse it.
        if not self._missing_bytes and (consumer := self._consumers.get(self._deliver.consumer)):
            consumer(self._deliver, self._properties, self._body)
