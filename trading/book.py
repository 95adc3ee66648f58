"""One order book: price, then time."""

from bisect import bisect_left, insort
from collections import OrderedDict
from collections.abc import Iterator

from base.units import Price, Quantity
from trading.order import BUY, SELL, Order


class _Side:
    """Levels by rank: a bid's price, or an ask's negated, so the best is last on either side."""

    __slots__ = ("levels", "ranks", "sign")

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.ranks: list[int] = []
        self.levels: dict[int, OrderedDict[int, Order]] = {}


class Book:
    def __init__(self) -> None:
        bids, asks = _Side(1), _Side(-1)
        self._own = {BUY: bids, SELL: asks}
        self._opposite = {BUY: asks, SELL: bids}

    def put(self, order: Order) -> None:
        """Rest an order at its priority, in place of any earlier revision there."""
        side = self._own[order.side]
        rank, priority = order.price * side.sign, order.priority
        level = side.levels.get(rank)
        if level is None:
            side.levels[rank] = OrderedDict({priority: order})
            insort(side.ranks, rank)
        elif priority in level or priority > next(reversed(level)):
            level[priority] = order
        else:  # An undone command gives an order its old place back.
            ahead = []
            while next(iter(level)) < priority:
                ahead.append(level.popitem(last=False))
            for place, resting in [(priority, order), *reversed(ahead)]:
                level[place] = resting
                level.move_to_end(place, last=False)

    def remove(self, order: Order) -> None:
        side = self._own[order.side]
        rank = order.price * side.sign
        level = side.levels[rank]
        del level[order.priority]
        if not level:
            del side.levels[rank], side.ranks[bisect_left(side.ranks, rank)]

    def fills(self, *, side: str, price: Price, quantity: Quantity) -> list[tuple[Order, Quantity]]:
        """The resting orders that an incoming one would meet, and how much of each. Changes nothing."""
        opposite = self._opposite[side]
        worst_rank = price * opposite.sign
        fills = []
        for rank in reversed(opposite.ranks):
            if rank < worst_rank:
                break
            for resting in opposite.levels[rank].values():
                fills.append((resting, min(quantity, resting.quantity)))
                quantity -= resting.quantity
                if quantity <= 0:
                    return fills
        return fills

    def resting(self, side: str) -> Iterator[Order]:
        """One side in priority order."""
        own = self._own[side]
        for rank in reversed(own.ranks):
            yield from own.levels[rank].values()
