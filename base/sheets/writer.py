"""Writes a table that is safe to open in a spreadsheet, and that the reader gives back unchanged."""

import codecs
import csv
import io
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain
from typing import Literal

from base.current_request import hand_over
from base.sheets.escaping import escape
from base.sheets.numbers import plain

Cell = str | int | Decimal | bool | None

CONTENT_TYPES: dict[str, str] = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def write(
    kind: Literal["csv", "xlsx"],
    header: Sequence[str],
    rows: Iterable[Sequence[Cell]],
    *,
    separator: str = ",",
    mark_ascii: bool = True,
) -> bytes:
    """Without `mark_ascii`, CSV gets a byte-order mark only if its text needs one."""
    hand_over()
    table = chain([header], rows)
    if kind == "csv":
        return _csv(table, separator, mark_ascii=mark_ascii)
    from base.sheets import workbook_writer

    return workbook_writer.write(table)


def _csv(rows: Iterable[Sequence[Cell]], separator: str, *, mark_ascii: bool) -> bytes:
    content = io.BytesIO()
    # Without the mark, Excel takes UTF-8 for the local code page.
    with io.TextIOWrapper(content, "utf-8-sig", "replace", newline="") as text:
        csv.writer(text, delimiter=separator).writerows(map(_csv_cell, row) for row in rows)
        text.flush()
        marked = content.getvalue()
    if not mark_ascii and (unmarked := marked.removeprefix(codecs.BOM_UTF8)).isascii():
        return unmarked
    return marked


def _csv_cell(value: Cell) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    return escape(value) if isinstance(value, str) else plain(Decimal(value))
