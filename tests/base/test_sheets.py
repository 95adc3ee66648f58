import pytest

from base.errors import Error, Faults, Refusal
from base.sheets.reader import Column, Row, read
from base.wire import encode

COLUMNS = [
    Column("code"),
    Column("name"),
    Column("lots", "integer"),
    Column("min_price", "decimal"),
    Column("opens", "time", required=False),
]
HEADER = "code,name,lots,min_price,opens\n"
TABLE = HEADER + "A,Zürich,10,45.50,15:00\nB,€ Süd,2,-0.125,\n"
CELLS = [
    {"code": "A", "name": "Zürich", "lots": "10", "min_price": "45.50", "opens": "15:00"},
    {"code": "B", "name": "€ Süd", "lots": "2", "min_price": "-0.125", "opens": ""},
]
SAVED = {
    "plain": TABLE.encode(),
    "mark": TABLE.encode("utf-8-sig"),
    "utf-16": TABLE.encode("utf-16"),
    "utf-16 with no mark": TABLE.encode("utf-16-be"),
    "utf-16-le with no mark": TABLE.encode("utf-16-le"),
    "utf-32": TABLE.encode("utf-32"),
    "windows-1252": TABLE.encode("cp1252"),
    "crlf": TABLE.replace("\n", "\r\n").encode(),
    "cr": TABLE.replace("\n", "\r").encode(),
    "semicolons": TABLE.replace(",", ";").encode(),
    "tabs": TABLE.replace(",", "\t").encode(),
    "sep line": f"sep=;\n{TABLE.replace(',', ';')}".encode("utf-8-sig"),
    "quotes": ('"' + TABLE.strip().replace(",", '" , "').replace("\n", '"\n"') + '"').encode(),
    "spaces": TABLE.replace(",", " , ").encode(),
    "header spelling": TABLE.replace("code", "CODE").replace("min_price", "Min Price").encode(),
    "title": f'Products; "all", 2026\nname\n\n{TABLE}'.encode(),
    "empty rows": TABLE.replace("\n", '\n\n,,,\n"",""\n').encode(),
    "short rows": TABLE.replace(",\n", "\n").encode(),
    "trailing separators": TABLE.replace("\n", ",,\n").encode(),
    "10.0": TABLE.replace(",10,", ",10.0,").encode(),
    "decimal commas": TABLE.replace(",", ";").replace(".", ",").encode(),
}


def places(faults):
    return [(fault.line, fault.column, fault.key) for fault in faults]


def read_cell(kind, text, beside=""):
    return read(f"x;other\n{text};{beside}".encode(), [Column("x", kind), Column("other", "decimal")], key="x")


@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(way):
    sheet = read(SAVED[way], COLUMNS, key="code")

    assert ([row.cells for row in sheet.rows], sheet.faults, sheet.columns) == (CELLS, [], list(CELLS[0]))


@pytest.mark.parametrize(
    ("kind", "text", "beside", "expected"),
    [
        ("decimal", "45,50", "", "45.50"),
        ("decimal", "45,50", "1.5", "45.50"),
        ("decimal", "0,125", "", "0.125"),
        ("decimal", "1,000", "2,5", "1.000"),
        ("decimal", "1.000", "2.5", "1.000"),
        ("decimal", "\N{MINUS SIGN}.5", "", "-0.5"),
        ("decimal", "1E-05", "", "0.00001"),
        ("integer", "+010,0", "", "10"),
        ("integer", "12345678901234567890123456789012", "", "12345678901234567890123456789012"),
        ("time", "6:05:00", "", "06:05"),
        ("time", "3:00 PM", "", "15:00"),
        ("time", "12:30 am", "", "00:30"),
        ("text", "007", "", "007"),
        ("text", "Ko\N{COMBINING DIAERESIS}ln\N{NO-BREAK SPACE}Nord", "", "Köln Nord"),
        ("time", "3:00\N{NARROW NO-BREAK SPACE}PM", "", "15:00"),
        ("day", "13.01.2027\N{NO-BREAK SPACE}00:00", "", "2027-01-13"),
        ("text", "'s-Hertogenbosch", "", "'s-Hertogenbosch"),
        ("text", "'=1", "", "=1"),
        ("text", '5" pipe', "", '5" pipe'),
    ],
)
def test_a_cell_with_one_reading_is_read(kind, text, beside, expected):
    assert read_cell(kind, text, beside).rows[0].cells["x"] == expected


@pytest.mark.parametrize(
    ("kind", "text", "beside", "cause"),
    [
        ("decimal", "1.000", "45,50", "thousands separator. Write 1000 or 1,"),
        ("decimal", "1,250", "", "thousands separator. Write 1250 or 1,25,"),
        ("decimal", "1,000", "45.50", "thousands separator"),
        ("decimal", "1.000,50", "", "thousands separator"),
        ("decimal", "1\N{NO-BREAK SPACE}000", "", "'1 000' has a thousands separator"),
        ("integer", "1.000", "", "thousands separator"),
        ("integer", "1E+14", "", "rounded"),
        ("decimal", "1,23457E+11", "", "rounded"),
        ("text", "1E+14", "", "rounded"),
        ("decimal", "NaN", "", "not a number"),
        ("decimal", "-inf", "", "not a number"),
        ("decimal", "1e999999", "", "not a number"),
        ("integer", "10.5", "", "not a whole number"),
        ("time", "15:00:30", "", "seconds"),
        ("time", "24:00", "", "not a time"),
        ("time", "15", "", "not a time"),
        ("text", "a name with a \0 in it", "", "NUL"),
        pytest.param("text", "x" * 20_001, "", "at most 20,000", id="long"),
    ],
)
def test_a_doubtful_cell_is_named_with_its_cause(kind, text, beside, cause):
    sheet = read_cell(kind, text, beside)

    assert (sheet.rows, places(sheet.faults)) == ([], [(2, "x", "invalid_cell")])
    assert cause in sheet.faults[0].message
    assert len(sheet.faults[0].message) < 150


def test_every_faulty_row_is_listed_by_its_physical_line_and_left_out():
    rows = ['A,"two\nlines",1,1.5', "", 'B,"open,1,1', 'C,"c",x,y', "D,d,1,1,,5", "E,e,1,1.5", "E,e,1.0,1.50"]
    rows += ["C,again,1,1", HEADER.strip(), "," * 600 + "x", "x" * 100_001, 'F,"open']

    sheet = read((HEADER + "\r\n".join(rows)).encode(), COLUMNS, key="code")

    assert [(row.line, row.cells["name"]) for row in sheet.rows] == [(2, "two\nlines"), (8, "e")]
    assert places(sheet.faults) == [
        (5, None, "invalid_row"),
        (6, "lots", "invalid_cell"),
        (6, "min_price", "invalid_cell"),
        (7, "F", "invalid_row"),
        (9, "code", "duplicate_row"),
        (10, "code", "repeated_key"),
        *[(line, None, "invalid_row") for line in (11, 12, 13, 14)],
    ]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1250", "Łódź"), ("cp1250", "České Budějovice"), ("cp1252", "Ørsted"), ("mac-roman", "Société Générale")],
)
def test_an_unmarked_encoding_is_detected(encoding, name):
    sheet = read(f"code,name\nM1,{name}\n".encode(encoding), [Column("code"), Column("name")])

    assert sheet.rows[0].cells["name"] == name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "cp1252"])
def test_the_only_accent_may_be_at_the_end_of_a_large_file(encoding):
    table = "code,name\n" + "".join(f"M{n},{'Plain name ' * 100}\n" for n in range(5_000)) + "Z,Zürich\n"

    assert read(table.encode(encoding), [Column("code"), Column("name")]).rows[-1].cells["name"] == "Zürich"


@pytest.mark.parametrize(("separator", "marks"), [(",", {"."}), (";", set()), ("\t", set())])
def test_with_no_other_number_to_decide_only_commas_imply_a_decimal_point(separator, marks):
    sheet = read(f"code{separator}amount\nA{separator}500.000".encode(), [Column("code"), Column("amount", "decimal")])

    assert [row.cells["amount"] for row in sheet.rows] == (["500.000"] if marks else [])
    assert ["Write 500000 or 500," in fault.message for fault in sheet.faults] == ([] if marks else [True])
    assert sheet.conventions.decimal_marks == marks


def test_commas_do_not_make_a_whole_number_of_one_from_a_thousand():
    [fault] = read(b"code,lots\nA,1.000", [Column("code"), Column("lots", "integer")]).faults

    assert "Write 1000 or 1," in fault.message


@pytest.mark.parametrize(("second", "fourth"), [('"', '"'), ('"open', '5"'), ('"open', '"shut"')])
def test_stray_quotes_swallow_no_row(second, fourth):
    rows = ["A,a,1,1", f"B,{second},1,1", "C,c,1,1", f"D,{fourth},1,1", "E,e,1,1"]

    sheet = read((HEADER + "\n".join(rows)).encode(), COLUMNS)

    assert places(sheet.faults)[0] == (3, None, "invalid_row")
    assert [row.line for row in sorted(sheet.rows + sheet.faulty_rows)] == [2, 3, 4, 5, 6]


def test_a_row_sorted_above_the_header_is_not_taken_for_a_title():
    assert places(read(f"C,c,1,1,06:00\n{TABLE}".encode(), COLUMNS).faults) == [(1, None, "invalid_row")]


def test_nor_is_one_with_blank_cells_or_in_a_narrow_table():
    assert places(read(f"C,c,,,\n{TABLE}".encode(), COLUMNS, key="code").faults) == [(1, None, "invalid_row")]
    narrow = [Column("code"), Column("name")]
    assert places(read(b"A,Acme\ncode,name\nB,Beta", narrow, key="code").faults) == [(1, None, "invalid_row")]
    assert read(b"Members\nSaved on:,Friday\ncode,name\nB,Beta", narrow, key="code").faults == []


def test_repeats_can_be_allowed_and_an_optional_column_left_out():
    sheet = read(b"a\n1\n1", [Column("a"), Column("b", required=False)], key="a", allow_repeats=True)

    assert (sheet.columns, sheet.rows) == (["a"], [Row(2, {"a": "1"}), Row(3, {"a": "1"})])


def test_each_fault_of_a_header_names_its_column():
    with pytest.raises(Faults) as refused:
        read(b"Title\ncode;name;Name;lots;colour\nA;a;a;1;red", COLUMNS)

    assert places(refused.value.errors) == [
        (2, "min_price", "missing_column"),
        (2, "name", "repeated_column"),
        (2, "colour", "unknown_column"),
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no header"),
        (b"A,a,1,1", "no header"),
        (HEADER.encode() + b",,,\n", "no rows"),
        (b"%PDF-1.7", "PDF"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", ".xls workbook, or one protected"),
        (bytes(range(256)), "not text"),
        (b"PK\x03\x04 cut short", "damaged"),
        (TABLE.encode() + "C,Ü".encode()[:-1], "cut off"),
        (b'{"code": "A", "name": "a"}', "is JSON"),
        (b'[\n"code",\n"name"\n]', "is JSON"),
        (b'<?xml version="1.0"?><Workbook/>', "is XML"),
        (b"<html><table><tr><td>code</td></tr></table></html>", "is HTML"),
        (TABLE.encode() + b'C,"c\n' * 300, "quote"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_file_is_refused_whole(content, cause):
    with pytest.raises(Faults) as refused:
        read(content, COLUMNS)

    assert cause in refused.value.errors[0].message


def test_ten_thousand_rows_and_twenty_megabytes_are_the_limits():
    table = "Title\na\n" + "".join(f"{number}\n\n" for number in range(10_000))
    assert len(read(table.ljust(20 * 1024 * 1024).encode(), [Column("a")]).rows) == 10_000

    for content, key in [(table + "x", "too_many_rows"), (table.ljust(20 * 1024 * 1024 + 1), "file_too_large")]:
        with pytest.raises(Refusal) as refused:
            read(content.encode(), [Column("a")])
        assert (refused.value.status, refused.value.reason.key) == (413, key)


def test_faults_lists_the_first_two_hundred_and_counts_all():
    faults = Faults([Error(1, "k", "m", line=line) for line in range(250, 0, -1)])

    assert (faults.status, faults.count, [error.line for error in faults.errors]) == (422, 250, list(range(1, 201)))
    assert faults.message == "The file has 250 faults, of which the first 200 are listed."
    assert encode(faults.body).startswith(b'{"errors":[{"code":1,"key":"k","message":"m","line":1},')
