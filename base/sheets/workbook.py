"""This module reads the rows of an .xlsx file's visible sheets, with openpyxl.

It calls the parsers behind `load_workbook`, because neither mode of that function will do. The read-only mode leaves
out hidden rows and merged cells, the other makes an object of every cell that a merged range covers, and both give
either a formula or its result.
"""

import io
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from typing import Any

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import STRIP_RE
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.xml.constants import ARC_CONTENT_TYPES
from openpyxl.xml.functions import fromstring

from base.errors import Refusal
from base.sheets.escaping import from_shared_string, from_xml
from base.sheets.refusals import UNPACKS_TOO_LARGE, unreadable
from base.sheets.table import HIDDEN_ROW, Record, Stored, Table, Value, Width

MAX_UNPACKED_BYTES = 50 * 1024 * 1024
LAST_LINE = 2**24
"""No spreadsheet has more rows than this."""
TRUE = ("1", "true")


def tables(content: bytes, max_records: int, width: Width) -> list[Table]:
    """Read each visible sheet, up to `max_records` of its rows."""
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of each feature that it could not save again.
            return _tables(ExcelReader(io.BytesIO(content), keep_links=False), max_records, width)
    except (Refusal, MemoryError):
        raise
    except Exception:  # openpyxl has no exception of its own for damage, and raises nearly every built-in one.
        raise unreadable("is a damaged workbook") from None


def _tables(file: Any, max_records: int, width: Width) -> list[Table]:
    if ARC_CONTENT_TYPES not in file.valid_files:
        is_ods = "mimetype" in file.valid_files
        raise unreadable("is an OpenDocument file, such as .ods" if is_ods else "is a ZIP archive")
    # ZipFile gives no more of a part than the size that it declares.
    if sum(part.file_size for part in file.archive.infolist()) > MAX_UNPACKED_BYTES:
        raise UNPACKS_TOO_LARGE(limit=f"{MAX_UNPACKED_BYTES:,} bytes")
    file.read_manifest()
    try:
        file.read_workbook()
    except OSError:
        raise unreadable("is an Office file, but not .xlsx") from None
    file.read_strings()
    apply_stylesheet(file.archive, file.wb)
    strings = dict(enumerate(map(from_shared_string, file.shared_strings)))
    # `wb.calculation` cannot tell this, as openpyxl takes the flag to be set where it is absent.
    settings = fromstring(file.archive.read(file.parser.workbook_part_name))
    is_uncalculated = any(found.get("fullCalcOnLoad") in TRUE for found in settings.iterfind("{*}calcPr"))
    found = []
    for sheet, link in file.parser.find_sheets():
        if sheet.state in ("visible", None) and link.Type.endswith("/worksheet"):
            with file.archive.open(link.target) as source:
                parser = _SheetParser(source, strings, file.wb, is_uncalculated=is_uncalculated)
                found.append(_table(parser, sheet.name, max_records, width))
    if not found:
        raise unreadable("has no visible sheet, or is saved as Strict Open XML")
    return found


class _SheetParser(WorkSheetParser):
    """This parser gives each cell's value in the form that the reader takes."""

    def __init__(self, source: Any, strings: Any, book: Any, *, is_uncalculated: bool) -> None:
        super().__init__(source, strings, data_only=True, epoch=book.epoch, date_formats=book._date_formats)
        self._styled_sheet, self._is_uncalculated = book.create_sheet(), is_uncalculated

    def parse_cell(self, element: Any) -> Any:
        cell, kind = super().parse_cell(element), element.get("t")
        if element.find(FORMULA_TAG) is not None:
            # A program that cannot calculate stores no result, or stores 0 and asks for a calculation on opening.
            result = element.findtext(VALUE_TAG)
            if result is None or (result == "" and kind != "str") or (result == "0" and self._is_uncalculated):
                return cell["column"], Stored("formula", "")
        return cell["column"], cell["value"] if kind == "s" and cell["value"] else self._value(cell)

    def _value(self, cell: Any) -> Value:
        match value := cell["value"]:
            case None:
                return ""
            case bool():
                return str(value).lower()
            case int() | float():
                return Stored("number", str(value))
            case str():
                return Stored("error", value) if cell["data_type"] == "e" else from_xml(value).strip()
            case datetime():
                shown = STRIP_RE.sub("", ReadOnlyCell(self._styled_sheet, **cell).number_format or "")
                rounded = _to_the_second(value)
                if rounded.time() == time() and "h" not in shown.lower():
                    return Stored("moment", str(rounded.date()))
                return Stored("moment", str(rounded), str(value))
            case time():
                return Stored("moment", str(_to_the_second(datetime.combine(date.min, value)).time()), str(value))
        return Stored("moment", str(value))


def _to_the_second(moment: datetime) -> datetime:
    half = timedelta(milliseconds=500)
    return (min(moment, datetime.max - half) + half).replace(microsecond=0)  # noqa: DTZ901


def _table(parser: Any, name: str, max_records: int, width: Width) -> Table:
    records: list[Record] = []
    above = 0
    for line, cells in parser.parse():
        if not above < line <= LAST_LINE:
            raise ValueError("The rows are not numbered upward.")
        above, is_hidden = line, _is_hidden(parser.row_dimensions.pop(str(line), {}), "ht")
        if filled := [(column, value) for column, value in cells if value]:
            records.append(_record(line, filled, HIDDEN_ROW if is_hidden else "", width))
            if len(records) == max_records:
                break
    for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
        _spread(merged, records)
    hidden = (column for column in parser.column_dimensions.values() if _is_hidden(column, "width"))
    columns = [range(int(column["min"]) - 1, int(column["max"])) for column in hidden]
    return Table(iter(records), sheet=name, hidden_columns=columns)


def _is_hidden(attributes: Mapping[str, str], size: str) -> bool:
    """A filter and a collapsed group set the same flag as hiding by hand does."""
    return attributes.get("hidden") in TRUE or float(attributes.get(size, 1)) == 0


def _record(line: int, filled: list[tuple[int, Value]], problem: str, width: Width) -> Record:
    values = dict(filled)
    if len(values) < len(filled):
        raise ValueError("A cell has two values.")
    if max(values) > width.columns:
        return Record(line, (), width.too_wide)
    return Record(line, [values.get(column, "") for column in range(1, max(values) + 1)], problem)


def _spread(merged: Any, records: list[Record]) -> None:
    """Give a merged range's value to each of its rows that is not empty, in place of whatever the range covers."""
    first = bisect_left(records, merged.min_row, key=lambda record: record.line)
    last = bisect_right(records, merged.max_row, key=lambda record: record.line)
    left, right = merged.min_col - 1, merged.max_col
    top = records[first].values if first < last and records[first].line == merged.min_row else ()
    value = top[left] if left < len(top) else ""
    for at in range(first, last):
        record = records[at]
        if value or left < len(record.values):
            values = [*record.values, *[""] * (left + 1 - len(record.values))]
            values[left:right] = [value, *[""] * (min(right, len(values)) - left - 1)]
            covered = (*record.covered, range(left + 1, right)) if value and right > left + 1 else record.covered
            records[at] = record._replace(values=values, covered=covered)
