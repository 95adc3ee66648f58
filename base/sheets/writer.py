"""This module writes a table that is safe to open in a spreadsheet, and that the reader gives back unchanged."""

import codecs
import csv
import io
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cache
from itertools import chain
from tempfile import TemporaryDirectory
from typing import Literal

from django.conf import settings
from django.utils.module_loading import import_string

from base.current_request import hand_over
from base.parsing.numbers import GENERAL_FORMAT_DIGITS, MAYBE_THOUSANDS, plain
from base.sheets.escaping import FORMULA_STARTS, escape, without_surrogates
from base.sheets.table import SPREADSHEET_DIGITS

Cell = str | int | Decimal | bool | None

CONTENT_TYPES: dict[str, str] = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
WORKBOOK_OPTIONS = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
"""With constant memory, each row goes to a temporary file once the next one starts."""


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
    return _csv(table, separator, mark_ascii=mark_ascii) if kind == "csv" else _workbook(table)


def _csv(rows: Iterable[Sequence[Cell]], separator: str, *, mark_ascii: bool) -> bytes:
    content = io.BytesIO()
    # Without the mark, Excel takes UTF-8 for the local code page.
    with io.TextIOWrapper(content, "utf-8-sig", "replace", newline="") as text:
        csv.writer(text, delimiter=separator).writerows([_csv_cell(cell, separator) for cell in row] for row in rows)
        text.flush()
        marked = content.getvalue()
    if not mark_ascii and (unmarked := marked.removeprefix(codecs.BOM_UTF8)).isascii():
        return unmarked
    return marked


def _csv_cell(value: Cell, separator: str) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        return escape(value)
    text = plain(Decimal(value))
    # Only between commas is the point of 1.125 surely a decimal one. A fourth decimal settles it elsewhere.
    return f"{text}0" if separator != "," and MAYBE_THOUSANDS.fullmatch(text) else text


def _workbook(rows: Iterable[Sequence[Cell]]) -> bytes:
    from xlsxwriter import Workbook  # Only a process that writes a workbook pays for loading the library.

    content = io.BytesIO()
    with TemporaryDirectory() as folder, Workbook(content, WORKBOOK_OPTIONS | {"tmpdir": folder}) as book:
        sheet, exchange = book.add_worksheet("Sheet"), import_string(settings.BRAND_SOURCE)().name
        book.set_properties({"author": exchange, "company": exchange})
        sheet.set_header(_print_header(exchange))
        as_text = book.add_format({"quote_prefix": True})  # The prefix keeps a cell text even when someone edits it.
        with_decimals = cache(lambda count: book.add_format({"num_format": f"0.{'0' * count}".removesuffix(".")}))
        for line, row in enumerate(rows):
            for column, value in enumerate(row):
                if value is None or value == "":
                    continue
                if isinstance(value, bool):
                    sheet.write_boolean(line, column, value)
                elif isinstance(value, str):
                    text, style = (value, as_text) if value.startswith(FORMULA_STARTS) else (escape(value), None)
                    sheet.write_string(line, column, without_surrogates(text), style)
                elif _fits_a_number_cell(text := plain(Decimal(value))):
                    style = with_decimals(len(text.partition(".")[2])) if len(text) > GENERAL_FORMAT_DIGITS else None
                    sheet.write_number(line, column, Decimal(text), style)
                else:
                    sheet.write_string(line, column, text)
    return content.getvalue()


def _print_header(text: str) -> str:
    """An ampersand starts a code, so it is doubled.

    XlsxWriter would still take "&&G" for a picture and drop the header, so bold goes on and off before such a G.
    """
    return "&L" + text.replace("&", "&&").replace("&G", "&&B&BG")


def _fits_a_number_cell(text: str) -> bool:
    whole, _, fraction = text.removeprefix("-").partition(".")
    return whole.isdigit() and len((whole + fraction.rstrip("0")).lstrip("0")) <= SPREADSHEET_DIGITS
