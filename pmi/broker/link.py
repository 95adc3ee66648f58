"""Every server keeps a link to the broker. One is active, and the others stand by to take over."""

import asyncio
import logging
from collections import Counter
from contextlib import suppress

from django.conf import settings
from django.db import Error as DatabaseError
from pamqp.commands import Queue

from base.services import service
from journal.feed import Feed, HistoryChanged, TooSlow
from pmi.broker import topology
from pmi.broker.active import Active
from pmi.broker.channel import BrokerError
from pmi.broker.clients import MAX_CONNECTIONS_PER_USER
from pmi.broker.connection import Address, Connection
from pmi.broker.management import Management
from pmi.broker.passes import Pass
from pmi.broker.reading import LinkReading

logger = logging.getLogger(__name__)

FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.1, 2.0
STANDBY_SECONDS = 0.5
UNHEALTHY_SECONDS = 5
"""A server that cannot read its database for so long leaves M7's API to another."""


class DatabaseLost(Exception):
    pass


class Link:
    """The broker's failure never stops the exchange. Only the event loop may use this, but for `reading`."""

    def __init__(self) -> None:
        self._task: asyncio.Task[None] | None = None
        self._connection: Connection | None = None
        self._active: Active | None = None
        self._counts: Counter[str] = Counter()
        self._fault = self._login_fault = ""

    def start(self) -> None:
        if settings.AMQP_URL:
            self._is_connected, self._is_wanted = asyncio.Event(), asyncio.Event()
            self._task = asyncio.create_task(self._keep(Address.of(settings.AMQP_URL), settings.AMQP_MANAGEMENT_URL))

    async def stop(self) -> None:
        if self._task:
            if self._active:
                await self._active.finish()
            self._task.cancel()
            await asyncio.wait([self._task])
            self._task = None

    def reading(self) -> LinkReading | None:
        if not self._task:
            return None
        connection, active = self._connection, self._active if self._active and self._active.is_serving else None
        return LinkReading(
            "active" if active else "standing_by" if connection else "down",
            cause="" if connection else self._fault or "the server is connecting",
            is_blocked=bool(connection and connection.is_blocked),
            connections=active.clients.connection_count if active else 0,
            sessions=len(active.translator.context.broadcaster.sessions.of_user) if active else 0,
            requests=self._counts["requests"],
            broadcasts=self._counts["broadcasts"],
        )

    async def let_in(self, shown: Pass) -> bool:
        """Make a user's exchange and queues and leave its pass, unless it has too many connections."""
        if not self._task:
            return False
        while not (connection := self._connection):
            self._is_wanted.set()  # The broker is asking, so it is back.
            await self._is_connected.wait()
        try:
            if len(await self._management.connections_of(shown.user)) >= MAX_CONNECTIONS_PER_USER:
                return False
            await topology.declare_user(connection, self._management, shown.user)
            await connection.main.call(shown.binding(Queue.Bind))
        except BrokerError as error:
            if self._login_fault != str(error):
                logger.warning("Logins to the AMQP broker are refused: %s", error)
            self._login_fault = str(error)
            return False
        self._login_fault = ""
        return True

    async def _keep(self, address: Address, management_url: str) -> None:
        self._management = await asyncio.to_thread(Management, management_url, address)
        pause, loop = FIRST_PAUSE_SECONDS, asyncio.get_running_loop()
        try:
            while True:
                began = loop.time()
                await self._attempt(address)
                has_lasted = loop.time() > began + LONGEST_PAUSE_SECONDS
                pause = FIRST_PAUSE_SECONDS if has_lasted else min(2 * pause, LONGEST_PAUSE_SECONDS)
                self._is_wanted.clear()
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._is_wanted.wait(), pause)
        finally:
            await self._management.close()

    async def _attempt(self, address: Address) -> None:
        """Whatever ends the translator ends the connection too, so the broker marks what was not answered."""
        try:
            await self._serve(await Connection.open(address))
        except* HistoryChanged:
            logger.info("The log's history has changed, so the sessions of M7's API have ended")
        except* BrokerError as raised:
            if not (fault := str(_first(raised))).startswith("RESOURCE_LOCKED"):  # Another server was quicker.
                self._report(fault)
        except* (TooSlow, DatabaseError, DatabaseLost) as raised:
            logger.warning("The sessions of M7's API have ended: %s", type(_first(raised)).__name__)
        except* Exception:
            logger.exception("M7's API failed, so its sessions have ended")

    async def _serve(self, connection: Connection) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(_fail_with(connection))
                await topology.prepare(connection, self._management)
                self._connection = connection
                self._is_connected.set()
                # The lock is looked up first, as the broker would log each refusal.
                while await self._management.has_queue(topology.LOCK_QUEUE) or not _has_database():
                    self._report("")
                    await asyncio.sleep(STANDBY_SECONDS)
                await connection.main.call(Queue.Declare(queue=topology.LOCK_QUEUE, exclusive=True))
                tasks.create_task(_fail_without_database())
                self._active = Active(connection, self._management, self._counts)
                await self._active.run(on_serving=self._note_serving)
        finally:
            self._connection = self._active = None
            self._is_connected.clear()
            await connection.close()

    def _note_serving(self) -> None:
        self._report("")
        logger.info("This server now serves M7's API")

    def _report(self, fault: str) -> None:
        if fault and not self._fault:
            logger.warning("The AMQP broker cannot be used, and is tried again until it can: %s", fault)
        elif self._fault and not fault:
            logger.warning("The AMQP broker can be used again")
        self._fault = fault


async def _fail_with(connection: Connection) -> None:
    await connection.lost.wait()
    raise BrokerError(connection.cause)


def _has_database() -> bool:
    feed = service(Feed)
    return feed.is_healthy and feed.unanswered_seconds < UNHEALTHY_SECONDS


async def _fail_without_database() -> None:
    """The lock goes with the connection, which this ends."""
    now = asyncio.get_running_loop().time
    healthy_at = now()
    while now() <= healthy_at + UNHEALTHY_SECONDS:
        await asyncio.sleep(STANDBY_SECONDS)
        if _has_database():
            healthy_at = now()
    raise DatabaseLost


def _first(error: BaseException) -> BaseException:
    return _first(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
