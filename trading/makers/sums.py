"""While a quote has two active sides, its spread and its size add up over time."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple, Protocol

from base.clock import TICK, midnight, trading_day
from base.units import Price, Quantity


class Side(Protocol):
    @property
    def price(self) -> Price: ...

    @property
    def quantity(self) -> Quantity: ...

    @property
    def updated_at(self) -> datetime: ...


class Sums(NamedTuple):
    microseconds: int = 0
    spread: int = 0
    size: int = 0
    """The spread and the size are each multiplied by the microseconds for which they held."""

    def plus(self, other: "Sums") -> "Sums":
        return Sums(self.microseconds + other.microseconds, self.spread + other.spread, self.size + other.size)


@lru_cache(maxsize=64)
def bounds(day: date) -> tuple[datetime, datetime]:
    return midnight(day), midnight(day + timedelta(days=1))


def standing(one: Side, other: Side, *, until: datetime) -> Iterator[tuple[date, Sums]]:
    """Give what two active sides have added on each day, from the later one's last revision on."""
    day = trading_day(max(one.updated_at, other.updated_at))
    while bounds(day)[0] < until:
        if (sums := on_day(one, other, day, until=until)).microseconds:
            yield day, sums
        day += timedelta(days=1)


def on_day(one: Side, other: Side, day: date, *, until: datetime) -> Sums:
    time = overlap(max(one.updated_at, other.updated_at), until, day)
    return Sums(time, abs(one.price - other.price) * time, min(one.quantity, other.quantity) * time)


def overlap(start: datetime, end: datetime, day: date) -> int:
    """Count the microseconds of a span that fall into a day."""
    first, last = bounds(day)
    return max((min(end, last) - max(start, first)) // TICK, 0)
