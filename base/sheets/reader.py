"""Reads a table that a person saved, as CSV or .xlsx. Every upload comes through here."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from openpyxl.utils.cell import get_column_letter

from base.errors import Error, Faults
from base.sheets import delimited, header, numbers, refusals, workbook
from base.sheets.cells import convert
from base.sheets.escaping import unescape
from base.sheets.table import Column, Record, Value
from base.wire import CODE

__all__ = ["MAX_BYTES", "MAX_ROWS", "Column", "Row", "Sheet", "read"]

MAX_BYTES = 20 * 1024 * 1024
MAX_ROWS = 10_000
MAX_FAULTS = 100_000
"""Reading stops here, as each fault costs far more memory than the cell that has it."""


class Row(NamedTuple):
    line: int
    cells: dict[str, str]
    """By Column.name, for each column that the header has."""


@dataclass(frozen=True)
class Sheet:
    columns: list[str]
    rows: list[Row]
    """Those without a fault."""
    faults: list[Error]


def read(
    content: bytes,
    columns: Sequence[Column],
    *,
    key: str | None = None,
    max_rows: int = MAX_ROWS,
    max_bytes: int = MAX_BYTES,
    allow_repeats: bool = False,
) -> Sheet:
    """Raise a refusal if the file as a whole is unfit. The faults of rows are returned, for the caller to add to.

    `key` names the column that identifies a row. `allow_repeats` lets both rows and keys recur.
    """
    if len(content) > max_bytes:
        raise refusals.TOO_LARGE(limit=max_bytes)
    if content.startswith(b"PK\x03\x04"):
        head = header.find(workbook.tables(content, max_rows + header.MAX_TITLE_ROWS + 2), columns)
    else:
        head = header.find(delimited.tables(content), columns)
    if head.known_rows > max_rows or len(records := list(islice(head.below, max_rows + 1))) > max_rows:
        raise refusals.TOO_MANY_ROWS(limit=max_rows)
    if not (records := [record for record in records if record.problem or any(record.values)]):
        raise Faults([refusals.NO_ROWS.at(head.record.line)])

    marks = _decimal_marks(records, head)
    rows, faults = [], _stray_rows(head, key)
    first_lines: dict[Hashable, int] = {}
    for record in records:
        row, own = _row(record, head, marks, key)
        if not allow_repeats:
            own += _repeats(row, head, key, first_lines, complete=not own)
        if not own:
            rows.append(row)
        faults += own
        if len(faults) > MAX_FAULTS:
            raise Faults(faults)
    return Sheet([column.name for column in head.columns.values()], rows, faults)


def _decimal_marks(records: list[Record], head: header.Header) -> set[str]:
    numeric = {at for at, column in head.columns.items() if column.type in ("integer", "decimal")}
    values = {value for record in records for at, value in enumerate(record.values) if at in numeric}
    return numbers.decimal_marks(unescape(value) for value in values if isinstance(value, str))


def _stray_rows(head: header.Header, key: str | None) -> list[Error]:
    """Sorting a sheet can move rows above its header, where they must not pass for a title."""

    def is_row(values: Sequence[Value]) -> bool:
        filled = {head.columns[at].name: value for at, value in enumerate(values) if value and at in head.columns}
        code = filled.get(key or "")
        has_key = code is not None and (not isinstance(code, str) or bool(CODE.fullmatch(code)))
        return len(filled) >= (max(2, len(head.columns) // 3) if has_key else max(3, len(head.columns)))

    cause = "looks like a row of the table, but is above the header. Move it below, or delete it"
    return [refusals.BAD_ROW.at(record.line, cause=cause) for record in head.above if is_row(record.values)]


def _row(record: Record, head: header.Header, marks: set[str], key: str | None) -> tuple[Row, list[Error]]:
    line, values, problem = record
    row, faults = Row(line, {}), []
    if len(head.columns) > 1 and values == head.record.values:
        problem = "repeats the header. Delete it"
    if problem:
        return row, [refusals.BAD_ROW.at(line, cause=problem)]
    for at, value in enumerate(values):
        if value and at not in head.columns:
            # The cells before it may have shifted, so their faults would mislead.
            cause = "has more cells than the header names. Delete the extra ones, or quote a cell that has a separator"
            return row, [refusals.BAD_ROW.at(line, get_column_letter(at + 1), cause=cause)]
    for at, column in head.columns.items():
        value = values[at] if at < len(values) else ""
        try:
            row.cells[column.name] = convert(value, column, marks, is_key=column.name == key) if value else ""
        except ValueError as error:
            faults.append(refusals.BAD_CELL.at(line, column.name, cause=error))
    return row, faults


def _repeats(
    row: Row, head: header.Header, key: str | None, first_lines: dict[Hashable, int], *, complete: bool
) -> list[Error]:
    if complete:
        texts = ((row.cells[column.name], column.type) for column in head.columns.values())
        same = tuple(numbers.shortest(text) if kind == "decimal" else text for text, kind in texts)
        if (first := first_lines.setdefault(same, row.line)) != row.line:
            return [refusals.DUPLICATE_ROW.at(row.line, key, first=first)]
    if key and (value := row.cells.get(key)) and (first := first_lines.setdefault(value, row.line)) != row.line:
        return [refusals.REPEATED_KEY.at(row.line, key, value=refusals.quoted(value), first=first, name=key)]
    return []
