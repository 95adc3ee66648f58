"""This module reads days, times of day and instants, and refuses one that has two readings.

A day is written with its year first, or with dots and its day first. With slashes or dashes and the year last, it is
read only if just one order gives a real date, or if the other days of its file show the order.
"""

import re
from collections.abc import Iterable, Set
from contextlib import suppress
from datetime import UTC, date, datetime, time, tzinfo
from typing import Literal

from base.days import YEARS
from base.text import quoted

Order = Literal["day first", "month first"]
UNKNOWN: Set[Order] = frozenset()

YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)(?:T|,?\s+|$)", re.ASCII | re.IGNORECASE)
YEAR_LAST = re.compile(r"(\d\d?)([-/]|\. ?)(\d\d?)\2(\d{4}|\d\d)(?:,?\s+|$)", re.ASCII)
TIME = re.compile(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)?)?\s*(?:([ap])\.?\s?m\.?)?", re.ASCII | re.I)
OFFSET = re.compile(r"(?:(z|utc)|([-+]\d\d(?::?[0-5]\d)?))$", re.ASCII | re.IGNORECASE)


def orders_shown(texts: Iterable[str]) -> set[Order]:
    """Give the orders that these texts prove, by starting with a day that only one order makes a real date."""
    readings = (_readings(found) for text in texts if (found := YEAR_LAST.match(text)) and "." not in found[2])
    return {order for real in readings if len(real) == 1 for order in real}


def split_day(text: str, orders: Set[Order] = UNKNOWN) -> tuple[date, str] | None:
    """Give the day that a text starts with and the rest of the text, or None if it starts with no day."""
    if found := YEAR_FIRST.match(text):
        days = {_real(*map(int, found.group(1, 3, 4)))}
    elif found := YEAR_LAST.match(text):
        real = _readings(found)
        days = {day for order, day in real.items() if order in orders or len(real) == 1 or not orders}
        if found[2] == "-" and len(found[1]) == len(found[4]):
            days.add(_real(2000 + int(found[1]), int(found[3]), int(found[4])))  # 27-01-13 may be ISO, shortened.
    else:
        return None
    if not (candidates := sorted(filter(None, days))):
        raise ValueError(f"{quoted(text)} names a day that does not exist. Write one such as 2027-01-31")
    if len(candidates) > 1:
        choices = " or ".join(map(str, candidates))
        raise ValueError(f"{quoted(text)} can be read in two ways. Write the day as {choices}")
    return candidates[0], text[found.end() :]


def day(text: str, orders: Set[Order] = UNKNOWN) -> date:
    """Read a day. A spreadsheet may have added midnight to it."""
    found, rest = split_day(text, orders) or (None, "")
    if not found or (rest and _time(rest) != time()):
        raise ValueError(f"{quoted(text)} is not a date. Write one such as 2027-01-31")
    return found


def time_of_day(text: str) -> time:
    """Read a time on the clock of 24 hours, or on that of 12 with AM or PM."""
    if (found := _time(text)) is None:
        raise ValueError(f"{quoted(text)} is not a time of day. Write one from 00:00 to 23:59")
    return found


def whole_minute(text: str) -> time:
    """Read a time of day whose seconds, if it has any, are zero."""
    found = time_of_day(text)
    if found.second or found.microsecond:
        raise ValueError(f"{quoted(text)} has seconds. Write a whole minute, such as 15:00")
    return found


def wall_time(text: str, orders: Set[Order] = UNKNOWN, *, needs_time: bool = True, years: range = YEARS) -> datetime:
    """Read a day with a time, which is naive unless the text has an offset. A day alone may stand for its start."""
    malformed = ValueError(f"{quoted(text)} is not a day with a time. Write one such as 2027-01-31 14:30")
    found, rest = split_day(text, orders) or (None, "")
    zone: tzinfo | None = None
    if offset := OFFSET.search(rest):
        rest = rest[: offset.start()].rstrip()
        try:
            zone = UTC if offset[1] else time.fromisoformat(f"00:00{offset[2]}").tzinfo
        except ValueError:
            raise malformed from None
    clock = _time(rest) if rest or zone or needs_time else time()
    if not found or clock is None:
        raise malformed
    if found.year not in years:
        raise ValueError(f"{quoted(text)} is not between the years {years[0]} and {years[-1]}")
    return datetime.combine(found, clock, zone)


def instant(text: str, zone: tzinfo, orders: Set[Order] = UNKNOWN, *, needs_time: bool = True) -> datetime:
    """Read a day with a time as an instant in UTC. Without an offset, the text is on the clocks of `zone`."""
    read = wall_time(text, orders, needs_time=needs_time)
    if not read.tzinfo:
        read, second = read.replace(tzinfo=zone), read.replace(tzinfo=zone, fold=1)
        if read.utcoffset() != second.utcoffset():
            raise ValueError(
                f"{quoted(text)} is skipped or repeated when the clocks change in {zone}. "
                f"Add the offset that is meant, {read:%z} or {second:%z}"
            )
    return read.astimezone(UTC)


def _readings(found: re.Match[str]) -> dict[Order, date]:
    """Give the real dates that a day with its year last can mean."""
    first, second, year = int(found[1]), int(found[3]), int(found[4]) + (2000 if len(found[4]) == 2 else 0)
    readings: dict[Order, date | None] = {"day first": _real(year, second, first)}
    if "." not in found[2]:
        readings["month first"] = _real(year, first, second)
    return {order: day for order, day in readings.items() if day}


def _real(year: int, month: int, day: int) -> date | None:
    with suppress(ValueError):
        return date(year, month, day)
    return None


def _time(text: str) -> time | None:
    if not (found := TIME.fullmatch(text)):
        return None
    hour, minute, second, fraction, half = int(found[1]), *found.group(2, 3, 4, 5)
    if not (1 <= hour <= 12 if half else minute and hour < 24):
        return None
    if half:
        hour = hour % 12 + (12 if half in "pP" else 0)
    return time(hour, int(minute or 0), int(second or 0), int((fraction or "")[:6].ljust(6, "0")))
