"""Live delivery: each process tails the log once and hands the events to its own sockets."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import AsyncGenerator, Callable, Collection
from contextlib import suppress
from functools import partial
from typing import TypeVar

from channels.db import database_sync_to_async
from django.db import Error as DatabaseError

from journal import audiences, queries
from journal.journal import Journal, read_head
from journal.models import Head
from journal.turn import Entry
from journal.wakeups import Wakeups

logger = logging.getLogger(__name__)

T = TypeVar("T")

POLL_SECONDS = 1.0
PAGE = 1_000
MAX_BUFFERED = 5_000
"""Events held for one follower. Past that it reads from the log instead, so it misses nothing."""
MAX_LAG_GROWTH = 250_000
"""How much further behind the log a follower may fall than it has been at best."""


class TooSlow(Exception):
    """A follower keeps falling further behind."""


class HistoryChanged(Exception):
    """The database has lost events that were handed out, as after a fail-over or a restore."""


async def off_loop(read: Callable[[], T]) -> T:
    """Run a query in a thread, leaving no connection open."""
    result: T = await database_sync_to_async(read, thread_sensitive=False)()
    return result


def _page(after: int, until: int, of: Collection[str]) -> list[Entry]:
    page = queries.events(after=after, until=until, of=of, limit=PAGE)
    if queries.oldest_since(until) > after:  # Housekeeping has overtaken the follower.
        raise TooSlow
    return page


def _seconds_since(instant: float | None) -> float:
    return 0.0 if instant is None else time.monotonic() - instant


class _Follower:
    def __init__(self) -> None:
        self.buffer: list[Entry] = []
        self.overflowed_at: int | None = None
        self.news = asyncio.Event()

    def take(self, entry: Entry) -> None:
        if self.overflowed_at is not None:
            return
        if len(self.buffer) < MAX_BUFFERED:
            self.buffer.append(entry)
        else:
            self.overflowed_at = entry.seq
        self.news.set()


class Feed:
    """Lives in the event loop. `seq` is the last event that it has handed out."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._followers: dict[str, set[_Follower]] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self.sockets_of: Counter[str] = Counter()
        self.seq = 0
        self._token = 0
        self._history = 0
        self.is_healthy = True
        self._asked_at: float | None = None
        self._caught_up_at: float | None = None
        self.listeners: list[Callable[[list[Entry]], object]] = []
        """Each gets every event once, in order."""

    @property
    def is_running(self) -> bool:
        return bool(self._tasks) and not self._tasks[0].done()

    @property
    def lag_seconds(self) -> float:
        """Every event older than this has been handed out. Up to `POLL_SECONDS` is no delay."""
        return _seconds_since(self._caught_up_at)

    @property
    def unanswered_seconds(self) -> float:
        """How long the current read of the log has waited for the database."""
        return _seconds_since(self._asked_at)

    async def start(self) -> None:
        self._caught_up_at = time.monotonic()
        head = await off_loop(read_head)
        self.seq, self._token = head.seq, head.token
        self._behind = asyncio.Event()
        self._wakeups = Wakeups(on_news=self._hear)
        loop = asyncio.get_running_loop()
        self._journal.on_commit = lambda token, entries: loop.call_soon_threadsafe(self._offer, token, entries)
        self._tasks = [asyncio.create_task(work) for work in (self._tail(), self._wakeups.run())]

    async def stop(self) -> None:
        self._journal.on_commit = None
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def follow(self, of: Collection[str], *, after: int) -> AsyncGenerator[list[Entry], None]:
        """Yield every event of these audiences after `after`: in order, none missed, none twice."""
        least_lag, history = max(0, self.seq - after), self._history
        while True:
            # The follower collects all after `joined_at`, while the log supplies what came before.
            follower, joined_at = _Follower(), self.seq
            for audience in of:
                self._followers.setdefault(audience, set()).add(follower)
            try:
                while after < joined_at:
                    least_lag = min(least_lag, self.seq - after)
                    if self.seq - after > least_lag + MAX_LAG_GROWTH:
                        raise TooSlow
                    page = await off_loop(partial(_page, after, joined_at, of))
                    self._check(history)
                    after = page[-1].seq if len(page) == PAGE else joined_at
                    if page:
                        yield page
                while follower.buffer or follower.overflowed_at is None:
                    await follower.news.wait()
                    self._check(history)
                    follower.news.clear()
                    batch, follower.buffer = [entry for entry in follower.buffer if entry.seq > after], []
                    if batch:
                        after = batch[-1].seq
                        yield batch
                after = max(after, follower.overflowed_at - 1)
            finally:
                for audience in of:
                    self._followers[audience].discard(follower)
                    if not self._followers[audience]:
                        del self._followers[audience]

    def _check(self, history: int) -> None:
        if history != self._history:
            raise HistoryChanged

    def _offer(self, token_before: int, entries: list[Entry]) -> None:
        """Take this process's own commit, which saves reading it back unless another came between."""
        self._wakeups.announce(entries[-1].seq)
        if (entries[0].seq - 1, token_before) == (self.seq, self._token):
            self._hand_out(entries)
        else:
            self._behind.set()

    def _hear(self, seq: int) -> None:
        if seq > self.seq:
            self._behind.set()

    def _hand_out(self, entries: list[Entry]) -> None:
        followers = self._followers
        of_every_member = followers.get(audiences.EVERY_MEMBER, ())
        of_every_trade = followers.get(audiences.EVERY_TRADE, ())
        entries = [entry for entry in entries if entry.seq > self.seq]
        for entry in entries:
            self.seq, self._token = entry.seq, entry.token
            for follower in followers.get(entry.audience, ()):
                follower.take(entry)
            if of_every_member and entry.audience.startswith(audiences.MEMBER_PREFIX):
                for follower in of_every_member:
                    follower.take(entry)
            if of_every_trade and entry.type == audiences.EVERY_TRADE:
                for follower in of_every_trade:
                    follower.take(entry)
        for listener in self.listeners:
            listener(entries)

    def _read_on(self, seq: int, token: int) -> list[Entry] | Head:
        """The events after this one or, if the log no longer has it, where the log stands."""
        page = queries.events(after=seq - 1, limit=PAGE)
        if seq and [(entry.seq, entry.token) for entry in page[:1]] != [(seq, token)]:
            return read_head()
        if any(entry.audience == audiences.PROCESSES and entry.seq > seq for entry in page):
            self._journal.refresh()
        return page

    def _start_anew(self, head: Head) -> None:
        logger.warning("The log has lost events that subscribers were sent. Their sockets are closed.")
        self.seq, self._token, self._history = head.seq, head.token, self._history + 1
        for followers in self._followers.values():
            for follower in followers:
                follower.news.set()

    async def _tail(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_SECONDS):
                    await self._behind.wait()
            self._behind.clear()
            self._asked_at = asked_at = time.monotonic()
            try:
                page = await off_loop(partial(self._read_on, self.seq, self._token))
            except DatabaseError as error:
                if self.is_healthy:
                    logger.error("Cannot read the event log: %s", error)
                self.is_healthy = False
                continue
            finally:
                self._asked_at = None
            self.is_healthy = True
            if isinstance(page, Head):
                self._start_anew(page)
                continue
            self._hand_out(page)
            if len(page) == PAGE:
                self._behind.set()
            else:
                self._caught_up_at = asked_at
