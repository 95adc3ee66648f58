"""This source paces the books' updates. They run in a thread beside the other broadcasts, and hold none of them up."""

import asyncio
import time
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple, TypeVar

from django.db import Error as DatabaseError

from base.services import service
from journal import audiences
from journal.feed import POLL_SECONDS, Feed, TooSlow
from journal.memory import References
from journal.turn import Entry
from markets.listing import Listing
from markets.m7_names import Names
from members.admission import Admission
from pmi import groups
from pmi.broadcaster import Broadcaster
from pmi.messages.books.deltas import DELTA, Delta
from pmi.messages.books.market import Pending, PublicMarket, Shown, Wanted, Watch
from pmi.messages.books.tables import Tables
from pmi.requests import Context
from trading.gateway.books.channels import BUSY_PAUSE_PER_WORK, GATHER_SECONDS, PAUSE_PER_WORK

T = TypeVar("T")

MAX_UNSENT_CHANGES = 250_000
LOOK_SECONDS = 0.1
"""No event tells that a border has closed or that a session has begun, so the source looks this often."""
REPRICE_SECONDS = 1.0
"""An indicative price can change with no public event, as with hidden quantity, or once a kept one is out of date."""
LONGEST_PAUSE_SECONDS = 1.0
PARTY = "M7's books"
_CHANGING_TYPES = (audiences.EVERY_TRADE, "phase")


class _Asking(NamedTuple):
    wanted: Sequence[Wanted]
    answer: asyncio.Future[list[Shown]]


class Books:
    """Only the event loop may use this. While nobody gets any book, it holds no order and makes no query."""

    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster, self._feed = broadcaster, service(Feed)
        self._market = PublicMarket()
        self._tables: Tables | None = None
        self._pending: list[Pending] = []
        self._order_event = ""
        self._taken, self._updated_at = 0, 0.0
        self._asking: list[_Asking] = []
        self._news, self._moved = asyncio.Event(), asyncio.Event()
        self._is_collecting = False
        self._heard: list[tuple[int, str]] = []
        self._heard_as_of: tuple[int, References] | None = None

    async def take(self, entries: list[Entry]) -> None:
        self._taken = max(self._taken, entries[-1].seq) if entries else self._taken
        self._moved.set()
        if not (self._is_collecting or self._heard_books()):
            return
        self._is_collecting = True
        for entry in entries:
            if entry.type == "order":
                self._order_event = entry.data
            elif entry.type == "book":
                if self._order_event:  # A page of the log may begin between the two, in a commit before any login.
                    self._pending.append((entry, self._order_event))
                self._news.set()
            elif entry.type in _CHANGING_TYPES or entry.audience in (audiences.NETWORK, audiences.PROCESSES):
                self._news.set()
        if len(self._pending) > MAX_UNSENT_CHANGES:
            raise TooSlow

    async def shown(self, wanted: Sequence[Wanted]) -> list[Shown]:
        """Give books as of the next update, which has every commit so far. Later deltas follow their revisions."""
        self._asking.append(asking := _Asking(wanted, asyncio.Future()))
        self._news.set()
        return await asking.answer

    async def run(self, context: Context) -> None:
        self._taken = max(self._taken, self._feed.seq)
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(LOOK_SECONDS):
                    await self._news.wait()
            closing_at = self._market.closing_at
            has_closed = closing_at and closing_at <= self._broadcaster.journal.clock.now()
            may_lag = self._tables and self._tables.auctions and time.monotonic() > self._updated_at + REPRICE_SECONDS
            is_due = self._news.is_set() or has_closed or may_lag or not self._tables
            self._news.clear()
            if not (self._asking or self._heard_books()):
                self._tables, self._pending, self._order_event, self._is_collecting = None, [], "", False
                self._market.forget()
            elif is_due:
                await asyncio.sleep(await self._update(context))

    async def _update(self, context: Context) -> float:
        """Bring the books to the newest commit, and give the seconds to pause for, in which changes gather."""
        began, is_first = time.monotonic(), not self._tables
        self._updated_at = began
        asking, self._asking, self._is_collecting = self._asking, [], True
        watch = self._watch(wanted for each in asking for wanted in each.wanted)
        try:
            tables = await _in_thread(partial(Tables.read, self._broadcaster.journal, self._tables))
        except DatabaseError as error:  # The feed logs this.
            for each in asking:
                if not each.answer.done():
                    each.answer.set_exception(error)
            self._news.set()
            return POLL_SECONDS
        self._tables, events = tables, await self._events_until(tables.seq)

        def work() -> tuple[list[Delta], list[list[Shown]], float]:
            since, listing = time.thread_time(), tables.references[Listing]
            deltas = self._market.advance(tables, events, watch, is_first=is_first)
            tables.orders.clear()
            worked = 0.0 if is_first else time.thread_time() - since
            shown = [[book for one in each.wanted for book in self._market.shown(listing, one)] for each in asking]
            return deltas, shown, worked

        deltas, shown, worked = await _in_thread(work)
        for delta in deltas:
            self._broadcaster.send_encoded(delta.group, DELTA, delta.body, delta.encoding)
            await context.broker.drain()
        for each, books in zip(asking, shown, strict=True):
            if not each.answer.done():
                each.answer.set_result(books)
        gathering = min(GATHER_SECONDS, PAUSE_PER_WORK * (time.monotonic() - began))
        return max(gathering, min(LONGEST_PAUSE_SECONDS, BUSY_PAUSE_PER_WORK * worked))

    async def _events_until(self, seq: int) -> list[Pending]:
        """Wait for the events that the tables have. The sources before this one have then announced their spans."""
        await self._feed.catch_up(seq)
        while self._taken < seq:
            self._moved.clear()
            await self._moved.wait()
        count = bisect_right(self._pending, seq, key=lambda pending: pending[0].seq)
        events, self._pending = self._pending[:count], self._pending[count:]
        return events

    def _heard_books(self) -> list[tuple[int, str]]:
        """Give each product and delivery area whose deltas somebody gets."""
        broadcaster, references = self._broadcaster, self._broadcaster.references
        version, known = self._heard_as_of or (0, None)
        if version != broadcaster.sessions.version or known is not references:
            self._heard_as_of = broadcaster.sessions.version, references
            products = references[Listing].products.values() if broadcaster.sessions.of_user else ()
            every = (groups.of_books(references[Names], each, area) for each in products for area in each.areas)
            self._heard = [(g.product, g.area) for g in every if g.product and g.area and broadcaster.is_heard(g)]
        return self._heard

    def _watch(self, asked: Iterable[Wanted]) -> Watch:
        references = self._broadcaster.references
        listing, names = references[Listing], references[Names]
        watch: dict[int, dict[str, list[groups.Group]]] = defaultdict(lambda: defaultdict(list))
        for product, area in sorted({*self._heard_books(), *((w.product, area) for w in asked for area in w.areas)}):
            if listed := listing.areas.get(area):
                watch[product][listed.market_area].append(groups.of_books(names, listing.products[product], area))
        return watch


async def _in_thread(work: Callable[[], T]) -> T:
    return await service(Admission).read(PARTY, work)
