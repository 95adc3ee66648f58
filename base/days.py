"""Wall-clock times as instants, for the pure modules too."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

YEARS = range(1971, 2201)
"""Those that anyone may name."""


def in_utc(wall_time: datetime, zone: str) -> datetime:
    """A time that a clock change skips moves forward, and one that it repeats is the first."""
    return wall_time.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
