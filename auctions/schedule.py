"""When an auction's sessions open, close and deliver."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from base.days import in_utc

HOUR_MINUTES = 60
YEAR_DAYS = 371
"""Whole weeks, as clocks change on a weekday."""


@dataclass(frozen=True)
class Schedule:
    """Days and times are those of the auction's zone. A session is known by the day on which it closes."""

    time_zone: str
    weekdays: frozenset[int]
    """On which a session closes; Monday is 0."""
    closes_time: time
    opens_days_before: int
    delivery_days_after: int
    delivery_time: time
    period_minutes: int
    period_count: int
    """On a day with no clock change."""

    def day_of(self, instant: datetime) -> date:
        return instant.astimezone(ZoneInfo(self.time_zone)).date()

    def first_day_from(self, day: date) -> date:
        return day + timedelta(days=min((weekday - day.weekday()) % 7 for weekday in self.weekdays))

    def closes_at(self, day: date) -> datetime:
        """Never after the delivery's start, where a skipped hour could move it."""
        return min(self._instant(datetime.combine(day, self.closes_time)), self._instant(self._start(day)))

    def opens_at(self, day: date) -> datetime:
        return self.closes_at(day - timedelta(days=self.opens_days_before))

    def boundaries(self, day: date) -> list[datetime]:
        """The start of each period, and the end of the last.

        At a clock change, periods of up to an hour become fewer or more. A longer one becomes shorter or longer.
        """
        start, step = self._start(day), timedelta(minutes=self.period_minutes)
        if self.period_minutes > HOUR_MINUTES:
            # A set, as a change of two hours can skip a whole period.
            bounds = sorted({self._instant(start + number * step) for number in range(self.period_count + 1)})
            if len(bounds) > 1:
                return bounds
        first = self._instant(start)
        return [first + number * step for number in range(self._whole_periods(day) + 1)]

    def most_periods(self, day: date) -> int:
        """That a session can have in the year from this day, on whichever weekday it closes."""
        if self.period_minutes > HOUR_MINUTES:
            return self.period_count
        return max(self._whole_periods(day + timedelta(days=days)) for days in range(YEAR_DAYS))

    def _whole_periods(self, day: date) -> int:
        start, step = self._start(day), timedelta(minutes=self.period_minutes)
        return max(1, (self._instant(start + self.period_count * step) - self._instant(start)) // step)

    def _start(self, day: date) -> datetime:
        return datetime.combine(day + timedelta(days=self.delivery_days_after), self.delivery_time)

    def _instant(self, wall: datetime) -> datetime:
        return in_utc(wall, self.time_zone)
