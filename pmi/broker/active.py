"""The active server runs a translator on its connection: the users' requests go in, and its messages come out."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from functools import partial

from pamqp.commands import Basic

from base.clock import real_now
from markets.m7_names import Names
from pmi.broker import frames, refusals, topology
from pmi.broker.channel import BrokerError, Channel
from pmi.broker.clients import Clients
from pmi.broker.connection import Connection
from pmi.broker.management import Management
from pmi.translator import Translator
from pmi.transport import Incoming, Outgoing
from pmi.wire.errors import error_response
from pmi.wire.writing import encode

logger = logging.getLogger(__name__)

MAX_MESSAGE_BYTES = 4 * 2**20
"""The broker must take messages of this size. It would answer one past its own limit by ending every session."""
PREFETCH = 100
"""The server holds so many of a user's requests at once. The others wait in the broker."""
FINISH_SECONDS = 6
"""A command that has waited 5 s is refused, so by then each has its answer."""
POLL_SECONDS = 0.05
REPAIR_SECONDS = 1


class Active:
    """This is the translator's `Broker`. Only the event loop may use it."""

    def __init__(self, connection: Connection, management: Management, counts: Counter[str]) -> None:
        self._connection, self._management, self._counts = connection, management, counts
        self.translator = Translator(self)
        self.clients = Clients(connection, management, serve=self._serve, lose=self.translator.lose)
        self.is_serving = False
        self._channels: dict[str, Channel] = {}
        self._is_finishing = False
        self._unanswered = 0

    async def run(self, *, on_serving: Callable[[], None]) -> None:
        """Serve until this is cancelled or fails."""
        async with asyncio.TaskGroup() as self._tasks:
            self._tasks.create_task(self.translator.run())
            try:
                await self.translator.started.wait()
                await self.clients.start()
                self.is_serving = True
                on_serving()
                await self.clients.watch()
            finally:
                self._is_finishing = True

    async def finish(self) -> None:
        """Take no more requests, and answer those that were taken. The others wait for the next active server."""
        self._is_finishing = True
        with suppress(TimeoutError):
            async with asyncio.timeout(FINISH_SECONDS):
                for channel in list(self._channels.values()):
                    with suppress(BrokerError):
                        await channel.stop_consuming()
                while self._unanswered and not self._connection.lost.is_set():  # noqa: ASYNC110
                    await asyncio.sleep(POLL_SECONDS)
                await asyncio.sleep(POLL_SECONDS)  # The last commands' broadcasts follow their answers.

    def send(self, message: Outgoing) -> None:
        if len(message.body) > MAX_MESSAGE_BYTES:
            logger.warning("A %s of %d bytes is too large for the broker", message.type, len(message.body))
            if message.queues:
                return  # Its recipients see a gap in the group's numbers.
            root = error_response(refusals.ANSWER_TOO_LARGE(limit=MAX_MESSAGE_BYTES))
            body, encoding = encode(root, market=self.translator.context.broadcaster.references[Names].market)
            message = message._replace(body=body, type=root.tag, content_encoding=encoding)
        self._counts["broadcasts"] += message.sequence is not None
        now_ms, frame_bytes = int(real_now().timestamp() * 1_000), self._connection.frame_bytes
        main = self._connection.main
        main.write(frames.publish(main.number, message, now_ms=now_ms, frame_bytes=frame_bytes))

    async def drain(self) -> None:
        await self._connection.drain()

    async def has_queue(self, queue: str) -> bool:
        try:
            return await self.clients.has_queue(queue)
        except BrokerError:
            return False

    async def close_connections(self, user: str, reason: str) -> None:
        await asyncio.wait([self.clients.close(user, reason)])

    async def close_displaced(self, queue: str, successor: str, reason: str) -> None:
        await self.clients.close_displaced(queue, successor, reason)

    def _serve(self, user: str) -> None:
        if not self._is_finishing:
            self._tasks.create_task(self._keep_consuming(user))

    async def _keep_consuming(self, user: str) -> None:
        """Each user has a connection of its own, so that no trouble with its queues reaches another."""
        reported = None
        while not self._is_finishing:
            try:
                await self._consume(user)
            except BrokerError as error:
                if reported != str(error) and not self._connection.lost.is_set():
                    logger.warning("The requests of %s cannot be read for now: %s", user, reported := str(error))
            await asyncio.sleep(REPAIR_SECONDS)

    async def _consume(self, user: str) -> None:
        await topology.declare_user(self._connection, self._management, user)
        async with self._connection.another() as own:
            self._channels[user] = channel = own.main
            channel.send(Basic.Qos(prefetch_count=PREFETCH))
            for prefix in (topology.REQUEST_QUEUE, topology.EXPIRED_QUEUE):
                if not self._is_finishing:
                    await channel.consume(prefix + user, partial(self._take, user, channel))
            await channel.ended.wait()
        raise BrokerError(channel.cause)

    def _take(self, user: str, channel: Channel, deliver: frames.Deliver, sent: frames.Properties, body: bytes) -> None:
        self._counts["requests"] += 1
        self._unanswered += 1
        incoming = Incoming(
            user,
            body,
            sent.reply_to or "",
            partial(self._acknowledge, channel, deliver.tag),
            sent.correlation_id,
            sent.app_id and "".join(filter(str.isprintable, sent.app_id)),
            sent.content_encoding,
            _time_left(sent.expiration),
            has_expired=deliver.consumer.startswith(topology.EXPIRED_QUEUE),
            is_redelivered=deliver.is_redelivered,
        )
        self.translator.take(incoming)

    def _acknowledge(self, channel: Channel, tag: int) -> None:
        self._unanswered -= 1
        if not self._connection.lost.is_set():  # Otherwise the answer was lost, and the broker must deliver again.
            channel.write(frames.ack(channel.number, tag))


def _time_left(expiration: str | None) -> timedelta | None:
    """The broker does not say how long a request has waited, only that it has not expired, so this is the most."""
    if not (expiration and expiration.isdecimal()):
        return None
    return timedelta(milliseconds=min(int(expiration), topology.DEFAULT_EXPIRATION_MS))
