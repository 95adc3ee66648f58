import io
import zipfile
from datetime import date, time

import openpyxl
import pytest

from base.errors import Refusal
from base.sheets.reader import Column, Row, read

SHEET = "xl/worksheets/sheet1.xml"
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
X = [Column("x")]


def saved(*sheets):
    book = openpyxl.Workbook()
    for at, rows in enumerate(sheets):
        sheet = book.create_sheet() if at else book.active
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(parts, declared_size=None):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
            archive.getinfo(name).file_size = declared_size or len(text.encode())
    return file.getvalue()


def with_xml(rows, strings="", before="", declared_size=None):
    """A workbook as Excel writes one, with shared strings. Its header is x."""
    archive = zipfile.ZipFile(io.BytesIO(saved([])))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    link = '<Relationship Id="s" Type="a/sharedStrings" Target="strings.xml"/></Relationships>'
    parts["xl/_rels/workbook.xml.rels"] = parts["xl/_rels/workbook.xml.rels"].replace("</Relationships>", link)
    parts["xl/strings.xml"] = f'<sst xmlns="{MAIN}"><si><t>x</t></si>{strings}</sst>'
    parts[SHEET] = (
        f'{before}<worksheet xmlns="{MAIN}"><dimension ref="A1:XFD1048576"/>'
        f'<sheetData><row><c t="s"><v>0</v></c></row>{rows}</sheetData></worksheet>'
    )
    return zipped(parts, declared_size)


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
    strings = "<si><r><t>No</t></r><r><t>rd</t></r><rPh><t>reading</t></rPh></si>"

    assert read(with_xml(rows, strings), X).rows == [Row(2, {"x": "Nord"}), Row(1048576, {"x": "0.3"})]


def test_the_table_may_be_on_any_sheet_but_only_on_one():
    assert read(saved([["Notes"]], [["x"], [1]]), X).rows == [Row(2, {"x": "1"})]
    assert "both have the header" in refusal(saved([["x"], [1]], [["x"], [2]]))[1]


def test_the_row_limit_counts_neither_titles_nor_empty_rows():
    content = saved([["Title"], ["x"], [1], [], [" "], [2], [3]])

    assert len(read(content, X, max_rows=3).rows) == 3
    assert refusal(content, max_rows=2) == (413, "The file has more than 2 rows. Split it.")


@pytest.mark.parametrize(
    "build",
    [
        lambda: with_xml(" " * 2**26),
        lambda: with_xml(" " * 2**26, declared_size=100),
        lambda: with_xml("", strings=f"<si><t>{'x' * 2**26}</t></si>"),
        lambda: with_xml("", strings="<si/>" * 3_000_000),
        lambda: with_xml('<row><c t="s"><v>1</v></c></row>', strings=f"<si><t>{'x' * 2**20}</t></si>"),
        lambda: zipped(dict.fromkeys(map(str, range(2_001)), "")),
    ],
    ids=["sheet", "false size", "strings", "tags", "one cell", "parts"],
)
def test_a_workbook_that_unpacks_past_a_limit_is_refused(build):
    status, message = refusal(build())

    assert (status, message[:33]) == (413, "The workbook unpacks to more than")


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet"}), ".ods"),
        (lambda: zipped({"table.csv": "x"}), "ZIP archive"),
        (lambda: saved([["x"], [1]])[:-100], "damaged"),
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
