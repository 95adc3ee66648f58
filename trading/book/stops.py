"""Stop orders wait here until a trade in their book reaches their stop price."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Mapping
from heapq import heappop, heappush

from base.units import Price
from trading.book.order import BUY, SELL, Order
from trading.book.order_book import SIGN
from trading.book.trade import Trade


def is_reached(side: str, stop_price: Price, traded_at: Price) -> bool:
    return traded_at * SIGN[side] >= stop_price * SIGN[side]


def prices_set_by(trades: Iterable[Trade]) -> Iterator[tuple[str, Price]]:
    """Give the prices that can trigger stops, each with its market area. A trade across a border counts in both."""
    return ((area, trade.price) for trade in trades if trade.sets_price for area in trade.market_areas)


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
        return order.stop_price * SIGN[order.side], order.id


class StopChain:
    """A chain holds the stops that one command's trades have reached, until they enter. It looks at each stop once."""

    def __init__(self, stops: Mapping[str, Stops]) -> None:
        """`stops` are those of one contract, by market area."""
        self._stops = stops
        self._seen_below: dict[tuple[str, str], tuple[int, ...]] = {}
        self._reached: list[int] = []

    def add_reached(self, prices: Iterable[tuple[str, Price]]) -> None:
        for area, price in prices:
            for side, waiting in self._stops[area].sides.items() if area in self._stops else ():
                seen, below = self._seen_below.get((area, side), ()), (price * SIGN[side] + 1,)
                if below > seen:
                    self._seen_below[area, side] = below
                    for _, order_id in waiting[bisect_left(waiting, seen) : bisect_left(waiting, below)]:
                        heappush(self._reached, order_id)

    def pop(self) -> int | None:
        """Give the id of the reached stop that was entered first."""
        return heappop(self._reached) if self._reached else None
