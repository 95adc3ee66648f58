"""A watched book has subscribers in this process. It switches each area's channel between passing on and deriving."""

import asyncio
from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

from journal.turn import Entry
from trading import book_view
from trading.book.area_view import Seen
from trading.book.reach import NO_REACH, BookKey
from trading.gateway.books.channel import Channel, Cursor, take_until
from trading.gateway.books.mirror import Mirror


class View(NamedTuple):
    orders: list[Seen]
    is_split: bool


class Watched:
    def __init__(self, key: BookKey) -> None:
        self.key = key
        self.channels: dict[str, Channel] = {}
        self.mirror: Mirror | None = None
        """A book has a mirror only while capacity joins one of its watched areas to another, or a phase splits one."""
        self.pending: list[Entry] | None = None
        """These are the changes of all areas that the mirror has yet to take, with their `order` events, or None."""
        self.closing_at: datetime | None = None
        self.waiting: dict[str, dict[Cursor, asyncio.Future[View | None]]] = defaultdict(dict)
        """In each area, these new subscribers wait for the orders of its view."""


class Update:
    """An update brings a watched book's views to one commit. Only `read` and `derive` run off the event loop."""

    def __init__(self, book: Watched) -> None:
        self.book, self._channels, self._reach = book, dict(book.channels), NO_REACH
        self._holding = {area: c.held_after for area, c in book.channels.items() if c.held is not None}
        self._asked = {area: dict(waiting) for area, waiting in book.waiting.items() if waiting}
        self._entries: list[Entry] = []
        self._changes: dict[str, list[bytes]] = {}
        self._views: dict[str, View] = {}
        if book.pending is None:  # The events are collected from before the read, so that none falls between.
            book.pending = []

    def read(self, reaches: book_view.Reaches, seq: int) -> None:
        book = self.book
        self._reach = reaches.of(book.key)
        if not book.mirror and (self._holding or any(map(self._reach.needs_view, self._channels))):
            book.mirror = Mirror(book.key, book_view.all_orders(book.key), seq=seq)
        contract = reaches.listing.contracts.get(book.key.contract) if book.mirror else None
        book.closing_at = book_view.next_closing(reaches.network, contract, reaches.now) if contract else None

    def collect(self, seq: int) -> None:
        self._entries = take_until(self.book.pending or [], seq)

    def derive(self) -> None:
        if mirror := self.book.mirror:
            self._changes = mirror.advance(self._entries, self._reach, self._holding)
            asked = self._asked.keys() & mirror.views.keys()
            self._views = {area: View(mirror.views[area].orders(), area in mirror.split) for area in asked}

    def publish(self, seq: int, *, handed_out: int) -> bool:
        """Send the views as of event `seq`, switch the channels, and say whether the book needs another update."""
        book, has_switched = self.book, False
        for area, channel in self._channels.items():
            is_derived = self._reach.needs_view(area)
            if area in self._holding:
                channel.publish(self._changes[area], as_of=seq)
            elif is_derived:
                if channel.held is None:
                    channel.hold(handed_out)
                has_switched = True
                continue
            self._answer(area, seq)
            if area in self._holding and not is_derived:
                channel.release()
        if all(channel.held is None for channel in book.channels.values()):
            book.mirror = book.pending = book.closing_at = None
        return has_switched or bool(book.pending) or any(channel.held for channel in book.channels.values())

    def _answer(self, area: str, seq: int) -> None:
        """With no view, a new subscriber gets None, and reads the area's own book."""
        for cursor, answer in self._asked.get(area, {}).items():
            if not answer.done():
                if area in self._views:
                    cursor.skip_to_end()
                    cursor.start_after(seq)
                answer.set_result(self._views.get(area))
