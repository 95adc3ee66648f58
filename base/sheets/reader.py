"""Reads a table that a person saved, as CSV or .xlsx. Every upload comes through here."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, compress, islice
from typing import NamedTuple

from base.background.pool import Background
from base.errors import Error, Faults
from base.parsing import dates, numbers
from base.services import existing_service
from base.sheets import delimited, header, refusals
from base.sheets.cells import Conventions, convert
from base.sheets.escaping import unescape
from base.sheets.refusals import WORKBOOK_NEEDS_TOO_MUCH
from base.sheets.table import HIDDEN_ROW, MAX_COLUMNS, USUAL_WIDTH, Column, Record, Table, Value, Width
from base.text import normalized, quoted
from base.wire import CODE

__all__ = ["MAX_BYTES", "MAX_ROWS", "Column", "Row", "Sheet", "Width", "read", "top_rows"]

MAX_BYTES = 20 * 1024 * 1024
MAX_ROWS = 10_000
MAX_FAULTS = 100_000
"""Reading stops here, as each fault costs far more memory than the cell that has it."""
MAX_TITLE_CELLS = 4
ZIP = b"PK\x03\x04"
EXTRA_CELLS = "has more cells than the header names. Delete the extra ones, or quote a cell that has a separator"
HIDDEN_COLUMN = "This column is hidden, but has values. Unhide it, and delete it if it is not meant"
MERGED_ACROSS = "This cell is merged with the one to its left. Unmerge them, and give each column its own value"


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
    conventions: Conventions
    """A caller that finds a date or a number in a text column reads it by these."""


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
    In a server, a workbook is read by a background process, so call this outside any turn or snapshot.
    """
    if len(content) > max_bytes:
        raise refusals.TOO_LARGE(limit=max_bytes)
    job = partial(_read, content, columns, key, max_rows, width, allow_repeats=allow_repeats, sparse=sparse)
    if content.startswith(ZIP) and (background := existing_service(Background)):
        return background.read_workbook(job, WORKBOOK_NEEDS_TOO_MUCH)
    return job()


def top_rows(content: bytes) -> list[list[str]]:
    """Give the texts of each row that could be the header, for a command whose files name their columns freely."""
    if len(content) > MAX_BYTES:
        raise refusals.TOO_LARGE(limit=MAX_BYTES)
    tops = (islice(table.records, header.MAX_TITLE_ROWS + 1) for table in _tables(content, 0, USUAL_WIDTH))
    return [[value for value in row.values if value and isinstance(value, str)] for top in tops for row in top]


def _tables(content: bytes, max_rows: int, width: Width) -> list[Table]:
    if content.startswith(ZIP):
        from base.sheets import workbook

        return workbook.tables(content, max_rows + header.MAX_TITLE_ROWS + 2, width)
    return delimited.tables(content, width)


def _read(
    content: bytes,
    columns: Sequence[Column],
    key: str | None,
    max_rows: int,
    width: Width,
    *,
    allow_repeats: bool,
    sparse: bool,
) -> Sheet:
    head = header.find(_tables(content, max_rows, width), columns, width)
    if not (records := _records(head, max_rows)):
        raise Faults([refusals.NO_ROWS.at(head.record.line)])

    conventions = _conventions(records, head)
    converter = _Converter(head, conventions, key, sparse=sparse)
    rows: list[Row] = []
    faulty_rows: list[Row] = []
    faults = _stray_rows(head, key) + _hidden_parts(head, records)
    first_lines: dict[Hashable, int] = {}
    for record in records:
        row, own = converter.row(record)
        if not allow_repeats:
            own += _repeats(row, head, key, first_lines, complete=not own)
        (faulty_rows if own else rows).append(row)
        faults += own
        if len(faults) > MAX_FAULTS:
            raise Faults(faults)
    names = [column.name for column in head.columns.values()]
    return Sheet(names, rows, faults, faulty_rows, head.record.line, conventions)


def _records(head: header.Header, max_rows: int) -> list[Record]:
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


def _conventions(records: list[Record], head: header.Header) -> Conventions:
    def texts(*types: str) -> list[str]:
        wanted = [at in head.columns and head.columns[at].type in types for at in range(len(head.record.values))]
        values = set(chain.from_iterable(compress(record.values, wanted) for record in records))
        return [value for value in values if isinstance(value, str)]

    figures, words = list(map(unescape, texts("integer", "decimal"))), texts("day", "text")
    orders = dates.orders_shown(normalized(word) for word in words if word[:1].isdigit())
    if marks := numbers.decimal_marks(figures):
        return Conventions(marks, orders)
    if head.table.sheet is None:
        implies_point = head.table.separator == ","
    else:  # A number cell is given with a point. A workbook does not tell how one that was typed as text is meant.
        implies_point = not any(map(numbers.MAYBE_THOUSANDS.fullmatch, figures + words))
    return Conventions({"."} if implies_point else set(), orders, is_mark_implied=implies_point)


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


def _hidden_parts(head: header.Header, records: list[Record]) -> list[Error]:
    """Name the hidden columns that have values, and the hidden rows down to the header."""
    top = (*head.above, head.record)
    faults = [refusals.BAD_ROW.at(record.line, cause=HIDDEN_ROW) for record in top if record.problem == HIDDEN_ROW]
    for at, column in head.columns.items():
        is_hidden = column.type != "ignored" and any(at in hidden for hidden in head.table.hidden_columns)
        if is_hidden and any(any(record.values[at : at + 1]) for record in records):
            faults.append(refusals.BAD_CELL.at(head.record.line, column.name, cause=HIDDEN_COLUMN))
    return faults


class _Converter:
    """Converts each distinct value once, as a large table repeats most of its values."""

    def __init__(self, head: header.Header, conventions: Conventions, key: str | None, *, sparse: bool) -> None:
        self._head, self._conventions, self._key = head, conventions, key
        self._blanks = {} if sparse else dict.fromkeys((column.name for column in head.columns.values()), "")
        texts: dict[Hashable, dict[Value, str]] = defaultdict(dict)
        self._texts = {
            at: (column.name, texts[column.type, column.takes_fractions, column.name == key])
            for at, column in head.columns.items()
            if column.type != "ignored"
        }

    def row(self, record: Record) -> tuple[Row, list[Error]]:
        line, values, problem, covered = record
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
                        texts[value] = convert(value, columns[at], self._conventions, is_key=name == self._key)
                    cells[name] = texts[value]
                except ValueError as error:
                    cells.pop(name, None)
                    faults.append(refusals.BAD_CELL.at(line, name, cause=error))
            elif at not in columns:
                from openpyxl.utils.cell import get_column_letter

                # The cells before it may have shifted, so their faults would mislead.
                return Row(line, {}), [refusals.BAD_ROW.at(line, get_column_letter(at + 1), cause=EXTRA_CELLS)]
        for positions in covered:
            for name in (name for at, (name, _) in self._texts.items() if at in positions):
                cells.pop(name, None)
                faults.append(refusals.BAD_CELL.at(line, name, cause=MERGED_ACROSS))
        return Row(line, cells), faults


def _repeats(
    row: Row, head: header.Header, key: str | None, first_lines: dict[Hashable, int], *, complete: bool
) -> list[Error]:
    if complete:
        texts = [
            numbers.shortest(row.cells.get(column.name, "")) if column.type == "decimal" else row.cells.get(column.name)
            for column in head.columns.values()
        ]
        if (first := first_lines.setdefault(tuple(texts), row.line)) != row.line:
            return [refusals.DUPLICATE_ROW.at(row.line, key, first=first)]
    if key and (value := row.cells.get(key)) and (first := first_lines.setdefault(value, row.line)) != row.line:
        return [refusals.REPEATED_KEY.at(row.line, key, value=quoted(value), first=first, name=key)]
    return []
