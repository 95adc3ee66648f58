"""Writes a table that is safe to open in a spreadsheet, and that the reader gives back unchanged."""

import csv
import io
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain
from typing import Literal
from xml.sax import saxutils
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils.cell import get_column_letter
from openpyxl.xml.constants import SHEET_MAIN_NS

from base.sheets.escaping import FORMULA_STARTS, escape, to_xml
from base.sheets.numbers import GENERAL_FORMAT_DIGITS, SPREADSHEET_DIGITS, plain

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
    table = chain([header], rows)
    return _csv(table, separator, mark_ascii=mark_ascii) if kind == "csv" else _xlsx(table)


def _csv(rows: Iterable[Sequence[Cell]], separator: str, *, mark_ascii: bool) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(map(_csv_cell, row) for row in rows)
    # Without the mark, Excel takes UTF-8 for the local code page.
    written = text.getvalue()
    return written.encode("utf-8-sig" if mark_ascii or not written.isascii() else "utf-8", "replace")


def _csv_cell(value: Cell) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    return escape(value) if isinstance(value, str) else plain(Decimal(value))


def _xlsx(rows: Iterable[Sequence[Cell]]) -> bytes:
    """openpyxl makes the workbook and its styles. The cells are put in as text, which is several times quicker."""
    book = Workbook()
    cells = "".join(
        f'<row r="{line}">{"".join(_xlsx_cell(book, at, line, value) for at, value in enumerate(row, 1))}</row>'
        for line, row in enumerate(rows, 1)
    )
    sheet = f'<worksheet xmlns="{SHEET_MAIN_NS}"><sheetData>{cells}</sheetData></worksheet>'
    empty, filled = io.BytesIO(), io.BytesIO()
    book.save(empty)
    with ZipFile(empty) as parts, ZipFile(filled, "w", ZIP_DEFLATED) as archive:
        for name in parts.namelist():
            archive.writestr(name, sheet if name.startswith("xl/worksheets/") else parts.read(name))
    return filled.getvalue()


def _xlsx_cell(book: Workbook, column: int, line: int, value: Cell) -> str:
    if value is None or value == "":
        return ""
    start = f'<c r="{get_column_letter(column)}{line}"'
    if isinstance(value, bool):
        return f'{start} t="b"><v>{value:d}</v></c>'
    if not isinstance(value, str):
        text = plain(number := Decimal(value))
        whole, _, fraction = text.removeprefix("-").partition(".")
        if number.is_finite() and len((whole + fraction.rstrip("0")).lstrip("0")) <= SPREADSHEET_DIGITS:
            if len(text) > GENERAL_FORMAT_DIGITS:
                start += _style(book, number_format=f"0.{'0' * len(fraction)}" if fraction else "0")
            return f"{start}><v>{text}</v></c>"
    elif value.startswith(FORMULA_STARTS):
        # The prefix keeps it text even when someone edits the cell.
        text, start = value, start + _style(book, quote_prefix=True)
    else:
        text = escape(value)
    return f'{start} t="inlineStr"><is><t xml:space="preserve">{saxutils.escape(to_xml(text))}</t></is></c>'


def _style(book: Workbook, *, number_format: str = "General", quote_prefix: bool = False) -> str:
    """The attribute that gives a cell this style, which the workbook gains if it lacks it."""
    cell = WriteOnlyCell(book.worksheets[0])
    cell.number_format, cell.quotePrefix = number_format, quote_prefix
    return f' s="{cell.style_id}"'
