"""Live delivery: each process tails the log once and hands the events to its own sockets."""

import asyncio
import logging
import time
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import AsyncGenerator, Awaitable, Callable, Collection
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import TypeVar

from channels.db import database_sync_to_async
from django.db import Error as DatabaseError

from journal import audiences, queries
from journal.backends.postgresql.deadline import statement_limit
from journal.journal import Journal, read_head
from journal.jumps import Jumps
from journal.models import Head
from journal.turn import Entry
from journal.wakeups import Wakeups

logger = logging.getLogger(__name__)

T = TypeVar("T")

POLL_SECONDS = 1.0
READ_SECONDS = 10.0
"""PostgreSQL may take this long over a page of the log before the feed tries another connection."""
PAGE = 1_000
MAX_BUFFERED = 5_000
"""At most this many events are held for one follower. Past that it reads from the log instead, so it misses nothing."""
MAX_LAG_GROWTH = 250_000
"""A follower may fall this many events further behind the log than it has been at its best."""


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


class Progress:
    """This tells another task how far the consumer of `Feed.follow` has got."""

    def __init__(self) -> None:
        self.news = asyncio.Event()
        self._seq, self._moved = -1, asyncio.Event()

    def note(self, seq: int) -> None:
        self._seq = seq
        self._moved.set()

    async def reach(self, seq: int) -> None:
        """Wait until the consumer is done with its events up to one that the feed has handed out."""
        while self._seq < seq:
            self.news.set()  # A follower that has had no events since must still say so.
            self._moved.clear()
            await self._moved.wait()


class _Follower:
    def __init__(self, news: asyncio.Event) -> None:
        self.buffer: list[Entry] = []
        self.overflowed_at: int | None = None
        self.news = news

    def take(self, entries: list[Entry]) -> None:
        if self.overflowed_at is not None:
            return
        room = MAX_BUFFERED - len(self.buffer)
        self.buffer += entries[:room]
        if len(entries) > room:
            self.overflowed_at = entries[room].seq
        self.news.set()


class Feed:
    """The feed lives in the event loop. `seq` is the last event that it has handed out."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._followers: dict[str, set[_Follower]] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self.sockets_of: Counter[str] = Counter()
        self.seq = 0
        self._token = 0
        self._epoch = ""
        self.history = 0
        """This rises whenever the log has lost events that were handed out."""
        self.jumps = Jumps()
        self.is_healthy = True
        self._asked_at: float | None = None
        self._caught_up_at: float | None = None
        self.listeners: list[Callable[[list[Entry]], object]] = []
        """Each listener gets every event once, in order."""

    @property
    def is_running(self) -> bool:
        return bool(self._tasks) and not self._tasks[0].done()

    @property
    def lag_seconds(self) -> float:
        """Every event older than this has been handed out. Up to `POLL_SECONDS` is no delay."""
        return _seconds_since(self._caught_up_at)

    @property
    def unanswered_seconds(self) -> float:
        """Say how long the current read of the log has waited for the database."""
        return _seconds_since(self._asked_at)

    async def start(self) -> None:
        self._caught_up_at = time.monotonic()
        head = await off_loop(read_head)
        self.seq, self._token, self._epoch = head.seq, head.token, head.epoch
        self._behind, self._moved = asyncio.Event(), asyncio.Event()
        self._wakeups = Wakeups(on_news=self._hear)
        loop = asyncio.get_running_loop()
        self._journal.on_commit = lambda token, entries: loop.call_soon_threadsafe(self._offer, token, entries)
        self._tasks = [asyncio.create_task(work) for work in (self._tail(), self._wakeups.run())]

    async def stop(self) -> None:
        self._journal.on_commit = None
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def follow(
        self,
        of: Collection[str],
        *,
        after: int,
        read: Callable[..., Awaitable[list[Entry]]] = off_loop,
        progress: Progress | None = None,
    ) -> AsyncGenerator[list[Entry], None]:
        """Yield every event of these audiences after `after`: in order, none missed, none twice.

        `read` runs the queries for the events that are no longer in memory.
        """
        least_lag, history, progress = max(0, self.seq - after), self.history, progress or Progress()
        while True:
            # The follower collects the events after `joined_at`, while the log supplies what came before.
            follower, joined_at = _Follower(progress.news), self.seq
            for audience in of:
                self._followers.setdefault(audience, set()).add(follower)
            try:
                while after < joined_at:
                    least_lag = min(least_lag, self.seq - after)
                    if self.jumps.lag(after, newest=self.seq) > least_lag + MAX_LAG_GROWTH:
                        raise TooSlow
                    page = await read(partial(_page, after, joined_at, of))
                    self._check(history)
                    after = page[-1].seq if len(page) == PAGE else joined_at
                    if page:
                        yield page
                    progress.note(after)
                while follower.buffer or follower.overflowed_at is None:
                    await follower.news.wait()
                    self._check(history)
                    follower.news.clear()
                    batch, follower.buffer = follower.buffer[bisect_left(follower.buffer, (after + 1,)) :], []
                    after = max(after, self.seq if follower.overflowed_at is None else follower.overflowed_at - 1)
                    if batch:
                        yield batch
                    progress.note(after)
                after = max(after, follower.overflowed_at - 1)
            finally:
                for audience in of:
                    self._followers[audience].discard(follower)
                    if not self._followers[audience]:
                        del self._followers[audience]

    async def catch_up(self, seq: int) -> None:
        """Wait until an event that the caller has seen in the tables has been handed out."""
        while self.seq < seq:
            self._behind.set()
            self._moved.clear()
            await self._moved.wait()

    def change_history(self, head: Head) -> None:
        """Go on from the head of another history, once the sockets take no more commands. Call it outside the loop."""
        if self.is_running:
            asyncio.run_coroutine_threadsafe(self._change_history(head), self._tasks[0].get_loop()).result()

    async def _change_history(self, head: Head) -> None:
        sockets = set(self._followers.get(audiences.PROCESSES, ()))  # Every socket follows this audience.
        self._start_anew(head)
        with suppress(TimeoutError):
            async with asyncio.timeout(POLL_SECONDS):
                while not sockets.isdisjoint(self._followers.get(audiences.PROCESSES, ())):  # noqa: ASYNC110
                    await asyncio.sleep(0.001)

    def _check(self, history: int) -> None:
        if history != self.history:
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
        if not (entries := entries[bisect_left(entries, (self.seq + 1,)) :]):
            return
        self.seq, self._token = entries[-1].seq, entries[-1].token
        self._moved.set()
        parts: dict[_Follower, list[list[Entry]]] = defaultdict(list)
        for audience, own in self._by_audience(entries).items():
            for follower in self._followers[audience]:
                parts[follower].append(own)
        for follower, lists in parts.items():
            follower.take(lists[0] if len(lists) == 1 else sorted(chain.from_iterable(lists)))
        for listener in self.listeners:
            listener(entries)

    def _by_audience(self, entries: list[Entry]) -> dict[str, list[Entry]]:
        """Group the events by followed audience, so that a follower costs the same for any number of events."""
        followed, found = self._followers, defaultdict(list)
        for entry in entries:
            if entry.audience in followed:
                found[entry.audience].append(entry)
        if audiences.EVERY_MEMBER in followed:
            found[audiences.EVERY_MEMBER] = [e for e in entries if e.audience.startswith(audiences.MEMBER_PREFIX)]
        if audiences.EVERY_TRADE in followed:
            found[audiences.EVERY_TRADE] = [entry for entry in entries if entry.type == audiences.EVERY_TRADE]
        return {audience: own for audience, own in found.items() if own}

    def _read_on(self, seq: int, token: int) -> list[Entry] | Head:
        """Give the events from `seq` on, or the head if the log no longer has that event."""
        with statement_limit(READ_SECONDS):
            page = queries.events(after=seq - 1, limit=PAGE)
        if seq and [(entry.seq, entry.token) for entry in page[:1]] != [(seq, token)]:
            return read_head()
        if any(entry.audience == audiences.PROCESSES and entry.seq > seq for entry in page):
            self._journal.refresh()
        return page

    def _start_anew(self, head: Head) -> None:
        self.seq, self._token, self._epoch = head.seq, head.token, head.epoch
        self.history += 1
        self.jumps.forget()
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
            history = self.history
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
            if history != self.history:  # The page belongs to the history before.
                continue
            if isinstance(page, Head):
                if page.epoch == self._epoch:  # A new epoch was begun on purpose, as by a sandbox's reset.
                    logger.warning("The log has lost events that subscribers were sent. Their sockets are closed.")
                self._start_anew(page)
                continue
            self._hand_out(page)
            if len(page) == PAGE:
                self._behind.set()
            else:
                self._caught_up_at = asked_at
