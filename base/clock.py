"""The exchange's clock, and instants as milliseconds for the pure modules."""

import time
from datetime import UTC, date, datetime, timedelta

from django.conf import settings
from django.utils import timezone

from base.days import in_utc

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)
TICK = timedelta(microseconds=1)
"""The least by which two stored instants differ."""


def to_ms(instant: datetime) -> int:
    return (instant - EPOCH) // MILLISECOND


def to_ns(instant: datetime) -> int:
    return (instant - EPOCH) // TICK * 1_000


def from_ms(ms: int) -> datetime:
    return EPOCH + ms * MILLISECOND


def trading_day(instant: datetime) -> date:
    """The calendar day in the exchange's zone."""
    return instant.astimezone(timezone.get_default_timezone()).date()


def midnight(day: date) -> datetime:
    """When that calendar day starts."""
    return in_utc(datetime.combine(day, datetime.min.time()), settings.TIME_ZONE)


def instant_text(instant: datetime) -> str:
    """An instant for a sentence, in the exchange's zone and to the second."""
    return timezone.localtime(instant).strftime("%Y-%m-%d %H:%M:%S %Z")


class Clock:
    """Real time plus a sandbox's offset, which the journal keeps with the data."""

    def __init__(self) -> None:
        self.offset = timedelta(0)

    def now(self, real_time: datetime | None = None) -> datetime:
        """The exchange's time in UTC. A turn passes in the database's reading of real time."""
        return (real_time or datetime.now(UTC)) + self.offset

    def now_ms(self) -> int:
        """The same, for the gate, which reads it for every message."""
        return time.time_ns() // 1_000_000 + (self.offset // MILLISECOND if self.offset else 0)
