"""How much of its quantity limits a portfolio uses."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from auctions.bids import Block, Linear
from base.units import Quantity

Slot: TypeAlias = tuple[str, str, int]
"""A portfolio, a bidding level and a period."""


def volumes_of(order: Linear | Block) -> Iterator[tuple[int, Quantity]]:
    """The most that an order can trade in each period where it bids, whatever the direction."""
    if isinstance(order, Block):
        return ((period, abs(volume)) for period, volume in enumerate(order.volumes, 1) if volume)
    return ((period, max(abs(points[0][1]), abs(points[-1][1]))) for period, points in order.curves.items())


def exposures(orders: Iterable[Linear | Block]) -> dict[Slot, Quantity]:
    total: dict[Slot, Quantity] = defaultdict(int)
    for order in orders:
        for period, volume in volumes_of(order):
            total[order.portfolio, order.level, period] += volume
    return total
