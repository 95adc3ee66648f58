"""A market area that has capacity to others sees their books too, merged with its own by price and then by time."""

from collections.abc import Iterator, Mapping
from functools import partial
from heapq import heappop, merge
from itertools import accumulate, takewhile

from base.units import Price, Quantity
from markets.network.routing import Available, Router
from trading.book.order import BUY, SELL, Order
from trading.book.order_book import SIGN, Book, Slice, meet

_OPPOSITE = {BUY: SELL, SELL: BUY}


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


class MergedBook:
    """A merged book answers as a `Book` does. It changes neither its books nor the capacity."""

    def __init__(self, books: Mapping[str, Book], *, home: str, available: Available, lot: Quantity) -> None:
        self._books, self._new_reach = books, partial(_Reach, available, home, lot)

    def fills(self, incoming: Order, *, at_most: int) -> list[tuple[Order, Quantity]]:
        """Give the resting orders that an incoming one would meet. One that cannot be reached is passed over."""
        reach, side = self._new_reach(), _OPPOSITE[incoming.side]
        return meet(incoming, partial(self._in_order, side, reach), at_most=at_most, carry=reach.take)

    def seen(self, side: str) -> Iterator[tuple[Order, Quantity]]:
        """Give one side's orders, each with its shown quantity cut to the capacity that the better ones leave."""
        reach = self._new_reach()
        for order in self._in_order(side, reach, []):
            if quantity := reach.take(order, order.shown):
                yield order, quantity

    def shows(self, side: str, price: Price, quantity: Quantity) -> bool:
        return any(total >= quantity for total in accumulate(seen for _, seen in self._seen_within(side, price)))

    def within_limit(self, side: str, price: Price) -> Iterator[Order]:
        return (order for order, _ in self._seen_within(side, price))

    def _seen_within(self, side: str, price: Price) -> Iterator[tuple[Order, Quantity]]:
        sign = SIGN[_OPPOSITE[side]]
        return takewhile(lambda seen: seen[0].price * sign >= price * sign, self.seen(_OPPOSITE[side]))

    def _in_order(self, side: str, reach: _Reach, new_slices: list[Slice]) -> Iterator[Order]:
        """Flows to or from home never open a way that was cut off, so such an area's later orders are not read."""
        sign = SIGN[side]
        reachable = (takewhile(reach.is_open_to, book.resting(side)) for book in self._books.values())
        for order in merge(*reachable, key=lambda order: (-order.price * sign, order.priority)):
            while new_slices and -new_slices[0][0] > order.price * sign:
                yield heappop(new_slices)[2]
            yield order
        while new_slices:
            yield heappop(new_slices)[2]
