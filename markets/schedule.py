"""A product's contracts for one delivery day. They follow real time through a clock change."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from datetime import time as time_of_day
from itertools import pairwise
from zoneinfo import ZoneInfo

from base.days import in_utc

DAY_MINUTES = 24 * 60
PERIODS_MINUTES = (15, 30, 60, 120, 240, DAY_MINUTES)


@dataclass(frozen=True)
class Period:
    name: str
    delivery_start: datetime
    delivery_end: datetime
    opens_at: datetime
    closes_at: datetime


@dataclass(frozen=True, kw_only=True)
class Schedule:
    time_zone: str
    period_minutes: int
    opens_days_before: int = 1
    opens_time: time_of_day = time_of_day(15)
    closes_minutes_before: int = 5

    def day_of(self, instant: datetime) -> date:
        return instant.astimezone(ZoneInfo(self.time_zone)).date()

    def opens_at(self, day: date) -> datetime:
        opening = datetime.combine(day - timedelta(days=self.opens_days_before), self.opens_time)
        return self._in_utc(opening)

    def periods(self, day: date) -> list[Period]:
        opens_at, lead = self.opens_at(day), timedelta(minutes=self.closes_minutes_before)
        return [
            Period(self._name(day, start), start, end, opens_at, start - lead)
            for start, end in pairwise(self._boundaries(day))
            if opens_at < start - lead
        ]

    def _in_utc(self, wall_time: datetime) -> datetime:
        return in_utc(wall_time, self.time_zone)

    def _boundaries(self, day: date) -> list[datetime]:
        midnight, step = datetime.combine(day, time_of_day()), timedelta(minutes=self.period_minutes)
        start, end = self._in_utc(midnight), self._in_utc(midnight + timedelta(days=1))
        if self.period_minutes <= 60:  # A clock change alters how many there are ...
            starts = [start + n * step for n in range(-((start - end) // step))]
        else:  # ... or how long one of them is.
            starts = [self._in_utc(midnight + n * step) for n in range(DAY_MINUTES // self.period_minutes)]
        return sorted({*starts, end})

    def _name(self, day: date, start: datetime) -> str:
        if self.period_minutes == DAY_MINUTES:
            return day.isoformat()
        return period_name(start, self.time_zone, self.period_minutes)


def period_name(start: datetime, time_zone: str, minutes: int) -> str:
    """Of a part of a day, such as 2027-10-31 02:00-03:00 B."""
    local = start.astimezone(ZoneInfo(time_zone))
    first_minute = local.hour * 60 + local.minute
    end_hour, end_minute = divmod(first_minute - first_minute % minutes + minutes, 60)
    name = f"{local.date()} {local:%H:%M}-{end_hour:02}:{end_minute:02}"
    is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{name} {'AB'[local.fold]}" if is_repeated and minutes <= 60 else name
