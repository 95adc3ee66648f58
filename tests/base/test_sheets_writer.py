import io
import tracemalloc
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from base.sheets.reader import Column, read
from base.sheets.writer import write
from base.text import normalized

PIECES = ["'", '"', "=", "+", "-", "@", ";", ",", " ", "sep=", "1E+14", "#N/A", "_x0041_", "_x005F", "<&", "1.000"]
CHARACTERS = st.characters(exclude_categories=["C", "Z"])
TEXTS = st.lists(st.sampled_from(PIECES) | CHARACTERS, max_size=5).map(lambda pieces: normalized("".join(pieces)))
DECIMALS = st.builds(
    lambda digits, places: Decimal(digits).scaleb(-places), st.integers(-(10**20), 10**20), st.integers(0, 6)
)


@pytest.mark.parametrize(("kind", "separator"), [("csv", ","), ("csv", ";"), ("xlsx", ",")])
@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(TEXTS, st.integers(-(2**63), 2**63), DECIMALS), min_size=1, max_size=20))
@example([(piece.strip(), 1, Decimal("1.000")) for piece in PIECES])
@example([(text, 1, Decimal("-1.125")) for text in ("_x005F_x0041_", "<r>a</r>", "{=1}", "http://a.example", "a\nb")])
@example([("'=1", -1, Decimal("0.125")), ("''", 10**15, Decimal("1E+3")), ("sep=;", 10**14, Decimal("-45.50"))])
def test_an_export_uploads_again_unchanged(kind, separator, rows):
    columns = [Column("text"), Column("integer", "integer"), Column("decimal", "decimal")]

    content = write(kind, ["text", "integer", "decimal"], rows, separator=separator)
    sheet = read(content, columns, key="text", allow_repeats=True)

    back = [(text, int(whole), Decimal(number)) for text, whole, number in (row.cells.values() for row in sheet.rows)]
    assert (back, sheet.faults) == (rows, [])


def test_csv_keeps_formulas_as_text_and_negative_numbers_as_numbers():
    row = ["=1+1", "+1", "-1", "@a", "\tb", -1, Decimal("-0.50"), Decimal("1E-7"), True, None, "a,b"]

    assert write("csv", ["é"], [row]).decode() == (
        "\ufeffé\r\n'=1+1,'+1,'-1,'@a,'\tb,-1,-0.50,0.0000001,true,,\"a,b\"\r\n"
    )


def test_xlsx_keeps_formulas_as_text_and_every_digit_of_a_number():
    row = ["=1+1", "-1", "#N/A", -1, Decimal("-0.50"), 10**14 + 1, 10**15 + 1, True]

    cells = openpyxl.load_workbook(io.BytesIO(write("xlsx", ["a"], [row]))).active[2]

    assert [cell.value for cell in cells] == ["=1+1", "-1", "#N/A", -1, -0.5, 10**14 + 1, "1000000000000001", True]
    assert "".join(cell.data_type for cell in cells) == "sssnnnsb"
    assert (cells[0].quotePrefix, cells[5].number_format) == (True, "0")


def test_a_long_workbook_is_not_held_in_memory():
    rows = ([f"{line} {column} {'x' * 2_000}" for column in range(5)] for line in range(2_000))
    write("xlsx", ["a"], [])
    tracemalloc.start()
    try:
        write("xlsx", list("abcde"), rows)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()

    assert peak < 5 * 2**20, "the texts alone are 20 MB"


def test_characters_that_xml_forbids_survive_in_xlsx():
    sheet = read(write("xlsx", ["a"], [["a\x01\x0b\uffff\ud800b"]]), [Column("a")])

    assert sheet.rows[0].cells == {"a": "a\x01\x0b\uffff\N{REPLACEMENT CHARACTER}b"}
