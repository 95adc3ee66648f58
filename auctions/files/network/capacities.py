"""The capacity file: a row for each direction of a border and each period."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from decimal import Decimal

from auctions.bids import Capacity, Terms
from auctions.files.network import refusals
from auctions.files.reading import MAX_VOLUME, Reading
from auctions.files.refusals import OUT_OF_RANGE, UNKNOWN_PERIOD
from base.errors import Faults
from base.sheets import reader
from base.sheets.reader import Column, Row
from base.text import folded, quoted, shortened
from base.units import ONE, Quantity

MAX_LEVELS = 100
MAX_BORDERS = 300
MAX_ROWS = 60_000

FROM, TO, PERIOD, CAPACITY = "From", "To", "Period", "Capacity"
COLUMNS = [Column(FROM), Column(TO), Column(PERIOD, "integer"), Column(CAPACITY, "decimal")]


def read(content: bytes, terms: Terms, levels: Collection[str]) -> list[Capacity]:
    """Raise Faults with all that is wrong in the rows. `levels` are those with orders, named in any letter case."""
    if terms.price_rule != "marginal":
        raise refusals.NEEDS_MARGINAL()
    sheet = reader.read(content, COLUMNS, max_rows=MAX_ROWS, allow_repeats=True, sparse=True)
    rows = sorted([*sheet.rows, *(row for row in sheet.faulty_rows if row.cells)])
    reading = Reading(sheet.columns, sheet.header_line, rows, sheet.faults, terms)
    known = {folded(level): level for level in levels}
    lines: dict[tuple[str, str, int], int] = {}
    neighbours: defaultdict[str, dict[str, tuple[int, str]]] = defaultdict(dict)
    found = []
    for row in rows:
        source, target = _level(reading, row, FROM, known), _level(reading, row, TO, known)
        period, limit = _period(reading, row), _limit(reading, row)
        if source and source == target:
            reading.note(refusals.SAME_LEVEL, row.line, TO, level=source)
        elif source and target:
            neighbours[source].setdefault(target, (row.line, FROM))
            neighbours[target].setdefault(source, (row.line, TO))
            if not period:
                continue
            if (first := lines.setdefault((source, target, period), row.line)) != row.line:
                reading.note(
                    refusals.REPEATED, row.line, PERIOD, source=source, target=target, period=period, first=first
                )
            elif limit is not None:
                found.append(Capacity(source, target, period, limit))
    for level, borders in neighbours.items():
        # Power cannot pass through a level with one neighbour, so without orders it is most likely a misspelling.
        if level not in levels and len(borders) == 1:
            reading.note(refusals.UNKNOWN_LEVEL, *min(borders.values()), level=quoted(level))
    _check_size(reading, lines)
    if reading.faults:
        raise Faults(sorted(reading.faults, key=lambda fault: fault.line or 0))
    return found


def _level(reading: Reading, row: Row, column: str, known: dict[str, str]) -> str:
    name = reading.needed(row, column, "a bidding level's name")
    return known.setdefault(folded(name), name)


def _period(reading: Reading, row: Row) -> int | None:
    if not (text := reading.needed(row, PERIOD, f"a number from 1 to {reading.last_period}")):
        return None
    if 1 <= int(text) <= reading.last_period:
        return int(text)
    reading.note(UNKNOWN_PERIOD, row.line, PERIOD, period=shortened(text), last=reading.last_period)
    return None


def _limit(reading: Reading, row: Row) -> Quantity | None:
    if not (text := reading.needed(row, CAPACITY, "the most that may flow, in MW")):
        return None
    value, most = shortened(text), MAX_VOLUME // ONE
    if Decimal(text) < 0:
        reading.note(refusals.NEGATIVE, row.line, CAPACITY, value=value)
    elif Decimal(text) > most:
        reading.note(OUT_OF_RANGE, row.line, CAPACITY, what="capacity", value=value, low=0, high=most)
    else:
        return reading.volume(row, CAPACITY)
    return None


def _check_size(reading: Reading, lines: Mapping[tuple[str, str, int], int]) -> None:
    levels: set[str] = set()
    borders: set[frozenset[str]] = set()
    for (source, target, _), line in lines.items():
        levels |= {source, target}
        borders.add(frozenset((source, target)))
        for what, count, limit in (("levels", len(levels), MAX_LEVELS), ("borders", len(borders), MAX_BORDERS)):
            if count > limit:
                reading.note(refusals.TOO_LARGE, line, TO, limit=limit, what=what)
                return
