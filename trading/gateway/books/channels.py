"""This module hands the feed's events to the books' channels, and paces the work of deriving the areas' views."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any, TypeAlias

import msgspec
from django.db import Error as DatabaseError

from base.units import price_text, quantity_text
from base.wire import encode
from journal import audiences
from journal.feed import POLL_SECONDS, Feed, HistoryChanged
from journal.journal import Journal
from journal.queries import head_seq
from journal.turn import Entry
from markets import quarters
from markets.listing import Listing
from members.admission import Admission
from trading import book_view, queries, schemas
from trading.book.order import BUY, SELL
from trading.book.order_book import SIGN
from trading.book.reach import BookKey
from trading.gateway.books.channel import Channel, Cursor
from trading.gateway.books.watched import Update, View, Watched

GATHER_SECONDS = 0.08
"""Changes are gathered for at most this long after an update, unless the update itself took more processor time."""
PAUSE_PER_WORK = 3
"""Below that, the pause is this many times as long as the update, so a quiet market's changes go out at once."""
BUSY_PAUSE_PER_WORK = 2.5
"""While commands are waiting, the pause is at least this many times the processor time, as orders come first."""
PARTY = "the book channels"

Read: TypeAlias = Callable[[Callable[[], Any]], Awaitable[Any]]


class _CapacityEvent(msgspec.Struct):
    start: datetime
    end: datetime


class _PhaseEvent(msgspec.Struct):
    contract: int


class BookChannels:
    """Only the event loop may use this."""

    def __init__(self, journal: Journal, feed: Feed, admission: Admission, *, is_busy: Callable[[], bool]) -> None:
        """`is_busy` says whether commands are waiting for their turn."""
        self._journal, self._feed, self._admission, self._is_busy = journal, feed, admission, is_busy
        self._history = feed.history
        self._books: dict[str, Watched] = {}
        """A book is found by what its areas' audiences have in common."""
        self._channels: dict[str, Channel] = {}
        self._due: set[Watched] = set()
        self._changed_spans: set[range] = set()
        self._order_event: Entry | None = None
        """This is the latest `order` event, which is the revision that causes the next `book` events."""
        self._ahead: dict[str, int] = {}
        """This has the last number of each closed channel that ran ahead of the feed. Its successor starts there."""
        self._news, self._awaited = asyncio.Event(), asyncio.Event()
        self._syncing: list[asyncio.Future[None]] = []
        """Each of these waits for an update that starts after it was added."""
        self._worker: asyncio.Task[None] | None = None

    async def join(self, key: BookKey, area: str, *, read: Read) -> tuple[bytes, Cursor]:
        """Give an encoded snapshot, and a cursor for what follows it, which the caller must close."""
        listed = self._journal.references[Listing].areas.get(area)
        market_area = listed.market_area if listed else await read(partial(self._market_area, key, area))
        book, channel, cursor = self._open(key, market_area)
        try:
            while True:
                cursor.skip_to_end()
                switches = channel.switches
                own: schemas.Book | None = await read(partial(self._own_book, key, area))
                if own:
                    await self._feed.catch_up(own.seq)
                    if channel.held is None and channel.switches == switches:
                        cursor.start_after(own.seq)
                        own.seq = cursor.seq
                        return encode(own), cursor
                if view := await self._view(book, market_area, cursor):
                    return await read(partial(_snapshot, key, area, market_area, view, cursor.seq)), cursor
        except BaseException:
            cursor.close()
            raise

    async def update(self) -> None:
        """Wait until every channel has the frames for the events handed out so far, and for the time by the clock."""
        if self._worker:
            self._syncing.append(updated := asyncio.Future[None]())
            self._news.set()
            self._awaited.set()
            await updated

    def take(self, entries: list[Entry]) -> None:
        self._check_history()
        if not (channels := self._channels):
            return
        own, changed_in = defaultdict(list), set[int]()
        for entry in entries:
            if entry.audience in channels:
                own[entry.audience].append(entry)
            if entry.type == "order":
                self._order_event = entry
            elif entry.type == "book":
                book = self._books.get(_without_area(entry.audience))
                if book and book.pending is not None:
                    if self._order_event and not (book.pending and book.pending[-1].seq > self._order_event.seq):
                        book.pending.append(self._order_event)
                    book.pending.append(entry)
                    self._due.add(book)
            elif entry.type == "phase":
                changed_in.add(msgspec.json.decode(entry.data, type=_PhaseEvent).contract)
            elif entry.audience == audiences.NETWORK:
                changed = msgspec.json.decode(entry.data, type=_CapacityEvent)
                self._changed_spans.add(range(*map(quarters.number_of, (changed.start, changed.end))))
            elif entry.audience == audiences.PROCESSES:
                self._due.update(self._books.values())
        if changed_in:  # A span may have any of those contracts in it.
            self._due.update(b for b in self._books.values() if b.key.last_contract or b.key.contract in changed_in)
        for audience, events in own.items():
            channels[audience].take(events)
            if channels[audience].held:
                self._due.add(self._books[_without_area(audience)])
        if self._due or self._changed_spans:
            self._news.set()

    def _open(self, key: BookKey, market_area: str) -> tuple[Watched, Channel, Cursor]:
        self._check_history()
        if not self._worker:
            self._news, self._awaited = asyncio.Event(), asyncio.Event()
            self._worker = asyncio.create_task(self._work())
        audience = audiences.book(key.contract, market_area, key.last_contract)
        key = BookKey(key.contract, key.last_contract or None)
        book = self._books.setdefault(_without_area(audience), Watched(key))
        channel = book.channels[market_area] = self._channels.setdefault(
            audience, Channel(self._ahead.pop(audience, 0))
        )
        return book, channel, Cursor(channel, partial(self._close, audience, channel))

    def _close(self, audience: str, channel: Channel) -> None:
        if channel.cursors or self._channels.get(audience) is not channel:
            return
        name, _, market_area = audience.rpartition(":")
        book = self._books[name]
        del self._channels[audience], book.channels[market_area]
        if channel.seq > self._feed.seq:
            self._ahead = {each: seq for each, seq in self._ahead.items() if seq > self._feed.seq}
            self._ahead[audience] = channel.seq
        if channel.held is not None:  # The next update forgets the area's view.
            self._due.add(book)
            self._news.set()
        if not book.channels:
            del self._books[name]
            self._due.discard(book)
        if not self._books:
            self._stop()

    def _market_area(self, key: BookKey, area: str) -> str:
        return queries.market_area_of_book(self._journal.refresh()[Listing], key, area)

    def _own_book(self, key: BookKey, area: str) -> schemas.Book | None:
        """Read an area's book, or only check that it exists if its view must be derived."""
        with self._journal.reading() as references:
            reaches = book_view.Reaches(references, self._journal.clock.now())
            listed = reaches.listing.areas.get(area)
            if listed and reaches.of(key).needs_view(listed.market_area):
                queries.market_area_of_book(reaches.listing, key, area)
                return None
            return queries.book(reaches, key, area)

    async def _view(self, book: Watched, market_area: str, cursor: Cursor) -> View | None:
        """Wait for the next update, which starts the cursor and gives the orders that the area then sees."""
        channel = book.channels[market_area]
        if channel.error:
            raise channel.error
        if channel.held is None and channel.cursors == {cursor}:  # Nobody has a book yet that the view must start from.
            channel.hold(self._feed.seq)
        answer = book.waiting[market_area][cursor] = asyncio.Future[View | None]()
        self._due.add(book)
        self._news.set()
        self._awaited.set()
        try:
            return await answer
        finally:
            del book.waiting[market_area][cursor]

    async def _work(self) -> None:
        try:
            while True:
                is_timed = any(book.closing_at for book in self._books.values())
                await _take_signal(self._news, GATHER_SECONDS if is_timed else None)
                await self._pause(await self._update_due())
        except Exception as error:  # Every subscriber raises it, so none is left with a frozen book.
            self._reset(error)

    async def _update_due(self) -> float:
        """Update the books that have changed, answer those who wait for that, and give the seconds to pause for."""
        syncing, seconds = len(self._syncing), 0.0
        for _ in range(2 if syncing else 1):  # A channel that one update switches gets its view from the next.
            if due := self._take_due():
                if (pause := await self._update(due)) is None:
                    return POLL_SECONDS
                seconds += pause
        for updated in self._syncing[:syncing]:
            if not updated.done():
                updated.set_result(None)
        del self._syncing[:syncing]
        return seconds

    async def _pause(self, seconds: float) -> None:
        """New subscribers are served meanwhile. A socket subscribes to one book at a time, and its commands wait.

        A `sync` ends the pause only in a sandbox. On a real exchange, nobody can make the books take more time.
        """
        until = time.monotonic() + seconds
        while (left := until - time.monotonic()) > 0 and not (self._syncing and self._journal.clock.is_driven):
            await _take_signal(self._awaited, left)
            if awaited := {book for book in self._due if any(book.waiting.values())}:
                self._due -= awaited
                await self._update(awaited)

    def _take_due(self) -> set[Watched]:
        listing, now = self._journal.references[Listing], self._journal.clock.now()
        due, spans, self._due, self._changed_spans = self._due, self._changed_spans, set(), set()
        for book in self._books.values():
            may_change = spans and book not in due and not (book.mirror and book.mirror.is_empty)
            has_new_capacity = may_change and _overlaps(book_view.quarters_of(listing, book.key), spans)
            if has_new_capacity or (book.closing_at and book.closing_at <= now):
                due.add(book)
        return due

    async def _update(self, books: set[Watched]) -> float | None:
        """Bring these books' views to the newest commit. Give the seconds to pause for, or None if that failed."""
        updates, began = [Update(book) for book in books], time.monotonic()
        try:
            seq = await self._admission.read(PARTY, partial(self._read, updates))
        except DatabaseError:  # The feed logs this.
            self._due.update(book for book in books if book.channels)
            self._news.set()
            return None
        await self._feed.catch_up(seq)
        for update in updates:
            update.collect(seq)
        worked = await self._admission.read(PARTY, partial(_derive, updates)) if any(b.mirror for b in books) else 0.0
        for update in updates:
            if update.publish(seq, handed_out=self._feed.seq) and update.book.channels:
                self._due.add(update.book)
                self._news.set()
        await asyncio.sleep(0)  # The subscribers write their frames, which is part of the work.
        least = worked * BUSY_PAUSE_PER_WORK if self._is_busy() else worked
        return max(least, min(GATHER_SECONDS, PAUSE_PER_WORK * (time.monotonic() - began)))

    def _read(self, updates: list[Update]) -> int:
        """Read the capacities from a snapshot. Its last event ends a commit, and the books are brought to just that."""
        with self._journal.reading() as references:
            reaches, seq = book_view.Reaches(references, self._journal.clock.now()), head_seq()
            for update in updates:
                update.read(reaches, seq)
        return seq

    def _check_history(self) -> None:
        if self._history != self._feed.history:
            self._history, self._ahead = self._feed.history, {}
            self._reset(HistoryChanged())

    def _reset(self, error: Exception) -> None:
        """End every subscription with an error."""
        for book in self._books.values():
            for market_area, channel in book.channels.items():
                channel.fail(error)
                for answer in book.waiting[market_area].values():
                    if not answer.done():
                        answer.set_exception(error)
        for updated in self._syncing:
            if not updated.done():
                updated.set_exception(error)
        self._stop()

    def _stop(self) -> None:
        if self._worker:
            self._worker.cancel()
        self._books, self._channels, self._due, self._changed_spans, self._worker = {}, {}, set(), set(), None
        self._syncing = []


async def _take_signal(signal: asyncio.Event, seconds: float | None) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await signal.wait()
    signal.clear()


def _overlaps(own: range, spans: set[range]) -> bool:
    return any(own.start < span.stop and span.start < own.stop for span in spans)


def _without_area(audience: str) -> str:
    return audience.rpartition(":")[0]


def _derive(updates: list[Update]) -> float:
    began = time.thread_time()
    for update in updates:
        update.derive()
    return time.thread_time() - began


def _snapshot(key: BookKey, area: str, market_area: str, view: View, seq: int) -> bytes:
    sides: dict[str, list[schemas.BookEntry]] = {BUY: [], SELL: []}
    for order, quantity in sorted(
        view.orders, key=lambda each: (-each[0].price * SIGN[each[0].side], each[0].priority)
    ):
        only_in = order.area_id if view.is_split else None
        sides[order.side].append(schemas.BookEntry(order.id, price_text(order.price), quantity_text(quantity), only_in))
    return encode(schemas.Book(seq, *key, area, market_area, sides[BUY], sides[SELL]))
