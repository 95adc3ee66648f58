"""Finds the header, below any title, and checks its columns."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from base.errors import Faults
from base.sheets import refusals
from base.sheets.escaping import unescape
from base.sheets.table import Column, Record, Table, Value, Width
from base.text import quoted, shortened

MAX_TITLE_ROWS = 20
MAX_NAME_CHARACTERS = 200
MAX_LISTED_COLUMNS = 30
GAP = re.compile(r"[\s_-]+")
NUMBERED = re.compile(r"(-?\d+)(?:[.,]0+)?")


class Header(NamedTuple):
    record: Record
    columns: dict[int, Column]
    """By position."""
    above: list[Record]
    below: Iterator[Record]
    table: Table


def find(tables: Sequence[Table], columns: Sequence[Column], width: Width) -> Header:
    """Find the first row that names the most columns, so that a title which happens to name one is passed over."""
    known = {_spelling(column.name): column for column in columns}
    tops = [list(islice(table.records, MAX_TITLE_ROWS + 1)) for table in tables]
    scores = {(table, row): _score(record, known) for table, top in enumerate(tops) for row, record in enumerate(top)}
    if not any(score.names for score in scores.values()):
        for record in chain.from_iterable(tops):
            if record.problem == width.too_wide:
                raise Faults([refusals.BAD_ROW.at(record.line, cause=record.problem)])
        raise Faults([refusals.NO_HEADER.at(names=_listed(columns))])
    complete = {tables[at].sheet or "": None for (at, _), score in scores.items() if score.has_required}
    if len(complete) > 1:
        first, second, *_ = map(quoted, complete)
        raise Faults([refusals.SEVERAL_TABLES.at(first=first, second=second)])
    at, row = max(scores, key=scores.__getitem__)
    table, top = tables[at], tops[at]
    return Header(top[row], _columns(top[row], known), top[:row], chain(top[row + 1 :], table.records), table)


class _Score(NamedTuple):
    has_required: bool
    names: int


def _score(record: Record, known: dict[str, Column]) -> _Score:
    names = known.keys() & map(_spelling, record.values)
    if all(map(str.isdigit, names)):  # Where columns are numbered, any row of numbers would name some.
        return _Score(False, 0)
    return _Score(all(name in names for name, column in known.items() if column.required), len(names))


def _columns(record: Record, known: dict[str, Column]) -> dict[int, Column]:
    positions: dict[Column, int] = {}
    faults, names = [], _listed(list(known.values()))
    for position, value in enumerate(record.values):
        if not value:
            continue
        if not (column := known.get(_spelling(value))):
            text = value if isinstance(value, str) else value.text
            faults.append(refusals.UNKNOWN_COLUMN.at(record.line, shortened(text), name=quoted(text), names=names))
        elif column in positions:
            faults.append(refusals.REPEATED_COLUMN.at(record.line, column.name, name=column.name))
        else:
            positions[column] = position
    missing = (column.name for column in known.values() if column.required and column not in positions)
    if faults := [refusals.MISSING_COLUMN.at(record.line, name, name=name) for name in missing] + faults:
        raise Faults(faults)
    return {position: column for column, position in positions.items()}


def _spelling(value: Value) -> str:
    text = (value if isinstance(value, str) else value.text)[:MAX_NAME_CHARACTERS]
    if numbered := NUMBERED.fullmatch(text):
        return numbered[1]
    return GAP.sub("", unescape(text)).casefold()


def _listed(columns: Sequence[Column]) -> str:
    names = ", ".join(column.name for column in columns[:MAX_LISTED_COLUMNS])
    return f"{names} and more" if len(columns) > MAX_LISTED_COLUMNS else names
