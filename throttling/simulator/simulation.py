"""What one rule would make of a log of messages. Instants are milliseconds in UTC."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from throttling.rule import MAX_THRESHOLD, SECOND, Rule, Status
from throttling.throttle import Change, Throttle

MAX_ARRIVALS = 100_000
MAX_OMTS = 1_000_000
LAST_INSTANT = 7_258_118_400_000
"""The start of the year 2200."""


class Arrival(NamedTuple):
    at: int
    omts: int


class Refused(NamedTuple):
    position: int
    """In the log as it was given, from 0."""
    at: int
    omts: int
    until: int
    """The release, with this message counted."""
    postpones: bool


class Lowest(NamedTuple):
    """Each keeps the rule's other values, but L2 rises with an L1 that passes it. None if no valid value will do."""

    l1_without_warning: int | None
    l1_without_refusal: int | None
    l2_without_refusal: int | None


@dataclass(frozen=True)
class Simulation:
    rule: Rule
    arrivals: list[Arrival]
    """In order of time."""
    changes: list[Change]
    """Up to the last, however long after the log's end that comes."""
    refused: list[Refused]
    peak_load: int
    lowest: Lowest


def simulate(rule: Rule, log: Sequence[Arrival]) -> Simulation:
    """Play a log, in any order, to a member with no load. Messages of one instant keep their order."""
    order = sorted(range(len(log)), key=lambda position: log[position].at)
    throttle, refused = Throttle(), []
    throttle.set_rules(0, {"rule": rule})
    meter = throttle.meters["rule"]
    for position in order:
        at, omts = log[position]
        if throttle.status:  # The tolerance may run out first, and set a release for this message to postpone.
            throttle.advance(at)
        release = meter.until
        if not throttle.arrive(at, omts):
            assert meter.until is not None
            refused.append(Refused(position, at, omts, meter.until, meter.until != release))
    while throttle.status is not Status.NO_RESTRICTION:
        throttle.advance(throttle.next_check or 0)
    arrivals = [log[position] for position in order]
    profile = _Profile(rule, arrivals)
    return Simulation(rule, arrivals, throttle.changes, refused, profile.peak, profile.lowest())


def spread(seconds: Sequence[tuple[int, int]]) -> list[Arrival]:
    """Recorded seconds as messages of one OMT, evenly spaced. They are made larger where that would be too many."""
    is_few = sum(omts for _, omts in seconds) <= MAX_ARRIVALS
    arrivals = []
    for start, omts in seconds:
        count = omts if is_few else min(omts, MAX_ARRIVALS // len(seconds))
        arrivals += [Arrival(start + n * SECOND // count, omts // count + (n < omts % count)) for n in range(count)]
    return arrivals


def buckets_of(rule: Rule, arrivals: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """The start and the OMTs of each bucket that has a message."""
    buckets, size = Counter[int](), rule.bucket * SECOND
    for at, omts in arrivals:
        buckets[at - at % size] += omts
    return sorted(buckets.items())


def load_steps(rule: Rule, arrivals: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
    """The load from each instant at which it moves. A bucket leaves before a message of the same instant counts."""
    leaving = [(start + rule.window * SECOND, -omts) for start, omts in buckets_of(rule, arrivals)]
    moves = sorted([*leaving, *arrivals])
    return list(zip((at for at, _ in moves), accumulate(omts for _, omts in moves), strict=True))


class _Profile:
    """A refused message counts like any other, so the load is the same whatever L1 and L2 are.

    That lets a search try thresholds on loads worked out once instead of playing the log again for each.
    """

    def __init__(self, rule: Rule, arrivals: list[Arrival]) -> None:
        self._rule = rule
        self._times = [at for at, _ in arrivals]
        self._totals = [0, *accumulate(omts for _, omts in arrivals)]
        loads = [self._load(n, at) for n, at in enumerate(self._times)]
        self.peak = max(loads, default=0)
        # A restriction still holds for the next message if the load was at L1 one cooldown before that.
        self._gaps = [
            (n, at, next_at, load - omts, load, self._load(n, max(at, next_at - rule.cooldown * SECOND)))
            for n, ((at, omts), next_at, load) in enumerate(zip(arrivals, self._times[1:], loads, strict=False))
        ]

    def lowest(self) -> Lowest:
        rule, clear = self._rule, self.peak + 1
        return Lowest(
            clear if clear <= MAX_THRESHOLD else None,
            _first(1, clear, lambda l1: self._passes(l1, max(l1, rule.l2))),
            _first(rule.l1, max(rule.l1, clear), lambda l2: self._passes(rule.l1, l2)),
        )

    def _load(self, last: int, at: int) -> int:
        """The load at an instant, of the messages up to number `last`."""
        size = self._rule.bucket * SECOND
        oldest = bisect_left(self._times, at - at % size + size - self._rule.window * SECOND, hi=last + 1)
        return self._totals[last + 1] - self._totals[oldest]

    def _passes(self, l1: int, l2: int) -> bool:
        tolerance, end = self._rule.tolerance * SECOND, 0
        for n, at, next_at, before, load, lingering in self._gaps:
            if before < l1 <= load:
                end = at - at % SECOND + tolerance
            if lingering >= l1 and (load >= l2 or (end <= next_at and self._load(n, max(at, end)) >= l1)):
                return False
        return True


def _first(low: int, high: int, passes: Callable[[int], bool]) -> int | None:
    """Raising a threshold never adds a refusal, so the lowest that passes is found by halving."""
    values = range(low, min(high, MAX_THRESHOLD) + 1)
    found = bisect_left(values, True, key=passes)
    return values[found] if found < len(values) else None
