"""Curves as divisible steps, and a period's supply and demand."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import accumulate, pairwise
from typing import NamedTuple

from auctions.bids import Book, Points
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


def supply_and_demand(book: Book, level: str, period: int, *, block_volumes: Iterable[Quantity] = ()) -> Sides:
    """For a chart: each step's volume is all that is bid at its price or better.

    `block_volumes` are what the accepted blocks trade in the period, signed. They count as bought at the cap or sold
    at the floor, so that the two curves meet at the result.
    """
    terms = book.terms
    curves = [order.curves.get(period, ()) for order in book.linear if order.level == level]
    curves += [((terms.floor, volume), (terms.cap, volume)) for volume in block_volumes]
    buys, sells = merged(map(curve_steps, curves))
    return Sides(_cumulative(buys), _cumulative(sells))


def _best_first(buys: Mapping[Price, Quantity], sells: Mapping[Price, Quantity]) -> Sides:
    return Sides([*map(Step._make, sorted(buys.items(), reverse=True))], [*map(Step._make, sorted(sells.items()))])


def _cumulative(steps: list[Step]) -> list[Step]:
    return list(accumulate(steps, lambda total, step: Step(step.price, total.volume + step.volume)))
