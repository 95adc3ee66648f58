"""A log of message times, from a file: the columns `at` and, if a message is not one OMT, `omts`."""

import re
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple

from base.clock import to_ms
from base.errors import Faults
from base.sheets import numbers, reader, refusals
from base.sheets.refusals import quoted
from throttling.rule import SECOND
from throttling.simulation import LAST_INSTANT, MAX_ARRIVALS, MAX_OMTS, Arrival

COLUMNS = (reader.Column("at"), reader.Column("omts", "integer", required=False))
DATE = re.compile(r"\d{4}-\d\d-\d\d")
SPELLED_OTHERWISE = re.compile(r"[:/]|\d[-. ]\w+[-. ]\d")


class Log(NamedTuple):
    arrivals: list[Arrival]
    lines: list[int]
    """Of each arrival in its file. Empty if there is no file."""
    in_seconds: bool
    """Its times are plain seconds, which are played as seconds since 1970."""


def read(content: bytes) -> Log:
    sheet = reader.read(content, COLUMNS, max_rows=MAX_ARRIVALS, allow_repeats=True)
    texts = [row.cells["at"] for row in sheet.rows]
    in_seconds = 2 * sum(bool(DATE.match(text)) for text in texts) < len(texts)
    marks = numbers.decimal_marks(texts) if in_seconds else set()
    arrivals, faults = [], sheet.faults
    for line, cells in sheet.rows:
        omts = int(cells.get("omts") or 1)
        if not 0 <= omts <= MAX_OMTS:
            faults.append(refusals.BAD_CELL.at(line, "omts", cause=f"{omts} must be between 0 and {MAX_OMTS}"))
        try:
            arrivals.append(Arrival(_ms(cells["at"], marks, in_seconds=in_seconds), omts))
        except ValueError as error:
            faults.append(refusals.BAD_CELL.at(line, "at", cause=error))
    if faults:
        raise Faults(faults)
    return Log(arrivals, [row.line for row in sheet.rows], in_seconds)


def _ms(text: str, marks: set[str], *, in_seconds: bool) -> int:
    is_instant = bool(DATE.match(text))
    if not text or (not is_instant and SPELLED_OTHERWISE.search(text)):
        raise _not_a_time(text)
    if is_instant == in_seconds:
        others = "seconds" if in_seconds else "instants"
        raise ValueError(f"{quoted(text)} differs from the other times, which are {others}. Write them all alike")
    if in_seconds:
        at: Decimal | int = numbers.written(text, marks, whole=False) * SECOND
    else:
        try:
            instant = datetime.fromisoformat(text.upper())
        except ValueError:
            raise _not_a_time(text) from None
        at = to_ms(instant if instant.tzinfo else instant.replace(tzinfo=UTC))  # A workbook's dates have no offset.
    if not 0 <= at < LAST_INSTANT:
        bounds = f"0 and {LAST_INSTANT // SECOND - 1} seconds" if in_seconds else "the years 1970 and 2199"
        raise ValueError(f"{quoted(text)} must be between {bounds}")
    return int(at)


def _not_a_time(text: str) -> ValueError:
    return ValueError(f"{quoted(text)} is not a time. Write seconds such as 3.25, or 2027-01-12T15:00:03.250Z")
