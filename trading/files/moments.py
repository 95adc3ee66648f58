"""Days and times as people type them and as spreadsheets rewrite them. A ValueError says what would be right."""

import re
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

from base.days import YEARS
from base.sheets.refusals import quoted

YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:T|\s+|$)", re.ASCII | re.IGNORECASE)
YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})(?:,?\s+|$)", re.ASCII)
TIME = re.compile(r"(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?)\s*(?:([ap])m)?\s*(z|utc|[-+]\d\d:?\d\d)?", re.ASCII | re.I)


def split_day(text: str) -> tuple[date, str] | None:
    """The day that a text starts with, and the rest of it."""
    if found := YEAR_FIRST.match(text):
        year, month, day = map(int, found.groups())
    elif found := YEAR_LAST.match(text):
        day, mark, month, year = int(found[1]), found[2], int(found[3]), int(found[4])
        if mark != "." and month > 12:
            day, month = month, day
        elif mark != "." and day <= 12 and day != month:  # With points, the day always comes first.
            readings = f"{year}-{month:02}-{day:02} or {year}-{day:02}-{month:02}"
            raise ValueError(f"{quoted(text)} can be read in two ways. Write the day as {readings}")
    else:
        return None
    try:
        return date(year, month, day), text[found.end() :]
    except ValueError:
        raise ValueError(f"{quoted(text)} names a day that does not exist. Write one such as 2027-01-31") from None


def instant(text: str, zone: ZoneInfo) -> datetime:
    """A day and a time, in UTC. Without an offset it is read in `zone`."""
    malformed = ValueError(f"{quoted(text)} is not a day with a time. Write one such as 2027-01-31 14:30")
    day, rest = split_day(text) or (None, "")
    if not day or day.year not in YEARS or not (found := TIME.fullmatch(rest)):
        raise malformed
    hour, half, offset = int(found[1]), found[3], (found[4] or "").upper().replace("UTC", "Z")
    if half:
        if not 1 <= hour <= 12:
            raise malformed
        hour = hour % 12 + (12 if half in "pP" else 0)
    try:
        read = datetime.fromisoformat(f"{day}T{hour:02}{found[2]}{offset}")
    except ValueError:
        raise malformed from None
    if not read.tzinfo:
        read, second = read.replace(tzinfo=zone), read.replace(tzinfo=zone, fold=1)
        if read.utcoffset() != second.utcoffset():
            raise ValueError(
                f"{quoted(text)} is skipped or repeated when the clocks change in {zone.key}. "
                f"Add the offset that is meant, {read:%z} or {second:%z}"
            )
    return read.astimezone(UTC)
