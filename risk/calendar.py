"""When limits are reset (DFS170 3.5), and so which limit applies on which day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from base.units import Cash
from risk.limits import Limit, applied

DAY = timedelta(days=1)
HORIZON = date(9000, 1, 1)
"""A limit that runs to 9999-12-31 has no end, and the days after that cannot be counted."""


@dataclass(frozen=True)
class Calendar:
    zone: tzinfo
    reset_time: time
    weekdays: frozenset[int]
    """At least one; Monday is 0."""
    holidays: frozenset[date] = frozenset()

    def day_of(self, instant: datetime) -> date:
        return instant.astimezone(self.zone).date()

    def first_reset_from(self, day: date) -> datetime:
        """A day has at most one. A time that a clock change repeats is the first; one that it skips moves forward."""
        while day.weekday() not in self.weekdays or day in self.holidays:
            day += DAY
        return datetime.combine(day, self.reset_time, self.zone).astimezone(UTC)

    def next_reset_after(self, instant: datetime) -> datetime:
        day = self.day_of(instant)
        at = self.first_reset_from(day)
        return at if at > instant else self.first_reset_from(day + DAY)


class Period(NamedTuple):
    """It lasts until the next one starts."""

    starts_at: datetime
    limits: list[Limit]

    @property
    def amount(self) -> Cash:
        return self.limits[0].amount if self.limits else 0


def timeline(present: Period, limits: Sequence[Limit], *, calendar: Calendar, next_reset_at: datetime) -> list[Period]:
    """What applies from now on, if nobody changes anything. Only a reset brings another limit."""
    first = max(next_reset_at, present.starts_at)
    days = {limit.valid_from for limit in limits}
    days |= {limit.valid_to + DAY for limit in limits if limit.valid_to and limit.valid_to < HORIZON}
    later = {calendar.first_reset_from(day) for day in days if calendar.day_of(first) < day < HORIZON}
    periods = [present]
    for at in (first, *sorted(later)):
        period = Period(at, applied(limits, day=calendar.day_of(at)))
        if _choice(period) != _choice(periods[-1]):
            periods.append(period)
    return periods


def _choice(period: Period) -> set[tuple[int, Cash]]:
    return {(limit.id, limit.amount) for limit in period.limits}
