"""Stop orders wait here until a trade in their book reaches their stop price."""

from bisect import bisect_left, insort
from collections.abc import Iterable
from heapq import heappop, heappush

from base.units import Price
from trading.book.order import BUY, SELL, Order
from trading.book.trade import Trade

_SIGN = {BUY: 1, SELL: -1}


def is_reached(side: str, stop_price: Price, traded_at: Price) -> bool:
    return traded_at * _SIGN[side] >= stop_price * _SIGN[side]


class Stops:
    """These are one book's waiting stops. Each side starts with the stop that is reached first."""

    def __init__(self) -> None:
        self.sides: dict[str, list[tuple[int, int]]] = {BUY: [], SELL: []}

    def put(self, order: Order) -> None:
        insort(self.sides[order.side], self._entry(order))

    def remove(self, order: Order) -> None:
        waiting = self.sides[order.side]
        del waiting[bisect_left(waiting, self._entry(order))]

    @staticmethod
    def _entry(order: Order) -> tuple[int, int]:
        assert order.stop_price is not None
        return order.stop_price * _SIGN[order.side], order.id


class StopChain:
    """A chain holds the stops that one command's trades have reached, until they enter. It looks at each stop once."""

    def __init__(self, stops: Stops) -> None:
        self._stops = stops
        self._seen_below: dict[str, tuple[int, ...]] = dict.fromkeys(_SIGN, ())
        self._reached: list[int] = []

    def add_reached(self, trades: Iterable[Trade]) -> None:
        for price in (trade.price for trade in trades if trade.sets_price):
            for side, sign in _SIGN.items():
                waiting, seen, below = self._stops.sides[side], self._seen_below[side], (price * sign + 1,)
                if below > seen:
                    self._seen_below[side] = below
                    for _, order_id in waiting[bisect_left(waiting, seen) : bisect_left(waiting, below)]:
                        heappush(self._reached, order_id)

    def pop(self) -> int | None:
        """Give the id of the reached stop that was entered first."""
        return heappop(self._reached) if self._reached else None
