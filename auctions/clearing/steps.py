"""Curves as divisible steps."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

from auctions.bids import Points
from base.units import Price, Quantity


class Step(NamedTuple):
    price: Price
    volume: Quantity
    """Positive on both sides."""


class Sides(NamedTuple):
    """One step for each price, best first: purchases from the highest price, and sales from the lowest."""

    buys: list[Step]
    sells: list[Step]


def curve_steps(points: Points) -> Sides:
    """What a curve still buys at the cap is a step there, and so is what it already sells at the floor."""
    buys: Counter[Price] = Counter()
    sells: Counter[Price] = Counter()
    if points:
        (floor, first), (cap, last) = points[0], points[-1]
        for (_, before), (price, after) in pairwise([(floor, max(first, 0)), *points, (cap, min(last, 0))]):
            if before > after:
                if before > 0:
                    buys[price] += before - max(after, 0)
                if after < 0:
                    sells[price] += min(before, 0) - after
    return _best_first(buys, sells)


def merged(curves: Iterable[Sides]) -> Sides:
    buys: Counter[Price] = Counter()
    sells: Counter[Price] = Counter()
    for curve in curves:
        for total, steps in zip((buys, sells), curve, strict=True):
            for price, volume in steps:
                total[price] += volume
    return _best_first(buys, sells)


def _best_first(buys: Mapping[Price, Quantity], sells: Mapping[Price, Quantity]) -> Sides:
    return Sides([*map(Step._make, sorted(buys.items(), reverse=True))], [*map(Step._make, sorted(sells.items()))])
