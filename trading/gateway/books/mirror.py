"""A mirror keeps all areas' books of one contract or span in memory, from their events, and derives each area's view.

It is loaded once. After that its work goes with the orders that change and the foreign ones within the capacity.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from functools import lru_cache
from itertools import chain
from typing import Any

import msgspec
from msgspec.structs import replace

from base.units import millionths, price_text, quantity_text
from base.wire import encode
from journal.turn import Entry
from trading.book.area_view import AreaView, Seen, Step
from trading.book.order import BUY, SELL, Order
from trading.book.order_book import Book
from trading.book.reach import NO_REACH, BookKey, Reach, resting_order
from trading.gateway.books.channel import take_until
from trading.schemas import BookChange

decode_change = msgspec.json.Decoder(BookChange).decode


class _OrderEvent(msgspec.Struct, gc=False):
    """Nothing else of a private `order` event is read. The area is public while orders meet only within theirs."""

    area: str


_decode_order = msgspec.json.Decoder(_OrderEvent).decode
_amount = lru_cache(maxsize=16_384)(millionths)


class Mirror:
    """One thread at a time may use a mirror."""

    def __init__(self, key: BookKey, orders: Iterable[Order], *, seq: int) -> None:
        self._key, self._loaded_at, self._reach = key, seq, NO_REACH
        self._orders = {order.id: order for order in orders}
        self._books: dict[str, Book] = defaultdict(Book)
        self._changed: dict[str, dict[int, Seen]] = defaultdict(dict)
        """This has each area's changes since the views were last derived, by priority."""
        self.views: dict[str, AreaView] = {}
        self._new_views: set[str] = set()
        self.split: frozenset[str] = frozenset()
        """In these views, each order trades only within its delivery area."""
        self._order_event = ""
        for order in self._orders.values():
            self._books[order.market_area_id].put(order)

    @property
    def is_empty(self) -> bool:
        """Say whether no area has an order. No change of capacity can then change a view."""
        return not self._orders

    def advance(self, entries: list[Entry], reach: Reach, areas: Mapping[str, int]) -> dict[str, list[bytes]]:
        """Take the events up to the end of a commit, and give the encoded changes of each of these areas' views.

        An `order` event must precede each addition.
        Each area comes with the event up to which it was sent its own book's changes. A new view starts from there.
        """
        self.keep_views(areas)
        for area in sorted(areas.keys() - self.views.keys(), key=areas.__getitem__):
            self._apply(take_until(entries, areas[area]))
            self.add_view(area)
        self._apply(entries)
        return {area: [self._encoded(area, step) for step in steps] for area, steps in self.derive(reach).items()}

    def keep_views(self, areas: Container[str]) -> None:
        self.views = {area: view for area, view in self.views.items() if area in areas}

    def add_view(self, area: str) -> None:
        """Start a view with the area's own orders. The foreign ones are added when it is next derived."""
        self.views[area] = AreaView(chain.from_iterable(map(self._books[area].resting, (BUY, SELL))))
        self._new_views.add(area)
        self.split -= {area}

    def derive(self, reach: Reach) -> dict[str, list[Step]]:
        """Give the steps that bring each view up to date. The changes so far must end with a commit.

        When a view is split by delivery area or made whole again, each order that stays in it gets a `change`.
        """
        was_split, self.split = self.split, frozenset(filter(reach.is_split, self.views))
        changed, self._changed = self._changed, defaultdict(dict)
        new, self._new_views = self._new_views, set()
        moved = {(area, order.side) for area, own in changed.items() for order, _ in own.values()}
        has_new_reach, self._reach = reach != self._reach, reach
        found = {}
        for area, view in self.views.items():
            changes = list(changed[area].values())
            if has_new_reach or reach.joins(area):
                abroad = {other: book for other, book in self._books.items() if other != area and not book.is_empty}
                sides = {side for other, side in moved if other != area}
                for side in (BUY, SELL):
                    if has_new_reach or area in new or side in sides:
                        changes += view.foreign_changes(side, reach.seen(abroad, area, side) if abroad else ())
            found[area] = steps = view.apply(changes) if changes else []
            if (area in was_split) != (area in self.split):
                told = {order.priority for _, order, _ in steps}
                steps += [("change", *seen) for seen in view.orders() if seen[0].priority not in told]
        return found

    def _apply(self, entries: list[Entry]) -> None:
        for entry in entries:
            if entry.type == "order":
                self._order_event = entry.data
            elif entry.seq > self._loaded_at:
                change = decode_change(entry.data)
                more = {"area_id": _decode_order(self._order_event).area} if change.action == "add" else {}
                self.change(change, entry.seq, **more)

    def change(self, change: BookChange, seq: int, **more: Any) -> None:
        """An order is added in the event that gives it its place in time, so that event's number is its priority.

        An order that is added also gets the fields in `more`.
        """
        book, shown = self._books[change.market_area], _amount(change.quantity)
        if change.action == "remove":
            order, shown = self._orders.pop(change.id), 0
            book.remove(order)
        else:
            if change.action == "add":
                public = change.id, change.market_area, change.side, _amount(change.price), shown, seq
                order = resting_order(*public, restriction="AON" if change.all_or_none else "NON", **more)
            else:
                order = replace(self._orders[change.id], shown=shown)
            self._orders[order.id] = order
            book.put(order)
        self._changed[change.market_area][order.priority] = order, shown

    def _encoded(self, area: str, step: Step) -> bytes:
        """A change names the area that sees the order, and never the one where it rests."""
        (action, order, quantity), (contract, last_contract) = step, self._key
        terms = order.id, order.side, price_text(order.price), quantity_text(quantity)
        only_in = order.area_id if area in self.split and action != "remove" else None
        return encode(BookChange(action, contract, area, *terms, last_contract, order.is_whole, only_in))
