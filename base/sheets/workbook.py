"""The rows of an .xlsx file's sheets.

openpyxl says what is a date, but does not load the cells: it takes seconds to reach a row limit, and gives
a formula that was never calculated as an empty cell.
"""

import re
from collections.abc import Iterator
from datetime import datetime, time
from xml.etree.ElementTree import Element

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

from base.sheets.escaping import from_xml
from base.sheets.package import Package, elements, refusing_damage
from base.sheets.refusals import unreadable
from base.sheets.table import Record, Stored, Table, Value, Width

MAX_SHEETS = 20
MAX_FORMAT_CHARACTERS = 255
LAST_LINE = 2**24
"""The most rows that any spreadsheet has."""
FILLED_CELL = re.compile(rb'[vt](?: xml:space="preserve")?>[^<\s]')
TRUE = ("1", "true")


def tables(content: bytes, max_records: int, width: Width) -> list[Table]:
    """The visible sheets. Their rows are counted up to `max_records`."""
    with refusing_damage():
        return Workbook(Package(content), width).tables(max_records)


class Workbook:
    def __init__(self, package: Package, width: Width) -> None:
        self._package, self._width = package, width
        main = dict(package.links("").values())["officeDocument"]
        if not main.endswith(".xml") or main.startswith(("word/", "ppt/")):
            raise unreadable("is an Office file, but not .xlsx")
        self._root = package.settings(main)
        self._namespace = self._root.tag.removesuffix("workbook")
        self._links = package.links(main)
        parts = dict(self._links.values())
        self._epoch = MAC_EPOCH if self._is_on("workbookPr", "date1904") else WINDOWS_EPOCH
        self._uncalculated = self._is_on("calcPr", "fullCalcOnLoad")
        self._date_styles = _date_styles(package.settings(parts["styles"])) if "styles" in parts else set()
        self._strings: list[str] = []
        strings = package.read(parts["sharedStrings"]) if "sharedStrings" in parts else None
        self._unread = iter(()) if strings is None else elements(strings, f"{self._namespace}si")

    def tables(self, max_records: int) -> list[Table]:
        found: list[Table] = []
        for sheet in self._root.iterfind("{*}sheets/{*}sheet"):
            [link] = (value for name, value in sheet.items() if name.endswith("}id"))
            kind, part = self._links.get(link, ("", ""))
            if kind == "worksheet" and sheet.get("state", "visible") == "visible":
                if len(found) == MAX_SHEETS:
                    raise unreadable(f"has more than {MAX_SHEETS} sheets")
                xml = self._package.read(part)
                found.append(Table(self._records(xml), sheet.get("name", ""), _filled_rows(xml, max_records)))
        return found

    def _is_on(self, element: str, flag: str) -> bool:
        return any(found.get(flag) in TRUE for found in self._root.iterfind(self._namespace + element))

    def _records(self, xml: bytes) -> Iterator[Record]:
        line = 0
        with refusing_damage():
            for row in elements(xml, f"{self._namespace}row"):
                above, line = line, int(float(row.get("r", line + 1)))
                if not above < line <= LAST_LINE:
                    raise ValueError("a row's number is its identity, and no spreadsheet writes this one")
                if len(row) and ((record := self._record(line, row)).values or record.problem):
                    yield record
                row.clear()

    def _record(self, line: int, row: Element) -> Record:
        values: list[Value] = []
        column = 0
        for cell in row:
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_index_from_string(letters) if letters else column + 1
            if len(cell) and (value := self._value(cell)):
                if column > self._width.columns:
                    return Record(line, (), self._width.too_wide)
                values += [""] * (column - len(values))
                if values[column - 1]:
                    raise ValueError("a cell has two values")
                values[column - 1] = value
        return Record(line, values)

    def _value(self, cell: Element) -> Value:
        kind, text = cell.get("t", "n"), cell.findtext(f"{self._namespace}v")
        # A program that cannot calculate stores nothing, or stores 0 and asks for a calculation on opening.
        no_result = text is None or (text == "" and kind != "str") or (text == "0" and self._uncalculated)
        if no_result and cell.find(f"{self._namespace}f") is not None:
            return Stored("formula", "")
        if kind == "inlineStr":
            return "".join(map(self._text, cell.findall(f"{self._namespace}is")))
        if not text:
            return ""
        match kind:
            case "s":
                return self._string(int(text))
            case "str":
                return from_xml(text).strip()
            case "b":
                return "true" if text in TRUE else "false"
            case "e":
                return Stored("error", text)
            case "n" if cell.get("s", "0") not in self._date_styles:
                return Stored("number", text.strip())
        try:
            return _moment(from_ISO8601(text) if kind == "d" else from_excel(float(text), self._epoch))
        except (ValueError, OverflowError):
            return Stored("error", "#####")

    def _string(self, index: int) -> str:
        if index < 0:
            raise IndexError(index)
        if index >= len(self._strings):
            for element in self._unread:
                self._strings.append(self._text(element))
                if index < len(self._strings):
                    break
        return self._strings[index]

    def _text(self, string: Element) -> str:
        """Plain, or in runs with fonts of their own. A phonetic reading beside them is no part of it."""
        tag = f"{self._namespace}t"
        runs = [run.findtext(tag, "") for run in string.findall(f"{self._namespace}r")]
        return from_xml(string.findtext(tag, "") + "".join(runs)).strip()


def _date_styles(styles: Element) -> set[str]:
    formats = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        formats[custom.attrib["numFmtId"]] = custom.get("formatCode", "")[:MAX_FORMAT_CHARACTERS]
    dates = {number for number, code in formats.items() if is_date_format(code)}
    return {str(at) for at, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("numFmtId") in dates}


def _moment(moment: object) -> Stored:
    if isinstance(moment, datetime) and moment.time() == time():
        moment = moment.date()
    return Stored("moment", str(moment))


def _filled_rows(xml: bytes, limit: int) -> int:
    """How many rows hold a value, from a search that is far quicker than parsing."""
    count, at = 0, xml.find(b"sheetData")
    while count < limit and (cell := FILLED_CELL.search(xml, at)) and (at := xml.find(b"row>", cell.end())) >= 0:
        count += 1
    return count
