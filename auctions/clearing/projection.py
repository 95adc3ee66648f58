"""The point that meets linear conditions and is nearest to a target, in exact arithmetic.

This is the dual active-set method of Goldfarb and Idnani. HiGHS's own answer can fall on the wrong side of half a tick.
"""

import math
import time
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from auctions.clearing.market import Exact


class Condition(NamedTuple):
    """The weighted sum of the coordinates is at least `least`."""

    weights: Mapping[int, Exact]
    least: Exact
    owner: int | None = None

    def reverse(self) -> "Condition":
        return Condition({key: -weight for key, weight in self.weights.items()}, -self.least, self.owner)


class Conflict(Exception):
    """No point meets the conditions of these owners together."""

    def __init__(self, owners: Iterable[int | None]) -> None:
        self.owners = {owner for owner in owners if owner is not None}


class _Row(NamedTuple):
    weights: dict[int, int]
    least: Fraction
    owner: int | None
    length: int

    def dot(self, vector: Mapping[int, int]) -> int:
        return sum(weight * vector.get(key, 0) for key, weight in self.weights.items())


class _Active:
    """The rows that hold the point. The inverse of their Gram matrix is `adjugate / determinant`, in integers."""

    def __init__(self) -> None:
        self.rows: list[_Row] = []
        self.forces: list[Fraction] = []
        self.adjugate: list[list[int]] = []
        self.determinant = 1

    def split(self, row: _Row) -> tuple[list[int], dict[int, int]]:
        """A row as shares of the active ones and a rest at right angles to them, each times the determinant."""
        overlaps = [(place, dot) for place, other in enumerate(self.rows) if (dot := other.dot(row.weights))]
        shares = [sum(line[place] * dot for place, dot in overlaps) for line in self.adjugate]
        rest = {key: weight * self.determinant for key, weight in row.weights.items()}
        for share, other in zip(shares, self.rows, strict=True):
            for key, weight in other.weights.items() if share else ():
                rest[key] = rest.get(key, 0) - share * weight
        return shares, rest

    def add(self, row: _Row, force: Fraction, shares: list[int], determinant: int) -> None:
        old, self.determinant = self.determinant, determinant
        self.adjugate = [
            [*((determinant * entry + share * other) // old for entry, other in zip(line, shares, strict=True)), -share]
            for line, share in zip(self.adjugate, shares, strict=True)
        ]
        self.adjugate.append([*(-share for share in shares), old])
        self.rows.append(row)
        self.forces.append(force)

    def drop(self, place: int) -> None:
        del self.rows[place], self.forces[place]
        gone = self.adjugate.pop(place)
        old, self.determinant = self.determinant, gone.pop(place)
        for line in self.adjugate:
            share = line.pop(place)
            line[:] = [
                (self.determinant * entry - share * other) // old for entry, other in zip(line, gone, strict=True)
            ]


def nearest(target: Mapping[int, Exact], conditions: Iterable[Condition], *, deadline: float) -> dict[int, Fraction]:
    """Raise Conflict if there is no such point, and TimeoutError at the deadline."""
    point = {key: Fraction(value) for key, value in target.items()}
    rows, active = _rows(conditions), _Active()
    while row := _most_violated(rows, point):
        force = Fraction(0)
        while True:
            if time.monotonic() > deadline:
                raise TimeoutError
            shares, rest = active.split(row)
            gain = row.dot(rest)
            # Move until the row holds (place -1), or until an active row is no longer needed.
            stops = [(active.forces[place] / share, place) for place, share in enumerate(shares) if share > 0]
            if gain:
                stops.append(((row.least - sum(weight * point[key] for key, weight in row.weights.items())) / gain, -1))
            if not stops:
                against = [other.owner for other, share in zip(active.rows, shares, strict=True) if share]
                raise Conflict([row.owner, *against])
            distance, place = min(stops)
            for key, weight in rest.items():
                if weight:
                    point[key] += distance * weight
            active.forces = [old - distance * by if by else old for old, by in zip(active.forces, shares, strict=True)]
            force += distance * active.determinant
            if place < 0:
                active.add(row, force, shares, gain)
                break
            active.drop(place)
    return point


def _rows(conditions: Iterable[Condition]) -> list[_Row]:
    """In the smallest whole numbers, keeping the strictest of those that are parallel."""
    rows: dict[tuple[tuple[int, int], ...], _Row] = {}
    for weights, least, owner in conditions:
        scale = math.lcm(*(weight.denominator for weight in weights.values()))
        whole = {key: int(weight * scale) for key, weight in sorted(weights.items()) if weight}
        divisor = math.gcd(*whole.values()) or 1
        whole = {key: weight // divisor for key, weight in whole.items()}
        length = math.isqrt(sum(weight * weight for weight in whole.values())) or 1
        row, direction = _Row(whole, Fraction(least * scale, divisor), owner, length), tuple(whole.items())
        if direction not in rows or row.least > rows[direction].least:
            rows[direction] = row
    return list(rows.values())


def _most_violated(rows: list[_Row], point: Mapping[int, Fraction]) -> _Row | None:
    scale = math.lcm(*(value.denominator for value in point.values()))
    whole = {key: value.numerator * (scale // value.denominator) for key, value in point.items()}
    worst, furthest = None, -1
    for row in rows:
        short = row.least.numerator * scale - row.dot(whole) * row.least.denominator
        if short > 0 and (distance := short // (row.least.denominator * row.length)) > furthest:
            worst, furthest = row, distance
    return worst
