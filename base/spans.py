"""A REST query names a span of time by two optional instants. The span includes its start and not its end."""

from datetime import UTC, datetime
from typing import NamedTuple

from base.days import YEARS
from base.errors import INVALID_FIELD


class Span(NamedTuple):
    start: datetime | None = None
    end: datetime | None = None


def span_of(query: object, prefix: str = "") -> Span:
    """Read a query's fields `start` and `end`, whose names may have a prefix."""
    names = f"{prefix}start", f"{prefix}end"
    start, end = (_checked(getattr(query, name), name) for name in names)
    if start and end and end <= start:
        raise INVALID_FIELD(field=names[1], cause=f"must be after {names[0]}")
    return Span(start, end)


def _checked(instant: datetime | None, field: str) -> datetime | None:
    if instant and instant.year not in YEARS:
        raise INVALID_FIELD(field=field, cause=f"must be in the years {YEARS[0]} to {YEARS[-1]}")
    return instant and instant.astimezone(UTC)
