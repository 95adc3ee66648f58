"""One order book: price, then time."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import accumulate, takewhile
from typing import TypeAlias

from msgspec.structs import replace

from base.units import Price, Quantity
from trading.order import BUY, SELL, Order

_Slice: TypeAlias = tuple[int, int, Order]
"""An iceberg's next slice, after its negated rank and its place in time."""


def _after(order: Order, traded: Quantity) -> Order:
    price, shown = order.slice_after(traded)
    return replace(order, price=price, shown=shown, quantity=order.quantity - traded)


class _Side:
    """Levels by rank: a bid's price, or an ask's negated, so the best is last on either side."""

    __slots__ = ("levels", "ranks", "sign", "unsorted")

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.ranks: list[int] = []
        self.levels: dict[int, dict[int, Order]] = {}
        """Each by priority. The garbage collector skips a plain dict of orders, but would walk an OrderedDict."""
        self.unsorted: set[int] = set()
        """The ranks of levels where an undone command has given an order its old priority back."""

    def in_turn(self, new_slices: list[_Slice]) -> Iterator[Order]:
        """The orders by priority. Slices that join the heap meanwhile come at the back of their levels."""
        for rank in reversed(self.ranks):
            while new_slices and -new_slices[0][0] > rank:
                yield heappop(new_slices)[2]
            if rank in self.unsorted:
                self.unsorted.remove(rank)
                self.levels[rank] = dict(sorted(self.levels[rank].items()))
            yield from self.levels[rank].values()
        while new_slices:
            yield heappop(new_slices)[2]


class Book:
    def __init__(self) -> None:
        bids, asks = _Side(1), _Side(-1)
        self._own = {BUY: bids, SELL: asks}
        self._opposite = {BUY: asks, SELL: bids}

    @property
    def is_empty(self) -> bool:
        return not any(side.ranks for side in self._own.values())

    def best_price(self, side: str) -> Price | None:
        own = self._own[side]
        return own.ranks[-1] * own.sign if own.ranks else None

    def put(self, order: Order) -> None:
        """Rest an order at its priority, in place of any earlier revision there."""
        side = self._own[order.side]
        rank, priority = order.price * side.sign, order.priority
        level = side.levels.get(rank)
        if level is None:
            side.levels[rank] = {priority: order}
            insort(side.ranks, rank)
            return
        if priority not in level and priority < next(reversed(level)):
            side.unsorted.add(rank)
        level[priority] = order

    def remove(self, order: Order) -> None:
        side = self._own[order.side]
        rank = order.price * side.sign
        level = side.levels[rank]
        del level[order.priority]
        if not level:
            del side.levels[rank], side.ranks[bisect_left(side.ranks, rank)]
            side.unsorted.discard(rank)

    def fills(self, incoming: Order, *, at_most: int) -> list[tuple[Order, Quantity]]:
        """The resting orders that an incoming one would meet, each as it would stand by then. Changes nothing.

        An incoming iceberg trades with all of its quantity, unless each of its slices has a price of its own.
        """
        opposite = self._opposite[incoming.side]
        sign = opposite.sign
        if not opposite.ranks or opposite.ranks[-1] < incoming.price * sign:
            return []
        if incoming.peak and not incoming.peak_price_delta:
            incoming = replace(incoming, shown=incoming.quantity)
        fills: list[tuple[Order, Quantity]] = []
        new_slices: list[_Slice] = []
        for resting in opposite.in_turn(new_slices):
            while resting.price * sign >= incoming.price * sign:
                quantity = min(incoming.shown, resting.shown)
                fills.append((resting, quantity))
                if quantity == incoming.quantity or len(fills) == at_most:
                    return fills
                incoming, is_used_up = _after(incoming, quantity), quantity == resting.shown
                if quantity < resting.quantity:
                    resting = _after(resting, quantity)
                    if is_used_up:
                        heappush(new_slices, (-resting.price * sign, len(fills), resting))
                if is_used_up:
                    break
            else:
                break
        return fills

    def shows(self, side: str, price: Price, quantity: Quantity) -> bool:
        """Whether the public can see that much for an incoming order of this side and limit."""
        totals = accumulate(resting.shown for resting in self.within_limit(side, price))
        return any(total >= quantity for total in totals)

    def within_limit(self, side: str, price: Price) -> Iterator[Order]:
        """The resting orders that an incoming order of this side and limit accepts, in priority order."""
        opposite = self._opposite[side]
        return takewhile(lambda resting: resting.price * opposite.sign >= price * opposite.sign, opposite.in_turn([]))

    def resting(self, side: str) -> Iterator[Order]:
        """One side in priority order."""
        return self._own[side].in_turn([])
