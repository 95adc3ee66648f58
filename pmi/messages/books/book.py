"""A public book is the mirror of one contract or span, whose orders have the ids and times that M7's clients see."""

from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from base.units import Price, millionths
from trading import book_view
from trading.book.area_view import Seen
from trading.book.order import Order
from trading.book.reach import NO_REACH, BookKey
from trading.gateway.books.mirror import Mirror
from trading.schemas import BookChange

MILLISECOND = timedelta(milliseconds=1)


class _Renewal(msgspec.Struct, gc=False):
    id: int


class _OrderEvent(msgspec.Struct, gc=False):
    """Nothing else of a private `order` event is read, so nothing else can reach the public."""

    id: int
    area: str
    entered_at: datetime
    placed_at: datetime | None = None
    m7: _Renewal | None = None


_decode_order = msgspec.json.Decoder(_OrderEvent).decode


class Change(NamedTuple):
    seq: int
    change: BookChange
    order_event: str
    """This is the data of the last `order` event before the change, which is the revision that caused it."""


class PublicBook:
    def __init__(self, key: BookKey, product: int, orders: Iterable[Order] = ()) -> None:
        """The orders must come oldest first."""
        self.key, self.product = key, product
        self._last_at_price: dict[tuple[str, Price], tuple[datetime, int]] = {}
        self.mirror = Mirror(key, map(self._stamped, orders), seq=0)
        self.reach, self.quarters = NO_REACH, range(0)
        self.closing_at: datetime | None = None

    def read_reach(self, reaches: book_view.Reaches) -> None:
        self.reach, contract = reaches.of(self.key), reaches.listing.contracts.get(self.key.contract)
        if contract and contract.product.cross_border:
            self.quarters = book_view.quarters_of(reaches.listing, self.key)
            self.closing_at = book_view.next_closing(reaches.network, contract, reaches.now)
        else:
            self.quarters, self.closing_at = range(0), None

    def watch(self, market_areas: Collection[str]) -> None:
        """Have views of just these areas. A new one starts as the book is now, which its clients must ask for."""
        self.mirror.keep_views(market_areas)
        if new := [area for area in market_areas if area not in self.mirror.views]:
            for area in new:
                self.mirror.add_view(area)
            self.mirror.derive(self.reach)

    def seen_from(self, market_area: str, area: str | None) -> list[Seen]:
        """Give a copy of what one delivery area of a watched market area sees."""
        orders = self.mirror.views[market_area].orders()
        return [seen for seen in orders if seen[0].area_id == area] if market_area in self.mirror.split else orders

    def take(self, changes: Iterable[Change]) -> None:
        for seq, change, order_event in changes:
            if change.action == "add":
                order = _decode_order(order_event)
                m7_id = order.m7.id if order.m7 else order.id
                at = self._place(change.side, millionths(change.price), order.placed_at or order.entered_at, m7_id)
                self.mirror.change(change, seq, m7_id=m7_id, placed_at=at, area_id=order.area)
            else:
                self.mirror.change(change, seq)

    def _stamped(self, order: Order) -> Order:
        m7_id = order.m7_id or order.id
        at = self._place(order.side, order.price, order.placed_at or order.entered_at, m7_id)
        return replace(order, m7_id=m7_id, placed_at=at)

    def _place(self, side: str, price: Price, at: datetime, m7_id: int) -> datetime:
        """Give the entry time of an order that goes to the back of its price.

        Clients sort by time and then by id. A turn's orders share their time, and an iceberg's next slice or a
        reactivated order has an old id. So an order that would jump the queue is shown a millisecond later.
        """
        at = at.replace(microsecond=at.microsecond // 1_000 * 1_000)
        if (last := self._last_at_price.get((side, price))) and (at, m7_id) < last:
            at = last[0] if m7_id >= last[1] else last[0] + MILLISECOND
        self._last_at_price[side, price] = at, m7_id
        return at
