"""This module reads the times of a scenario file, which are in the exchange's zone unless they have an offset."""

import re
from datetime import datetime, timedelta

from django.utils import timezone

from base.clock import midnight, trading_day
from base.parsing import dates
from base.text import normalized, quoted

MAX_LENGTH = timedelta(days=366)
"""Nothing in a scenario happens later than this after its start."""

LATER = re.compile(r"\+ ?(?=\d)(?:(\d{1,6}) ?d ?)?(?:(\d{1,6}) ?h ?)?(?:(\d{1,6}) ?m(?:in)? ?)?(?:(\d{1,6}) ?s)?", re.I)
CLOCK_TIME = re.compile(r"(?:day ?([1-9]\d{0,3}),? )?(\d\d?:\d\d.*)", re.IGNORECASE)
FORMS = '"14:00", "day 2 14:00", "+1h30m" or "2027-01-31 14:00"'


def start(written: object) -> datetime:
    """Read a day with a time. A day alone stands for its midnight."""
    return dates.instant(normalized(str(written)), timezone.get_default_timezone(), needs_time=False)


def instant(written: object, *, since: datetime, first: datetime) -> datetime:
    """Read a time of day on the day of `since`, a duration after `since`, or a time on a numbered day or a date.

    Day 1 is that of `first`, the scenario's start.
    """
    text, zone = normalized(str(written)), timezone.get_default_timezone()
    if later := LATER.fullmatch(text):
        days, hours, minutes, seconds = map(int, later.groups("0"))
        found = since + timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    elif clock := CLOCK_TIME.fullmatch(text):
        day = trading_day(first) + timedelta(days=int(clock[1]) - 1) if clock[1] else trading_day(since)
        found = midnight(day + timedelta(days=1)) if clock[2] == "24:00" else dates.instant(f"{day} {clock[2]}", zone)
    elif dates.split_day(text):
        found = dates.instant(text, zone)
    else:
        raise ValueError(f"{quoted(text)} is not a time. Write one such as {FORMS}")
    if found - first > MAX_LENGTH:
        raise ValueError(f"{quoted(text)} is more than {MAX_LENGTH.days} days after the start")
    return found
