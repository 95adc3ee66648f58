"""A market area that has capacity to others sees their books too, merged with its own by price and then by time."""

from collections.abc import Iterator, Mapping
from functools import partial
from heapq import heappop, merge
from itertools import accumulate, takewhile
from typing import Protocol

from base.units import Price, Quantity
from markets.network.funnel import Funnel
from markets.network.routing import Available, Router
from trading.book.order import BUY, SELL, Order
from trading.book.order_book import SIGN, Slice, meet

OPPOSITE = {BUY: SELL, SELL: BUY}


class Resting(Protocol):
    """This is all that is needed of one area's book, which may be in memory or in the tables."""

    def resting(self, side: str) -> Iterator[Order]: ...


class _Reach:
    """This is the capacity that one pass over a side has left between its home area and the resting orders."""

    def __init__(self, available: Available, home: str, lot: Quantity) -> None:
        self._router, self._home, self._lot = Router(available), home, lot

    def is_open_to(self, resting: Order) -> bool:
        return resting.market_area_id == self._home or not self._router.is_cut_off(*self._ends(resting), self._lot)

    def take(self, resting: Order, wanted: Quantity) -> Quantity:
        if resting.market_area_id == self._home:
            return wanted
        return self._router.send(*self._ends(resting), wanted, wanted if resting.is_whole else self._lot)

    def _ends(self, resting: Order) -> tuple[str, str]:
        """Power flows from the seller's area to the buyer's."""
        return (self._home, resting.market_area_id) if resting.side == BUY else (resting.market_area_id, self._home)


class _QuickReach:
    """This gives the same quantities as `_Reach`, and is quicker for a pass over many foreign orders."""

    def __init__(self, available: Available, home: str, lot: Quantity, side: str) -> None:
        self._funnel, self._home, self._lot = Funnel(available, home, is_inward=side == SELL), home, lot

    def is_open_to(self, resting: Order) -> bool:
        return not self._funnel.is_cut_off(resting.market_area_id, self._lot)

    def take(self, resting: Order, wanted: Quantity) -> Quantity:
        if resting.market_area_id == self._home:
            return wanted
        return self._funnel.send(resting.market_area_id, wanted, wanted if resting.is_whole else self._lot)


class MergedBook:
    """A merged book answers as a `Book` does. It changes neither its books nor the capacity."""

    def __init__(self, books: Mapping[str, Resting], *, home: str, available: Available, lot: Quantity) -> None:
        self._books, self._available, self._terms = books, available, (available, home, lot)

    def fills(self, incoming: Order, *, at_most: int) -> list[tuple[Order, Quantity]]:
        """Give the resting orders that an incoming one would meet. One that cannot be reached is passed over."""
        reach, side = _Reach(*self._terms), OPPOSITE[incoming.side]
        return meet(incoming, partial(self._in_order, side, reach), at_most=at_most, carry=reach.take)

    def seen(self, side: str) -> Iterator[tuple[Order, Quantity]]:
        """Give one side's orders, each with its shown quantity cut to the capacity that the better ones leave."""
        is_cut_below_flow = any(spare < 0 for links in self._available.values() for spare in links.values())
        reach = _Reach(*self._terms) if is_cut_below_flow else _QuickReach(*self._terms, side)
        for order in self._in_order(side, reach, []):
            if quantity := reach.take(order, order.shown):
                yield order, quantity

    def shows(self, side: str, price: Price, quantity: Quantity) -> bool:
        return any(total >= quantity for total in accumulate(seen for _, seen in self._seen_within(side, price)))

    def within_limit(self, side: str, price: Price) -> Iterator[Order]:
        return (order for order, _ in self._seen_within(side, price))

    def _seen_within(self, side: str, price: Price) -> Iterator[tuple[Order, Quantity]]:
        sign = SIGN[OPPOSITE[side]]
        return takewhile(lambda seen: seen[0].price * sign >= price * sign, self.seen(OPPOSITE[side]))

    def _in_order(self, side: str, reach: _Reach | _QuickReach, new_slices: list[Slice]) -> Iterator[Order]:
        """Flows to or from home never open a way that was cut off, so such an area's later orders are not read."""
        sign = SIGN[side]
        reachable = (takewhile(reach.is_open_to, book.resting(side)) for book in self._books.values())
        for order in merge(*reachable, key=lambda order: (-order.price * sign, order.priority)):
            while new_slices and -new_slices[0][0] > order.price * sign:
                yield heappop(new_slices)[2]
            yield order
        while new_slices:
            yield heappop(new_slices)[2]
