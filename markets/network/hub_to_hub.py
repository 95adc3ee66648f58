"""This module finds the most that can flow between each pair of market areas, over all paths."""

from collections.abc import Mapping
from functools import lru_cache
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

from base.units import Quantity
from markets.network.routing import Available, Link

STATES_KEPT = 32

_Arcs: TypeAlias = list[dict[int, Quantity]]
"""For each area, by its number, this has what is available towards each neighbour."""


class _Cut(NamedTuple):
    """No more than `most` can flow from any of these areas to any area outside them."""

    most: Quantity
    areas: frozenset[int]


def most_between(available: Available) -> Mapping[Link, Quantity]:
    """Give the most that can flow for each ordered pair, each taken alone. A pair that is left out has nothing."""
    return _solve(
        tuple((here, there, spare) for here, own in available.items() for there, spare in own.items() if spare > 0)
    )


@lru_cache(maxsize=STATES_KEPT)
def _solve(links: tuple[tuple[str, str, Quantity], ...]) -> Mapping[Link, Quantity]:
    codes = sorted({code for link in links for code in link[:2]})
    number = {code: n for n, code in enumerate(codes)}
    arcs: _Arcs = [{} for _ in codes]
    for here, there, spare in links:
        arcs[number[here]][number[there]] = spare
        arcs[number[there]].setdefault(number[here], 0)
    rows = zip(codes, _all_pairs(arcs), strict=True)
    return MappingProxyType({(here, codes[n]): most for here, row in rows for n, most in enumerate(row) if most})


def _all_pairs(arcs: _Arcs) -> list[list[Quantity]]:
    """Search only for the pairs whose two bounds differ, which is a few for each area.

    Every cut that a search has found is an upper bound. What can flow both to a third area and on from there is a
    lower bound. That is highest through well-connected areas, so those come first.
    """
    areas = range(len(arcs))
    leaving = [sum(own.values()) for own in arcs]
    entering = [sum(arcs[other][area] for other in arcs[area]) for area in areas]
    upper = [[min(out, in_) for in_ in entering] for out in leaving]
    from_area, to_area = ([[0] * len(arcs) for _ in areas] for _ in range(2))
    ranked = sorted(areas, key=lambda area: -min(leaving[area], entering[area]))
    for rank, area in enumerate(ranked):
        for other in ranked[:rank]:
            for source, target in ((area, other), (other, area)):
                most = upper[source][target]
                if most > max(map(min, from_area[source], to_area[target])) and (
                    cut := _narrower_cut(arcs, source, target, most)
                ):
                    most = cut.most
                    _tighten(upper, cut)
                from_area[source][target] = to_area[target][source] = most
    return from_area


def _tighten(upper: list[list[Quantity]], cut: _Cut) -> None:
    outside = [area for area in range(len(upper)) if area not in cut.areas]
    for area in cut.areas:
        row = upper[area]
        for other in outside:
            row[other] = min(row[other], cut.most)


def _narrower_cut(arcs: _Arcs, source: int, target: int, wanted: Quantity) -> _Cut | None:
    """Send along shortest paths until all that is wanted flows, or else give the cut that stops it."""
    left, total = [own.copy() for own in arcs], 0
    while total < wanted:
        came_from = _search(left, source, target)
        if target not in came_from:
            return _Cut(total, frozenset(came_from))
        path, there = [], target
        while there != source:
            path.append((came_from[there], there))
            there = came_from[there]
        step = min(left[here][there] for here, there in path)
        for here, there in path:
            left[here][there] -= step
            left[there][here] += step
        total += step
    return None


def _search(left: _Arcs, source: int, target: int) -> dict[int, int]:
    """Search outward until the target is reached, and give each area that was reached with the one before it."""
    came_from, queue = {source: source}, [source]
    for here in queue:
        for there, spare in left[here].items():
            if spare and there not in came_from:
                came_from[there] = here
                if there == target:
                    return came_from
                queue.append(there)
    return came_from
