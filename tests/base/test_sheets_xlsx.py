# ruff: noqa: DTZ001  # A workbook's dates have no time zone.
import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest
import xlsxwriter
from openpyxl.xml.constants import SHARED_STRINGS

from base.errors import Refusal
from base.sheets.reader import Column, Row, read

SHEET = "xl/worksheets/sheet1.xml"
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
X = [Column("x")]
NAMESPACE_BOMB = f'<a xmlns="{"n" * 2**20}">{"".join(map("<a{}/>".format, range(2_000)))}</a>'
"""This takes gigabytes to parse, as the parser copies the namespace into each name."""


def saved(*sheets, change=None):
    """`change` is given the first sheet before the workbook is saved."""
    book = openpyxl.Workbook()
    for at, rows in enumerate(sheets):
        sheet = book.create_sheet() if at else book.active
        for row in rows:
            sheet.append(row)
    if change:
        change(book.active)
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(parts, declared_size=None):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
            archive.getinfo(name).file_size = min(declared_size or 2**31, len(text.encode()))
    return file.getvalue()


def with_xml(rows, strings="", before="", after="", declared_size=None):
    """Make a workbook as Excel does, with shared strings and no wish for a calculation. Its header is x."""
    archive = zipfile.ZipFile(io.BytesIO(saved([])))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    listed = f'<Override PartName="/xl/strings.xml" ContentType="{SHARED_STRINGS}"/></Types>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", listed)
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace('fullCalcOnLoad="1"', "")
    parts["xl/strings.xml"] = f'<sst xmlns="{MAIN}"><si><t>x</t></si>{strings}</sst>'
    parts[SHEET] = (
        f'{before}<worksheet xmlns="{MAIN}"><dimension ref="A1:XFD1048576"/>'
        f'<sheetData><row><c t="s"><v>0</v></c></row>{rows}</sheetData>{after}</worksheet>'
    )
    return zipped(parts, declared_size)


def places(sheet):
    return [(fault.line, fault.column) for fault in sheet.faults]


def refusal(content, **options):
    with pytest.raises(Refusal) as refused:
        read(content, X, **options)
    return refused.value.status, refused.value.body.errors[0].message


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [
        ("text", " Zürich ", "Zürich"),
        ("text", 7.0, "7"),
        ("text", True, "true"),
        ("text", date(2026, 3, 29), "2026-03-29"),
        ("integer", 100000000010012, "100000000010012"),
        ("decimal", 1.1 * 1.1, "1.21"),
        ("decimal", 50.3 - 50, "0.3"),
        ("decimal", 0.299999999999997, "0.3"),
        ("decimal", 1000.3 - 1000, "0.3"),
        ("decimal", 100_000_000.3 - 100_000_000, "0.3"),
        ("decimal", 0.1 + 0.2 - 0.3, "0"),
        ("integer", (1000.3 - 1000) * 100, "30"),
        ("decimal", 123456789.123456, "123456789.123456"),
        ("decimal", 0.30000001, "0.30000001"),
        ("decimal", 1 / 3, "0.333333333333333"),
        ("integer", 999999999999999, "999999999999999"),
        ("text", "Ko\N{COMBINING DIAERESIS}ln\N{NO-BREAK SPACE}Nord", "Köln Nord"),
        ("text", datetime(2027, 1, 13, 11, 59, 59, 995_000), "2027-01-13 12:00:00"),
        ("text", datetime(2027, 1, 13), "2027-01-13 00:00:00"),
        ("day", datetime(2027, 1, 12, 23, 59, 59, 995_000), "2027-01-13"),
        ("time", time(11, 59, 59, 995_000), "12:00"),
        ("decimal", 1.125, "1.125"),
        ("decimal", 1e-6, "0.000001"),
        ("decimal", "45,50", "45.50"),
        ("time", time(15, 5), "15:05"),
        ("time", time(0), "00:00"),
    ],
)
def test_a_cell_is_read_as_the_spreadsheet_shows_it(kind, value, expected):
    sheet = read(saved([["Title"], [], [None, "X"], [None, value]]), [Column("x", kind)])

    assert (sheet.rows, sheet.faults) == ([Row(4, {"x": expected})], [])


@pytest.mark.parametrize(
    ("kind", "value", "cause"),
    [
        ("text", "#DIV/0!", "error '#DIV/0!'"),
        ("text", "=1+1", "no stored result"),
        ("text", 12345678901234567, "rounded"),
        ("text", date(2026, 3, 1), "is a date"),
        ("decimal", date(2026, 5, 1), "is a date"),
        ("decimal", True, "not a number"),
        ("integer", 1.5, "not a whole number"),
        ("time", time(15, 0, 30), "seconds"),
        ("time", 0.625, "not a time"),
    ],
)
def test_a_doubtful_cell_is_named_with_its_cause(kind, value, cause):
    [fault] = read(saved([["x"], [value]]), [Column("x", kind)], key="x").faults

    assert (fault.line, fault.column) == (2, "x")
    assert cause in fault.message


def test_shared_strings_and_results_of_formulas_are_read_whatever_dimension_is_declared():
    rows = '<row><c t="s"><v>1</v></c></row><row><c t="str"><f>""</f><v></v></c></row>'
    rows += '<row r="1048576"><c><f>0.1+0.2</f><v>0.30000000000000004</v></c><c r="XFD1048576" s="0"/></row>'
    strings = '<si><r><t>No</t></r><r><t>rd</t></r><rPh sb="0" eb="2"><t>reading</t></rPh></si>'

    assert read(with_xml(rows, strings), X).rows == [Row(2, {"x": "Nord"}), Row(1048576, {"x": "0.3"})]


def test_a_stored_zero_is_a_result_unless_the_workbook_asks_for_a_calculation():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        book.add_worksheet().write_column(0, 0, ["x", "=1+1", 0])

    uncalculated = read(file.getvalue(), X)

    assert (uncalculated.rows, places(uncalculated)) == ([Row(3, {"x": "0"})], [(2, "x")])
    assert read(with_xml("<row><c><f>1-1</f><v>0</v></c></row>"), X).rows == [Row(2, {"x": "0"})]


def test_a_column_that_takes_fractions_keeps_them():
    moment = datetime(2027, 1, 12, 15, 0, 3, 250_000)

    [row] = read(saved([["x", "y"], [moment, moment]]), [Column("x", takes_fractions=True), Column("y")]).rows

    assert row.cells == {"x": "2027-01-12 15:00:03.250000", "y": "2027-01-12 15:00:03"}


def test_a_number_typed_as_text_is_ambiguous_and_a_number_cell_never():
    as_text, as_number = (saved([["x"], [value], [2.5]]) for value in ("1.250", 1.125))

    assert "thousands separator" in read(as_text, [Column("x", "decimal")]).faults[0].message
    assert [read(content, X).conventions.decimal_marks for content in (as_text, as_number)] == [set(), {"."}]


def test_the_table_may_be_on_any_visible_sheet_but_only_on_one():
    def hide(sheet):
        sheet.sheet_state, sheet.parent.active = "hidden", 1

    assert read(saved([["Notes"]], [["x"], [1]]), X).rows == [Row(2, {"x": "1"})]
    assert read(saved([["x"], [1]], [["x"], [2]], change=hide), X).rows == [Row(2, {"x": "2"})]
    with pytest.raises(Refusal) as refused:
        read(saved([["x", "y"], [1, 1]], [["x"], [2]]), [*X, Column("y", required=False)])
    assert "'Sheet' and 'Sheet1' both have the header" in refused.value.body.errors[0].message


def filter_out(sheet):
    sheet.auto_filter.ref = "A1:A5"
    sheet.auto_filter.add_filter_column(0, ["1", "3"])
    sheet.row_dimensions[3].hidden = sheet.row_dimensions[4].hidden = True


@pytest.mark.parametrize("hide", [filter_out, lambda sheet: sheet.row_dimensions.group(3, 4, hidden=True)])
def test_a_hidden_row_is_refused_if_it_has_values(hide):
    sheet = read(saved([["x"], [1], [2], [], [3]], change=hide), X)

    assert ([row.line for row in sheet.rows], places(sheet)) == ([2, 5], [(3, None)])
    assert "is hidden" in sheet.faults[0].message


def test_so_is_a_row_of_no_height_and_a_hidden_header():
    assert places(read(with_xml('<row ht="0"><c><v>1</v></c></row>'), X)) == [(2, None)]
    hidden_header = saved([["x"], [1]], change=lambda sheet: sheet.row_dimensions.group(1, hidden=True))
    assert places(read(hidden_header, X)) == [(1, None)]


def test_a_hidden_column_is_refused_if_it_has_values_that_count():
    rows = [["x", "empty", "outcome", "state"], [1, None, "entered", "HIBE"]]
    content = saved(rows, change=lambda sheet: sheet.column_dimensions.group("B", "D", hidden=True))

    sheet = read(content, [*X, Column("empty"), Column("outcome", "ignored"), Column("state")])

    assert places(sheet) == [(1, "state")]
    assert "column is hidden" in sheet.faults[0].message


def merging(*ranges):
    return lambda sheet: [sheet.merge_cells(cells) for cells in ranges]


def test_a_merged_value_counts_for_each_of_its_rows_but_not_across_columns():
    rows = [["Title"], ["x", "y"], [1, "HIBE"], [2], [], [3], [4], [5]]

    sheet = read(saved(rows, change=merging("A1:D1", "B3:B6", "A8:B8")), [*X, Column("y")])

    assert [tuple(row.cells.values()) for row in sheet.rows] == [("1", "HIBE"), ("2", "HIBE"), ("3", "HIBE"), ("4", "")]
    assert places(sheet) == [(8, "y")]


def test_a_column_may_be_two_merged_ones_wide():
    content = saved([["x", None, "y"], [1, None, 2]], change=merging("A1:B1", "A2:B2"))

    assert read(content, [*X, Column("y")]).rows == [Row(2, {"x": "1", "y": "2"})]


def test_a_merged_range_of_any_size_costs_only_its_rows_and_hides_what_it_covers():
    rows = "<row><c><v>1</v></c></row><row><c><v>2</v></c><c><v>3</v></c></row>"
    content = with_xml(rows, after='<mergeCells><mergeCell ref="A2:XFD1048576"/></mergeCells>')

    assert read(content, X, allow_repeats=True).rows == [Row(2, {"x": "1"}), Row(3, {"x": "1"})]


def test_the_row_limit_counts_neither_titles_nor_empty_rows():
    content = saved([["Title"], ["x"], [1], [], [" "], [2], [3]])

    assert len(read(content, X, max_rows=3).rows) == 3
    assert refusal(content, max_rows=2) == (413, "The file has more than 2 rows. Split it.")


@pytest.mark.parametrize(
    "build",
    [lambda: with_xml(" " * 2**26), lambda: with_xml("", strings=f"<si><t>{'x' * 2**26}</t></si>")],
    ids=["sheet", "strings"],
)
def test_a_workbook_that_unpacks_past_the_limit_is_refused(build):
    status, message = refusal(build())

    assert (status, message[:33]) == (413, "The workbook unpacks to more than")


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}), ".ods"),
        (lambda: zipped({"table.csv": "x"}), "ZIP archive"),
        (lambda: saved([["x"], [1]])[:-100], "damaged"),
        (lambda: zipped({"[Content_Types].xml": "<Types/>", "word/document.xml": "<a/>"}), "not .xlsx"),
        (lambda: with_xml(" " * 2**26, declared_size=10_000), "damaged"),
        (lambda: with_xml("<row>"), "damaged"),
        (lambda: with_xml('<row><c t="s"><v>9</v></c></row>'), "damaged"),
        (lambda: with_xml("<row><c><v>&e;</v></c></row>", before='<!DOCTYPE w [<!ENTITY e "1">]>'), "damaged"),
    ],
)
def test_a_broken_or_foreign_archive_is_refused(build, cause):
    status, message = refusal(build())

    assert status == 422
    assert cause in message


@pytest.mark.parametrize("places", [("2", "2"), ("3", "2"), ("-1",), ("1e300",)])
def test_rows_that_are_not_numbered_upward_are_damage(places):
    rows = "".join(f'<row r="{line}"><c><v>{value}</v></c></row>' for value, line in enumerate(places))

    assert "damaged workbook" in refusal(with_xml(rows))[1]


def test_a_cell_with_two_values_is_damage():
    assert "damaged workbook" in refusal(with_xml('<row><c r="A2"><v>1</v></c><c r="A2"><v>2</v></c></row>'))[1]
