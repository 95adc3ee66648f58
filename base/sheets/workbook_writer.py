"""Writes .xlsx. openpyxl makes the workbook and its styles; the cells go in as text, which is several times quicker."""

import io
from collections.abc import Iterable, Sequence
from decimal import Decimal
from xml.sax import saxutils
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils.cell import get_column_letter
from openpyxl.xml.constants import SHEET_MAIN_NS

from base.sheets.escaping import FORMULA_STARTS, escape, to_xml
from base.sheets.numbers import GENERAL_FORMAT_DIGITS, SPREADSHEET_DIGITS, plain
from base.sheets.writer import Cell

SHEET = "xl/worksheets/sheet1.xml"


def write(rows: Iterable[Sequence[Cell]]) -> bytes:
    book, empty, filled = Workbook(), io.BytesIO(), io.BytesIO()
    with ZipFile(filled, "w", ZIP_DEFLATED) as archive:
        # The rows are compressed as they come. They go first, because they add the styles that they need to the book.
        with io.TextIOWrapper(archive.open(SHEET, "w"), "utf-8", newline="") as sheet:
            sheet.write(f'<worksheet xmlns="{SHEET_MAIN_NS}"><sheetData>')
            for line, row in enumerate(rows, 1):
                cells = "".join(_cell(book, at, line, value) for at, value in enumerate(row, 1))
                sheet.write(f'<row r="{line}">{cells}</row>')
            sheet.write("</sheetData></worksheet>")
        book.save(empty)
        with ZipFile(empty) as parts:
            for name in parts.namelist():
                if name != SHEET:
                    archive.writestr(name, parts.read(name))
    return filled.getvalue()


def _cell(book: Workbook, column: int, line: int, value: Cell) -> str:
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
