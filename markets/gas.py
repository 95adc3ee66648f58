"""A gas product's contracts for one gas day, with the expiry times of the Cloud Stream guide's section 10.3.1."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from datetime import time as time_of_day
from zoneinfo import ZoneInfo

from base.days import in_utc
from markets import kinds
from markets.schedule import DAY_MINUTES, Period, period_name

NBP = "NBP"
"""The market area whose contracts open and expire an hour later."""
CONTINENT_ZONE, NBP_ZONE = "Europe/Berlin", "Europe/London"
DAY_STARTS_HOUR = 6
HOUR = timedelta(hours=1)
SATURDAY, SUNDAY = 5, 6


@dataclass(frozen=True)
class _Terms:
    title: str = ""
    """Follows the day in a contract's name."""
    weekdays: tuple[int, ...] = tuple(range(7))
    """Of the gas days on which a delivery starts."""
    minutes: int = DAY_MINUTES
    """Of a delivery with no clock change."""
    expiry_hour: int = 3
    expires_days_after: int = 0


_TERMS = {
    kinds.GAS_WITHIN_DAY: _Terms("Within-day", expiry_hour=2, expires_days_after=1),
    kinds.GAS_DAY_AHEAD: _Terms("Day-ahead"),
    kinds.GAS_WEEKEND: _Terms("Weekend", (SATURDAY,), 2 * DAY_MINUTES),
    kinds.GAS_SATURDAY: _Terms("Saturday", (SATURDAY,)),
    kinds.GAS_SUNDAY: _Terms("Sunday", (SUNDAY,)),
    kinds.GAS_INDIVIDUAL_DAY: _Terms("Day", tuple(range(SATURDAY))),
    kinds.GAS_HOUR: _Terms(minutes=60),
}


def zone_of(market_area: str) -> str:
    """The time zone of the gas products that are traded in a market area."""
    return NBP_ZONE if market_area.upper() == NBP else CONTINENT_ZONE


def day_start(day: date) -> datetime:
    return _in_utc(day, DAY_STARTS_HOUR)


@dataclass(frozen=True, kw_only=True)
class GasSchedule:
    kind: str
    time_zone: str
    opens_days_before: int = 1
    """Counted from the close."""

    @property
    def period_minutes(self) -> int:
        return _TERMS[self.kind].minutes

    @property
    def opens_time(self) -> time_of_day:
        """In the product's time zone, where NBP's later hour reads the same."""
        return time_of_day(_TERMS[self.kind].expiry_hour)

    @property
    def closes_minutes_before(self) -> int:
        """Before the gas day starts. A contract that trades during its delivery has 0."""
        return 0 if _TERMS[self.kind].expires_days_after else (DAY_STARTS_HOUR - self._expiry_hour) * 60

    def day_of(self, instant: datetime) -> date:
        day = instant.astimezone(ZoneInfo(CONTINENT_ZONE)).date()
        return day if instant >= day_start(day) else day - timedelta(days=1)

    def opens_at(self, day: date) -> datetime:
        return self._closes_at(day - timedelta(days=self.opens_days_before))

    def periods(self, day: date) -> list[Period]:
        terms, start = _TERMS[self.kind], day_start(day)
        if day.weekday() not in terms.weekdays:
            return []
        trading = self.opens_at(day), self._closes_at(day)
        end = day_start(day + timedelta(days=max(1, terms.minutes // DAY_MINUTES)))
        if self.kind != kinds.GAS_HOUR:
            return [Period(f"{day} {terms.title}", start, end, *trading)]
        hours = (start + n * HOUR for n in range((end - start) // HOUR))
        return [Period(period_name(at, self.time_zone, terms.minutes), at, at + HOUR, *trading) for at in hours]

    @property
    def _expiry_hour(self) -> int:
        """In Berlin."""
        return _TERMS[self.kind].expiry_hour + (self.time_zone == NBP_ZONE)

    def _closes_at(self, day: date) -> datetime:
        return _in_utc(day + timedelta(days=_TERMS[self.kind].expires_days_after), self._expiry_hour)


def _in_utc(day: date, hour: int) -> datetime:
    return in_utc(datetime.combine(day, time_of_day(hour)), CONTINENT_ZONE)
