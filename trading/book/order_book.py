"""An order book ranks its orders by price, then by time, and works out which of them an incoming order meets."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import accumulate, takewhile
from typing import TypeAlias

from msgspec.structs import replace

from base.units import Price, Quantity
from trading.book.order import BUY, SELL, Order

SIGN = {BUY: 1, SELL: -1}
"""A price times its side's sign is its rank, which is highest for the best order."""

Slice: TypeAlias = tuple[int, int, Order]
"""This heap entry holds the negated rank, the place in time and the order of an iceberg's next slice."""


def after_fill(order: Order, traded: Quantity) -> Order:
    price, shown = order.slice_after(traded)
    return replace(order, price=price, shown=shown, quantity=order.quantity - traded)


def meet(
    incoming: Order,
    in_order: Callable[[list[Slice]], Iterator[Order]],
    *,
    at_most: int,
    carry: Callable[[Order, Quantity], Quantity] | None = None,
) -> list[tuple[Order, Quantity]]:
    """Give the fills of an incoming order with the resting ones of `in_order`, each cut to what `carry` lets through.

    An incoming iceberg trades with all of its quantity, unless each of its slices has a price of its own.
    """
    if incoming.peak and not incoming.peak_price_delta:
        incoming = replace(incoming, shown=incoming.quantity)
    sign = -SIGN[incoming.side]
    fills: list[tuple[Order, Quantity]] = []
    new_slices: list[Slice] = []
    for resting in in_order(new_slices):
        while resting.price * sign >= incoming.price * sign:
            quantity = min(incoming.shown, resting.shown)
            if carry and not (quantity := carry(resting, quantity)):
                break
            fills.append((resting, quantity))
            if quantity == incoming.quantity or len(fills) == at_most:
                return fills
            incoming, is_used_up = after_fill(incoming, quantity), quantity == resting.shown
            if quantity < resting.quantity:
                resting = after_fill(resting, quantity)
                if is_used_up:
                    heappush(new_slices, (-resting.price * sign, len(fills), resting))
            if is_used_up:
                break
        else:
            break
    return fills


class _Side:
    """A side keeps its price levels by rank. That is a bid's price or an ask's negated, so the best is last."""

    __slots__ = ("levels", "ranks", "sign", "unsorted")

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.ranks: list[int] = []
        self.levels: dict[int, dict[int, Order]] = {}
        """A level is keyed by priority. The garbage collector skips a dict of orders, but would walk an OrderedDict."""
        self.unsorted: set[int] = set()
        """These levels must be sorted again, because an undo has given one of their orders its old priority back."""

    def in_order(self, new_slices: list[Slice]) -> Iterator[Order]:
        """Give the orders in priority order. A slice that joins the heap meanwhile comes at the back of its level."""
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
        bids, asks = _Side(SIGN[BUY]), _Side(SIGN[SELL])
        self._own = {BUY: bids, SELL: asks}
        self._opposite = {BUY: asks, SELL: bids}
        self._of_area: dict[str, Book] | None = None

    def of_area(self, area: str) -> "Book":
        """Give one delivery area's orders as a book. The first call sorts all orders, and changes then keep that up."""
        if self._of_area is None:
            self._of_area = defaultdict(Book)
            for side in (BUY, SELL):
                for order in self.resting(side):
                    self._of_area[order.area_id].put(order)
        return self._of_area[area]

    @property
    def is_empty(self) -> bool:
        return not any(side.ranks for side in self._own.values())

    def best_price(self, side: str) -> Price | None:
        own = self._own[side]
        return own.ranks[-1] * own.sign if own.ranks else None

    def is_reached(self, side: str, price: Price) -> bool:
        """Say whether an incoming order of this side and limit accepts the best resting one."""
        opposite = self._opposite[side]
        return bool(opposite.ranks) and opposite.ranks[-1] >= price * opposite.sign

    def put(self, order: Order) -> None:
        """Rest an order at its priority, in place of any earlier revision there."""
        if self._of_area:
            self._of_area[order.area_id].put(order)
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
        if self._of_area:
            self._of_area[order.area_id].remove(order)
        side = self._own[order.side]
        rank = order.price * side.sign
        level = side.levels[rank]
        del level[order.priority]
        if not level:
            del side.levels[rank], side.ranks[bisect_left(side.ranks, rank)]
            side.unsorted.discard(rank)

    def fills(self, incoming: Order, *, at_most: int) -> list[tuple[Order, Quantity]]:
        """Give the resting orders that an incoming one would meet, each as it would be by then, and change nothing."""
        if not self.is_reached(incoming.side, incoming.price):
            return []
        return meet(incoming, self._opposite[incoming.side].in_order, at_most=at_most)

    def shows(self, side: str, price: Price, quantity: Quantity) -> bool:
        """Say whether the public can see that quantity for an incoming order of this side and limit."""
        totals = accumulate(resting.shown for resting in self.within_limit(side, price))
        return any(total >= quantity for total in totals)

    def within_limit(self, side: str, price: Price) -> Iterator[Order]:
        """Give the resting orders that an incoming order of this side and limit accepts, in priority order."""
        opposite = self._opposite[side]
        return takewhile(lambda resting: resting.price * opposite.sign >= price * opposite.sign, opposite.in_order([]))

    def oldest_at(self, side: str, price: Price) -> Order | None:
        own = self._own[side]
        level = own.levels.get(rank := price * own.sign)
        if not level:
            return None
        return level[min(level) if rank in own.unsorted else next(iter(level))]

    def resting(self, side: str) -> Iterator[Order]:
        """Give one side's orders in priority order."""
        return self._own[side].in_order([])
