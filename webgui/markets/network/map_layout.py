"""This module places the market areas on the map. It knows no geography, only which areas are neighbours.

A point is a complex number, in the drawing's pixels.
"""

import cmath
import math
import random
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple, TypeAlias

from markets.network.routing import Link

MARGIN = 56 + 40j
SMALLEST = 560 + 400j
SIZE_OF_ONE = 220 + 205j
"""The drawing grows with the root of the number of areas, so that each area has the same room."""
SPACING = 190
"""Areas keep this far apart, which leaves room for a border's figures between them."""
CLEARANCE = 66
"""A border keeps this far from the areas that it passes."""
ATTEMPTS, ROUNDS, LABEL_ROUNDS = 4, 30, 3
MOST_STRETCH = 1.6
BOX = 66 + 48j
"""An area or a label takes about this much room."""
SHARES = (0.5, 0.45, 0.55, 0.4, 0.6, 0.35, 0.65, 0.3, 0.7, 0.25, 0.75)
"""A label may stand this far along its border."""

_Pairs: TypeAlias = list[tuple[int, int]]


class Layout(NamedTuple):
    width: int
    height: int
    places: dict[str, complex]
    labels: dict[Link, complex]
    """Each border has its figures at this point of its line."""


@lru_cache(maxsize=8)
def lay_out(areas: tuple[str, ...], borders: tuple[Link, ...]) -> Layout:
    """Place neighbours near each other. The same network always gets the same layout."""
    links = [(areas.index(here), areas.index(there)) for here, there in borders]
    distances = _distances(len(areas), links)
    attempts = (_embedded(len(areas), distances, random.Random(seed)) for seed in range(ATTEMPTS))
    points = min(attempts, key=lambda points: sum((abs(points[a] - points[b]) / d - 1) ** 2 for a, b, d in distances))
    room = max(SMALLEST, SIZE_OF_ONE * math.sqrt(len(areas)), key=abs) - 2 * MARGIN
    points = _fitted(points, room)
    for _ in range(ROUNDS):
        _make_room(points, links)
        points = [complex(min(max(p.real, 0), room.real), min(max(p.imag, 0), room.imag)) for p in points]
    corner, size = _bounds(points)
    width, height = round(room.real + 2 * MARGIN.real), round(size.imag + 2 * MARGIN.imag)
    shift = (complex(width, height) - size) / 2 - corner
    points = [point + shift for point in points]
    labels = dict(zip(borders, _labels(points, links), strict=True))
    return Layout(width, height, dict(zip(areas, points, strict=True)), labels)


def _labels(points: list[complex], links: _Pairs) -> list[complex]:
    """Slide each label along its border to where it covers least, and if it can be, off the other borders."""

    def covered(spot: complex) -> float:
        gaps = (spot - other for other in near)
        return sum(max(min(BOX.real - abs(gap.real), BOX.imag - abs(gap.imag)), 0) ** 3 for gap in gaps)

    choices = {link: _spots_on(link, points, links) for link in links}
    spots = {link: next(iter(own)) for link, own in choices.items()}
    for a, b in LABEL_ROUNDS * links:
        del spots[a, b]
        middle, reach = (points[a] + points[b]) / 2, abs(points[a] - points[b]) / 4 + abs(BOX)
        near = [other for other in (*points, *spots.values()) if abs(other - middle) < reach]
        spots[a, b] = min(choices[a, b], key=lambda spot: covered(spot) + choices[a, b][spot])
    return [spots[link] for link in links]


def _spots_on(link: tuple[int, int], points: list[complex], links: _Pairs) -> dict[complex, float]:
    """Give the spots for a border's label, from the middle outward, each with how far other borders reach into it."""
    start, end = (points[n] for n in link)
    lines = [(points[a], points[b]) for a, b in links if (a, b) != link]
    near = [line for line in lines if abs(_offset_from((start + end) / 2, *line)) < abs(end - start) / 4 + BOX.real / 2]
    spots = (start + share * (end - start) for share in SHARES)
    return {spot: sum(max(BOX.real / 2 - abs(_offset_from(spot, *line)), 0) for line in near) for spot in spots}


def _offset_from(point: complex, start: complex, end: complex) -> complex:
    """Give the shortest step from the line between `start` and `end` to a point."""
    return point - start - min(max(((point - start) / (end - start or 1)).real, 0), 1) * (end - start)


def _distances(count: int, links: _Pairs) -> list[tuple[int, int, float]]:
    """Give each pair the distance that it should have.

    That grows more slowly than the number of borders between the two, so a long chain bends. Areas with no way between
    them count as a little further apart than any others.
    """
    neighbours = [[a + b - area for a, b in links if area in (a, b)] for area in range(count)]
    hops = []
    for area in range(count):
        reached, queue = {area: 0}, [area]
        for here in queue:
            new = [there for there in neighbours[here] if there not in reached]
            reached |= dict.fromkeys(new, reached[here] + 1)
            queue += new
        hops.append(reached)
    furthest = max(max(reached.values()) for reached in hops)
    return [(a, b, hops[a].get(b, furthest + 1) ** 0.85) for a, b in combinations(range(count), 2)]


def _embedded(count: int, distances: list[tuple[int, int, float]], chance: random.Random) -> list[complex]:
    """Move pair after pair towards its distance, by ever smaller steps. Near pairs weigh more than far ones."""
    points = [complex(chance.random(), chance.random()) for _ in range(count)]
    pairs, rate = chance.sample(distances, len(distances)), max(distance for *_, distance in distances) ** 2
    cooling = (0.02 / rate) ** (1 / ROUNDS)
    for _ in range(ROUNDS):
        for a, b, distance in pairs:
            apart = points[a] - points[b]
            step = min(rate / distance**2, 1) * (1 - distance / abs(apart)) * apart / 2
            points[a] -= step
            points[b] += step
        rate *= cooling
    return points


def _fitted(points: list[complex], room: complex) -> list[complex]:
    """Turn the points so that two are level and all can be drawn largest, and stretch them over the room."""

    def scales(turned: list[complex]) -> tuple[float, float]:
        size = _bounds(turned)[1] + 0.001 + 0.001j
        return room.real / size.real, room.imag / size.imag

    ways = [cmath.rect(1, cmath.phase(point - points[0])) * quarter for point in points[1:] for quarter in (1, 1j)]
    turned = max(([point / way for point in points] for way in ways), key=lambda turned: min(scales(turned)))
    across, down = (min(scale, MOST_STRETCH * min(scales(turned))) for scale in scales(turned))
    corner, size = _bounds(turned)
    centred = (point - corner - size / 2 for point in turned)
    return [complex(point.real * across, point.imag * down) + room / 2 for point in centred]


def _make_room(points: list[complex], links: _Pairs) -> None:
    """Push areas off the borders that pass them, and then away from each other, which matters more."""
    for a, b in links:
        middle, reach = (points[a] + points[b]) / 2, abs(points[a] - points[b]) / 2
        for n in [n for n, point in enumerate(points) if abs(point - middle) < reach and n not in (a, b)]:
            push = _shortfall(_offset_from(points[n], points[a], points[b]), CLEARANCE)
            points[n] += push / 3
            points[a] -= push / 6
            points[b] -= push / 6
    for a, b in combinations(range(len(points)), 2):
        if abs(apart := points[a] - points[b]) < SPACING:
            push = _shortfall(apart, SPACING) / 2
            points[a] += push
            points[b] -= push


def _shortfall(offset: complex, wanted: float) -> complex:
    """Give what an offset lacks of a length, in its own direction."""
    return cmath.rect(max(wanted - abs(offset), 0), cmath.phase(offset))


def _bounds(points: list[complex]) -> tuple[complex, complex]:
    """Give the upper left corner and the size of the box around the points."""
    xs, ys = [point.real for point in points], [point.imag for point in points]
    return complex(min(xs), min(ys)), complex(max(xs) - min(xs), max(ys) - min(ys))
