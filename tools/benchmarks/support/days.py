"""Seeded days of a coupled day-ahead auction."""

import math
import random
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

from auctions.bids import Block, Book, Capacity, Linear, Points, Terms
from base.units import CENT, ONE

STEPS = 20
"""Each side of a zone has this many steps in a period."""


class _Zone(NamedTuple):
    name: str
    load: int
    """This is its mean demand, in MW."""
    cost: int
    """This is about the price at which its own supply meets that."""


def coupled_day(seed: int, *, zones: int = 12, periods: int = 96, blocks: int = 1_000) -> Book:
    """The zones form a ring with chords. Their costs differ by more than the borders can level out."""
    rng = random.Random(seed)
    terms = Terms(-500 * ONE, 4_000 * ONE, CENT, ONE // 10, "marginal", (24 * 60 // periods,) * periods)
    places = [_Zone(f"Z{number:02}", rng.randint(2_000, 8_000), rng.randint(40, 110)) for number in range(zones)]
    linear, ids = [], count(1)
    for zone in places:
        loads = {time + 1: zone.load * _shape(time / periods) for time in range(periods)}
        demand = {period: _demand(rng, terms, zone, load) for period, load in loads.items()}
        supply = {period: _supply(rng, terms, zone) for period in loads}
        linear += [Linear(next(ids), "BUYER", zone.name, demand), Linear(next(ids), "SELLER", zone.name, supply)]
    borders = [(n, (n + 1) % zones) for n in range(zones)] + [(n, n + zones // 2) for n in range(zones // 2)]
    capacities = [
        Capacity(places[source].name, places[target].name, period, rng.randint(100, 600) * ONE)
        for border in borders
        for source, target in (border, border[::-1])
        for period in range(1, periods + 1)
    ]
    return Book(terms, linear, _blocks(rng, places, periods, blocks), capacities)


def _shape(time_of_day: float) -> float:
    """Demand is lowest at night and at noon."""
    return 1 - 0.2 * math.cos(4 * math.pi * (time_of_day - 0.08))


def _demand(rng: random.Random, terms: Terms, zone: _Zone, load: float) -> Points:
    """Four fifths of it buys at any price."""
    return _curve(terms, round(1.1 * load), _prices(rng, zone), round(0.3 * load / STEPS))


def _supply(rng: random.Random, terms: Terms, zone: _Zone) -> Points:
    return _curve(terms, -round(0.4 * zone.load), _prices(rng, zone), round(zone.load / STEPS))


def _prices(rng: random.Random, zone: _Zone) -> list[int]:
    return sorted(rng.sample(range(0, 2 * zone.cost * ONE, CENT), STEPS))


def _curve(terms: Terms, megawatts: int, prices: list[int], step: int) -> Points:
    points = [(terms.floor, megawatts * ONE)]
    for price in prices:
        points += [(price, points[-1][1]), (price, points[-1][1] - step * ONE)]
    return (*points, (terms.cap, points[-1][1]))


def _blocks(rng: random.Random, zones: list[_Zone], periods: int, total: int) -> list[Block]:
    """Each kind has about a quarter of the blocks, and their limits lie around their zone's price."""
    ids = count(1)

    def block(zone: _Zone, sign: int, megawatts: int, longest: float) -> Block:
        length = rng.randint(1, max(1, round(longest * periods)))
        start, price = rng.randint(0, periods - length), round(zone.cost * rng.uniform(70, 130)) * CENT
        volumes = tuple(sign * megawatts * ONE * (start <= time < start + length) for time in range(periods))
        return Block(next(ids), "PLANT", zone.name, None, price, volumes)

    def bids() -> Iterator[Block]:
        for number in count(1):
            zone, size = rng.choice(zones), rng.randint(10, 150)
            yield from (block(zone, sign, size, 1 / 6)._replace(loop=number) for sign in (1, -1))
            yield block(rng.choice(zones), rng.choice([1, -1, -1]), rng.randint(10, 200), 1 / 2)
            zone = rng.choice(zones)
            yield (parent := block(zone, -1, rng.randint(10, 200), 1 / 2))
            yield from (block(zone, -1, rng.randint(10, 100), 1 / 4)._replace(parent=parent.id) for _ in range(2))
            if number % 2:
                yield from (block(zone, -1, size, 1 / 4)._replace(exclusive=number) for _ in range(4))

    found = list(islice(bids(), total))
    if found[-1].loop != found[-2].loop:  # The count has cut a loop in half.
        found[-1] = found[-1]._replace(loop=None)
    return found
