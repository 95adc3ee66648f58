"""Reads a table that a person saved, as CSV or .xlsx. Every upload comes through here."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import chain, compress
from typing import NamedTuple

from base.errors import Error, Faults
from base.sheets import delimited, header, numbers, refusals
from base.sheets.cells import convert
from base.sheets.escaping import unescape
from base.sheets.table import MAX_COLUMNS, USUAL_WIDTH, Column, Record, Value, Width
from base.wire import CODE

__all__ = ["MAX_BYTES", "MAX_ROWS", "Column", "Row", "Sheet", "Width", "read"]

MAX_BYTES = 20 * 1024 * 1024
MAX_ROWS = 10_000
MAX_FAULTS = 100_000
"""Reading stops here, as each fault costs far more memory than the cell that has it."""
MAX_TITLE_CELLS = 4
EXTRA_CELLS = "has more cells than the header names. Delete the extra ones, or quote a cell that has a separator"


class Row(NamedTuple):
    line: int
    cells: dict[str, str]
    """By Column.name, for each column that the header has. A sparse reading leaves out the blank ones."""


@dataclass(frozen=True)
class Sheet:
    columns: list[str]
    rows: list[Row]
    """Those without a fault."""
    faults: list[Error]
    faulty_rows: list[Row]
    """The others, with the cells that could be read."""
    header_line: int


def read(
    content: bytes,
    columns: Sequence[Column],
    *,
    key: str | None = None,
    max_rows: int = MAX_ROWS,
    max_bytes: int = MAX_BYTES,
    allow_repeats: bool = False,
    width: Width = USUAL_WIDTH,
    sparse: bool = False,
) -> Sheet:
    """Raise a refusal if the file as a whole is unfit. The faults of rows are returned, for the caller to add to.

    `key` names the column that identifies a row. `allow_repeats` lets both rows and keys recur.
    """
    if len(content) > max_bytes:
        raise refusals.TOO_LARGE(limit=max_bytes)
    if content.startswith(b"PK\x03\x04"):
        from base.sheets import workbook

        tables = workbook.tables(content, max_rows + header.MAX_TITLE_ROWS + 2, width)
    else:
        tables = delimited.tables(content, width)
    head = header.find(tables, columns, width)
    if not (records := _records(head, max_rows)):
        raise Faults([refusals.NO_ROWS.at(head.record.line)])

    converter = _Converter(head, _decimal_marks(records, head), key, sparse=sparse)
    rows: list[Row] = []
    faulty_rows: list[Row] = []
    faults = _stray_rows(head, key)
    first_lines: dict[Hashable, int] = {}
    for record in records:
        row, own = converter.row(record)
        if not allow_repeats:
            own += _repeats(row, head, key, first_lines, complete=not own)
        (faulty_rows if own else rows).append(row)
        faults += own
        if len(faults) > MAX_FAULTS:
            raise Faults(faults)
    return Sheet([column.name for column in head.columns.values()], rows, faults, faulty_rows, head.record.line)


def _records(head: header.Header, max_rows: int) -> list[Record]:
    if head.known_rows > max_rows:
        raise refusals.TOO_MANY_ROWS(limit=max_rows)
    records: list[Record] = []
    # However wide a table may be, it takes no more memory than the longest of the usual width.
    cells, max_cells = 0, max_rows * MAX_COLUMNS
    for record in head.below:
        if len(records) == max_rows:
            raise refusals.TOO_MANY_ROWS(limit=max_rows)
        if (cells := cells + len(record.values)) > max_cells:
            raise refusals.TOO_MANY_CELLS(limit=max_cells)
        records.append(record)
    return [record for record in records if record.problem or any(record.values)]


def _decimal_marks(records: list[Record], head: header.Header) -> set[str]:
    numeric = {at for at, column in head.columns.items() if column.type in ("integer", "decimal")}
    wanted = [at in numeric for at in range(len(head.record.values))]
    values = set(chain.from_iterable(compress(record.values, wanted) for record in records))
    return numbers.decimal_marks(unescape(value) for value in values if isinstance(value, str))


def _stray_rows(head: header.Header, key: str | None) -> list[Error]:
    """Sorting a sheet can move rows above its header, where they must not pass for a title."""

    def is_row(values: Sequence[Value]) -> bool:
        filled = {head.columns[at].name: value for at, value in enumerate(values) if value and at in head.columns}
        code = filled.get(key or "")
        has_key = code is not None and (not isinstance(code, str) or bool(CODE.fullmatch(code)))
        if has_key:
            return len(filled) > MAX_TITLE_CELLS or len(filled) >= max(2, len(head.columns) // 3)
        return len(filled) >= max(3, len(head.columns))

    cause = "looks like a row of the table, but is above the header. Move it below, or delete it"
    return [refusals.BAD_ROW.at(record.line, cause=cause) for record in head.above if is_row(record.values)]


class _Converter:
    """Converts each distinct value once, as a large table repeats most of its values."""

    def __init__(self, head: header.Header, marks: set[str], key: str | None, *, sparse: bool) -> None:
        self._head, self._marks, self._key = head, marks, key
        self._blanks = {} if sparse else dict.fromkeys((column.name for column in head.columns.values()), "")
        texts: dict[tuple[str, bool], dict[Value, str]] = defaultdict(dict)
        self._texts = {
            at: (column.name, texts[column.type, column.name == key])
            for at, column in head.columns.items()
            if column.type != "ignored"
        }

    def row(self, record: Record) -> tuple[Row, list[Error]]:
        line, values, problem = record
        columns = self._head.columns
        if len(columns) > 1 and values == self._head.record.values:
            problem = "repeats the header. Delete it"
        if problem:
            return Row(line, {}), [refusals.BAD_ROW.at(line, cause=problem)]
        cells, faults = self._blanks.copy(), []
        for at, value in enumerate(values):
            if not value:
                continue
            if at in self._texts:
                name, texts = self._texts[at]
                try:
                    if value not in texts:
                        texts[value] = convert(value, columns[at], self._marks, is_key=name == self._key)
                    cells[name] = texts[value]
                except ValueError as error:
                    cells.pop(name, None)
                    faults.append(refusals.BAD_CELL.at(line, name, cause=error))
            elif at not in columns:
                from openpyxl.utils.cell import get_column_letter

                # The cells before it may have shifted, so their faults would mislead.
                return Row(line, {}), [refusals.BAD_ROW.at(line, get_column_letter(at + 1), cause=EXTRA_CELLS)]
        return Row(line, cells), faults


def _repeats(
    row: Row, head: header.Header, key: str | None, first_lines: dict[Hashable, int], *, complete: bool
) -> list[Error]:
    if complete:
        texts = ((row.cells.get(column.name, ""), column.type) for column in head.columns.values())
        same = tuple(numbers.shortest(text) if kind == "decimal" else text for text, kind in texts)
        if (first := first_lines.setdefault(same, row.line)) != row.line:
            return [refusals.DUPLICATE_ROW.at(row.line, key, first=first)]
    if key and (value := row.cells.get(key)) and (first := first_lines.setdefault(value, row.line)) != row.line:
        return [refusals.REPEATED_KEY.at(row.line, key, value=refusals.quoted(value), first=first, name=key)]
    return []
