"""How much of its quantity limits a portfolio uses."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from auctions.bids import Block, Group, Linear
from base.units import Quantity

Slot: TypeAlias = tuple[str, str, int]
"""A portfolio, a bidding level and a period."""


def volumes_of(order: Linear | Block) -> Iterator[tuple[int, Quantity]]:
    """The most that an order can trade in each period where it bids, whatever the direction."""
    if isinstance(order, Block):
        return ((period, abs(volume)) for period, volume in enumerate(order.volumes, 1) if volume)
    return ((period, max(abs(points[0][1]), abs(points[-1][1]))) for period, points in order.curves.items())


class Exposures:
    """The volumes of orders, added up by slot. An exclusive group counts with its largest volume in each period."""

    def __init__(self, orders: Iterable[Linear | Block]) -> None:
        self._totals = defaultdict[Slot, Quantity](int)
        self._largest = defaultdict[tuple[Group, int], Quantity](int)
        for order in orders:
            self.add(order)

    def __getitem__(self, slot: Slot) -> Quantity:
        return self._totals[slot]

    def add(self, order: Linear | Block) -> list[Slot]:
        """Count an order, and give the slots in which it bids."""
        group, slots = order.group if isinstance(order, Block) and order.exclusive else None, []
        for period, volume in volumes_of(order):
            more = volume
            if group:
                more = max(volume - self._largest[group, period], 0)
                self._largest[group, period] += more
            slots.append(slot := (order.portfolio, order.level, period))
            self._totals[slot] += more
        return slots
