"""Writes a table that is safe to open in a spreadsheet, and that the reader gives back unchanged."""

import csv
import io
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain
from typing import Any, Literal

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell

from base.sheets.escaping import FORMULA_STARTS, escape, to_xml
from base.sheets.numbers import GENERAL_FORMAT_DIGITS, SPREADSHEET_DIGITS, plain

Cell = str | int | Decimal | bool | None

CONTENT_TYPES: dict[str, str] = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def write(kind: Literal["csv", "xlsx"], header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    table = chain([header], rows)
    return _csv(table) if kind == "csv" else _xlsx(table)


def _csv(rows: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_csv_cell, row) for row in rows)
    # Without the mark, Excel takes UTF-8 for the local code page.
    return text.getvalue().encode("utf-8-sig", "replace")


def _csv_cell(value: Cell) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    return escape(value) if isinstance(value, str) else plain(Decimal(value))


def _xlsx(rows: Iterable[Sequence[Cell]]) -> bytes:
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Table")
    for row in rows:
        sheet.append([_xlsx_cell(sheet, value) for value in row])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _xlsx_cell(sheet: Any, value: Cell) -> object:
    if value is None or isinstance(value, bool):
        return value
    if not isinstance(value, str):
        return _xlsx_number(sheet, Decimal(value))
    if not value.startswith((*FORMULA_STARTS, "#")):
        return to_xml(escape(value)) or None
    # openpyxl would make a formula of =1, and an error of #N/A. The prefix keeps it text when it is edited.
    cell = WriteOnlyCell(sheet, to_xml(value))
    cell.data_type, cell.quotePrefix = "s", True
    return cell


def _xlsx_number(sheet: Any, number: Decimal) -> object:
    text = plain(number)
    whole, _, fraction = text.removeprefix("-").partition(".")
    if not number.is_finite() or len((whole + fraction.rstrip("0")).lstrip("0")) > SPREADSHEET_DIGITS:
        return text
    # Handed over as text, since openpyxl would write a Decimal by way of a float.
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "n"
    if len(text) > GENERAL_FORMAT_DIGITS:
        cell.number_format = f"0.{'0' * len(fraction)}" if fraction else "0"
    return cell
