"""The exchange's time, real time, and instants as milliseconds for the pure modules.

The market goes by the exchange's time, which a sandbox can move: `turn.now` in a turn, and `Clock.now` outside one.
Logins, leases, mail, waits and monitoring go by real time: `real_now`. Other modules read neither from the system.
"""

import time
from datetime import UTC, date, datetime, timedelta

from django.conf import settings
from django.utils import timezone

from base.days import in_utc

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)
TICK = timedelta(microseconds=1)
"""This is the least by which two stored instants differ."""


def real_now() -> datetime:
    """Give the real time in UTC, whatever a sandbox has done to the exchange's clock."""
    return timezone.now()


def real_seconds() -> float:
    """Give the real time in seconds since 1970. This is cheap enough to read for every order."""
    return time.time()


def to_ms(instant: datetime) -> int:
    return (instant - EPOCH) // MILLISECOND


def to_ns(instant: datetime) -> int:
    return (instant - EPOCH) // TICK * 1_000


def from_ms(ms: int) -> datetime:
    return EPOCH + ms * MILLISECOND


def next_hour(instant: datetime) -> datetime:
    """Give the first whole hour after an instant."""
    return instant.replace(minute=0, second=0, microsecond=0) + timedelta(hours=1)


def trading_day(instant: datetime) -> date:
    """Give the calendar day in the exchange's zone."""
    return instant.astimezone(timezone.get_default_timezone()).date()


def midnight(day: date) -> datetime:
    """Give the instant at which a calendar day starts in the exchange's zone."""
    return in_utc(datetime.combine(day, datetime.min.time()), settings.TIME_ZONE)


def instant_text(instant: datetime) -> str:
    """Format an instant for a sentence, in the exchange's zone and to the second."""
    return timezone.localtime(instant).strftime("%Y-%m-%d %H:%M:%S %Z")


class Clock:
    """The exchange's time is real time plus a sandbox's offset, unless the sandbox has stopped it at an instant.

    The journal keeps these settings with the data. A sandbox's driver moves a stopped clock from instant to instant.
    """

    def __init__(self) -> None:
        self.offset = timedelta(0)
        self.stands_at: datetime | None = None
        self.waits_at: datetime | None = None
        """A running clock does not pass this instant, at which the driver has something to do."""
        self.speed = 1.0
        self.is_driven = False
        """This process moves the clock, so it knows the time better than the stored settings do."""

    def now(self, real_time: datetime | None = None) -> datetime:
        """Give the exchange's time in UTC. A turn passes in the database's reading of real time."""
        if stands_at := self.stands_at:
            return stands_at
        now, waits_at = (real_time or datetime.now(UTC)) + self.offset, self.waits_at
        return min(now, waits_at) if waits_at else now

    def real_now(self, reading: datetime | None = None) -> datetime:
        """Give the real time by which leases go. A turn passes in the database's reading, which all processes share."""
        return reading or real_now()

    def now_ms(self) -> int:
        """Give the exchange's time in milliseconds, for the gate, which reads it for every message."""
        if self.stands_at or self.waits_at:
            return to_ms(self.now())
        return time.time_ns() // 1_000_000 + (self.offset // MILLISECOND if self.offset else 0)
