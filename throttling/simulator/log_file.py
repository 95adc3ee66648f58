"""A log of message times, from a file: the columns `at` and, if a message is not one OMT, `omts`."""

import re
from datetime import UTC
from decimal import Decimal
from typing import NamedTuple

from base.clock import to_ms
from base.errors import Faults
from base.parsing import dates, numbers
from base.sheets import reader, refusals
from base.sheets.cells import Conventions
from base.text import quoted
from throttling.rule import SECOND
from throttling.simulator.simulation import LAST_INSTANT, MAX_ARRIVALS, MAX_OMTS, Arrival

COLUMNS = (reader.Column("at", takes_fractions=True), reader.Column("omts", "integer", required=False))
NOT_SECONDS = re.compile(r"[:/]|\d[-. ]\w+[-. ]\d")
DAY_NUMBERS = range(36_526, 73_051)
"""A spreadsheet counts these days for the years 2000 to 2099."""
MILLIONTH = Decimal("0.000001")


class Log(NamedTuple):
    arrivals: list[Arrival]
    lines: list[int]
    """Of each arrival in its file. Empty if there is no file."""
    in_seconds: bool
    """Its times are plain seconds, which are played as seconds since 1970."""


def read(content: bytes) -> Log:
    sheet = reader.read(content, COLUMNS, max_rows=MAX_ARRIVALS, allow_repeats=True)
    texts = [row.cells["at"] for row in sheet.rows]
    in_seconds = 2 * sum(bool(NOT_SECONDS.search(text)) for text in texts) < len(texts)
    conventions = sheet.conventions
    if in_seconds and (marks := numbers.decimal_marks(texts)):
        conventions = conventions._replace(decimal_marks=marks)
    arrivals, seconds, faults = [], [], sheet.faults
    for line, cells in sheet.rows:
        omts = int(cells.get("omts") or 1)
        if not 0 <= omts <= MAX_OMTS:
            faults.append(refusals.BAD_CELL.at(line, "omts", cause=f"{omts} must be between 0 and {MAX_OMTS}"))
        try:
            seconds.append(_seconds(cells["at"], conventions, in_seconds=in_seconds))
            arrivals.append(Arrival(int(seconds[-1] * SECOND), omts))
        except ValueError as error:
            faults.append(refusals.BAD_CELL.at(line, "at", cause=error))
    if not faults and in_seconds and _are_day_numbers(seconds):
        cause = (
            f"{quoted(texts[0])} looks like a spreadsheet's day number, which would be played as seconds. Format the "
            "column as a date with a time or, if these are seconds, count them from the first"
        )
        faults.append(refusals.BAD_CELL.at(sheet.rows[0].line, "at", cause=cause))
    if faults:
        raise Faults(faults)
    return Log(arrivals, [row.line for row in sheet.rows], in_seconds)


def _seconds(text: str, conventions: Conventions, *, in_seconds: bool) -> Decimal:
    """Read a cell as seconds since 1970."""
    is_instant = bool(dates.split_day(text, conventions.date_orders))
    if not text or (not is_instant and NOT_SECONDS.search(text)):
        raise ValueError(f"{quoted(text)} is not a time. Write seconds such as 3.25, or 2027-01-12T15:00:03.250Z")
    if is_instant == in_seconds:
        others = "seconds" if in_seconds else "instants"
        raise ValueError(f"{quoted(text)} differs from the other times, which are {others}. Write them all alike")
    if in_seconds:
        at = numbers.number(text, conventions.decimal_marks)
    else:
        instant = dates.wall_time(text, conventions.date_orders, needs_time=False, years=range(1970, 2200))
        at = Decimal(to_ms(instant if instant.tzinfo else instant.replace(tzinfo=UTC))) / SECOND
    if not 0 <= at * SECOND < LAST_INSTANT:
        bounds = f"0 and {LAST_INSTANT // SECOND - 1} seconds" if in_seconds else "the years 1970 and 2199"
        raise ValueError(f"{quoted(text)} must be between {bounds}")
    return at


def _are_day_numbers(times: list[Decimal]) -> bool:
    """Seconds since midnight lie in the same range, but span more than 1 and are no finer than a millionth."""
    first, last = min(times), max(times)
    if int(first) not in DAY_NUMBERS or int(last) not in DAY_NUMBERS:
        return False
    return last - first < 1 or (last - first < 366 and any(at % MILLIONTH for at in times))
