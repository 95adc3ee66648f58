"""The open connections of all processes: each reports its own to a table, where operators see and close them."""

import asyncio
import secrets
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Protocol

import msgspec
from django.db import Error as DatabaseError
from django.db.models import Q, QuerySet

from base.clock import real_now
from base.errors import Refusal
from journal import audiences
from journal.feed import off_loop
from journal.journal import Journal
from journal.turn import Entry, Turn
from members.directory import Caller, require
from members.roles import Right
from stream import refusals
from stream.models import Consumer

MAX_CONSUMERS = 1_000
REPORT_SECONDS = 2.0
QUIET_SECONDS = 0.2
FORGOTTEN_AFTER = timedelta(seconds=15)
"""A server that has not reported for so long has died."""
DISMISSAL = "dismissal"


class Reporter(Protocol):
    def report(self) -> Consumer: ...

    def dismiss(self) -> None: ...


def listed() -> QuerySet[Consumer]:
    return Consumer.objects.filter(reported_at__gt=real_now() - FORGOTTEN_AFTER)


def find(consumer: str) -> Consumer:
    if row := listed().filter(id=consumer).first():
        return row
    raise refusals.UNKNOWN_CONSUMER()


def close(turn: Turn, *, actor: Caller, consumer: str) -> Consumer:
    """The account may connect again, unless its key is revoked or it is suspended."""
    require(turn, actor, Right.OPERATE)
    row = find(consumer)
    Consumer.objects.filter(id=row.id).delete()
    turn.audit("user.stream_connection_closed", actor=actor.code, subject=row.user_id, old={"client": row.client})
    turn.emit(audiences.STREAM, DISMISSAL, row.id)
    return row


class StreamConnections:
    """This process's connections. It lives in the event loop."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._server = secrets.token_hex(8)
        self._open: dict[str, Reporter] = {}
        self._changed = asyncio.Event()
        self._reporting: asyncio.Task[None] | None = None

    def check_room(self) -> None:
        if len(self._open) >= MAX_CONSUMERS:
            raise refusals.TOO_MANY_CONSUMERS(limit=MAX_CONSUMERS)

    def add(self, connection: Reporter) -> str:
        key = secrets.token_hex(8)
        self._open[key] = connection
        self.note_change()
        return key

    def remove(self, key: str) -> None:
        del self._open[key]
        self.note_change()

    def note_change(self) -> None:
        self._changed.set()
        if self._reporting is None or self._reporting.done():
            self._reporting = asyncio.create_task(self._report())

    def take(self, entries: list[Entry]) -> None:
        for entry in entries if self._open else ():
            if entry.type == DISMISSAL and (connection := self._open.get(msgspec.json.decode(entry.data))):
                connection.dismiss()

    async def stop(self) -> None:
        """Wait for the last report, which follows the last connection's end."""
        if self._reporting and not self._open:
            await self._reporting

    async def _report(self) -> None:
        while self._open or self._changed.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(REPORT_SECONDS):
                    await self._changed.wait()
            await asyncio.sleep(QUIET_SECONDS if self._open else 0)
            self._changed.clear()
            rows = [connection.report() for connection in self._open.values()]
            with suppress(Refusal, DatabaseError):  # The turn has logged it, and the next report makes up for it.
                await off_loop(partial(self._store, rows))

    def _store(self, rows: list[Consumer]) -> None:
        now = real_now()
        for row in rows:
            row.server, row.reported_at = self._server, now
        with self._journal.turn():
            Consumer.objects.filter(Q(server=self._server) | Q(reported_at__lte=now - FORGOTTEN_AFTER)).delete()
            Consumer.objects.bulk_create(rows)
