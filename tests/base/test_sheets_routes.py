"""Every kind of upload treats a saved file in the same way, through its own route."""

from datetime import datetime

import pytest

from tests.auctions import support as auction
from tests.base.test_sheets_xlsx import merging, saved
from tests.support.rig import HOUR, OPERATOR, A
from tests.trading.files import support as order_files
from tests.trading.files.support import NOON, TEN

ORDER_HEADER = ["product", "contract", "area", "side", "quantity", "price"]
BID = ["Portfolio", "BiddingLevel", "OrderId", "Version", "User ID"]
OWN = ["TM001-T01", "LFS", None, None, None]
RULE = ["short_window", "short_l1", "short_l2", "short_tolerance", "short_cooldown"]
UPLOADS = {
    "members": (OPERATOR, "files/members/?preview=true", "B", [["code", "name"], ["A1", "One"], ["A2", "Two"]]),
    "cash limits": (
        OPERATOR,
        "files/cash-limits/?preview=true",
        "C",
        [["member", "currency", "amount"], ["TM003", "EUR", 500_000], ["TM004", "EUR", 500_000]],
    ),
    "quantity limits": (
        OPERATOR,
        "files/quantity-limits/?preview=true",
        "E",
        [
            ["portfolio", "auction", "bidding_level", "period", "value"],
            *(["TM001-T01", "FRA", "LFS", period, 500] for period in (1, 2)),
        ],
    ),
    "throttling rules": (
        OPERATOR,
        "files/throttling-rules/?preview=true",
        "C",
        [["member", *RULE], *([member, 3, 500, 700, 3, 5] for member in ("TM003", "TM004"))],
    ),
    "orders": (
        A,
        "order-files/?preview=true",
        "F",
        [ORDER_HEADER, *([HOUR, contract, "NL", "BUY", 1, 50] for contract in (TEN, NOON))],
    ),
    "curves": (
        A,
        "{session}linear-orders/?preview=true",
        "H",
        [[*BID, "Period", "1P", "1V", "2P", "2V"], *([*OWN, period, 0, 5, 20, 5] for period in (1, 2))],
    ),
    "blocks": (
        A,
        "{session}block-orders/?preview=true",
        "I",
        [[*BID, "BlockCode", "BlockPRM", "MAR", "Price", 1], *([*OWN, "C01", None, None, 10, v] for v in (-1, -2))],
    ),
}
"""Each kind has its user, its route, the letter of a column with numbers or, for members, names, and its rows."""


def send(rig, kind, content):
    user, path, *_ = UPLOADS[kind]
    return rig.request(user, "POST", path.format(session=auction.Desk(rig).path), content)


def faults(answer):
    assert answer.status == 422, answer
    return [(error.get("line"), error["key"]) for error in answer["errors"]]


def delimited(rows, separator):
    return "\n".join(separator.join("" if cell is None else str(cell) for cell in row) for row in rows)


def with_cells(rows, letter, value):
    at = ord(letter) - ord("A")
    return [rows[0], *([*row[:at], value, *row[at + 1 :]] for row in rows[1:])]


@pytest.mark.parametrize("kind", UPLOADS)
def test_what_a_workbook_hides_or_has_twice_is_refused(rig, kind):
    *_, letter, rows = UPLOADS[kind]
    hidden_row = saved(rows, change=lambda sheet: sheet.row_dimensions.group(3, hidden=True))
    hidden_column = saved(rows, change=lambda sheet: sheet.column_dimensions.group(letter, hidden=True))

    assert faults(send(rig, kind, hidden_row)) == [(3, "invalid_row")]
    assert faults(send(rig, kind, hidden_column)) == [(1, "invalid_cell")]
    assert faults(send(rig, kind, saved(rows, rows))) == [(None, "several_tables")]


@pytest.mark.parametrize("kind", [kind for kind in UPLOADS if kind != "members"])
def test_merged_cells_residue_and_any_encoding_give_the_same_answer_and_a_thousand_is_ambiguous(rig, kind):
    *_, letter, rows = UPLOADS[kind]
    value = rows[1][ord(letter) - ord("A")]
    merged = saved(rows, change=merging(f"{letter}2:{letter}3"))
    with_residue = saved(with_cells(rows, letter, value + (1_000_000.3 - 1_000_000 - 0.3) * 10))
    spaced = f"{delimited(rows, ';')}\n\N{NO-BREAK SPACE}\n"

    plain = send(rig, kind, delimited(rows, ",").encode())

    assert plain.status == 200, plain
    for content in (merged, with_residue, spaced.encode("cp1250"), spaced.encode("utf-16-le")):
        assert send(rig, kind, content).body == plain.body
    thousands = send(rig, kind, delimited(with_cells(rows, letter, "1.000"), ";").encode())
    assert faults(thousands) == [(2, "invalid_cell"), (3, "invalid_cell")]


def test_a_name_saved_in_windows_1250_is_stored_as_it_was_typed(rig):
    rig.operate("POST", "files/members/", "code;name\r\nPL01;Łódź\r\n".encode("cp1250"))

    assert rig.get(OPERATOR, "members/PL01/")["name"] == "Łódź"


def test_orders_are_entered_as_their_workbook_shows_them(rig):
    almost_noon, midnight = map(datetime.fromisoformat, ("2027-01-13 11:59:59.995", "2027-01-13 00:00"))
    rows = [
        [*ORDER_HEADER, "state", "valid_until"],
        [HOUR, almost_noon, "NL", "BUY", 50.3 - 50, 40, "HIBE"],
        [HOUR, NOON, "NL", "BUY", 1, 41, None, midnight],
    ]

    answer = order_files.upload(rig, saved(rows, change=merging("G2:G3")))

    assert answer.status == 201, answer
    first, second = sorted(rig.results(A, "orders/"), key=lambda order: order["id"])
    assert (first["contract"], first["quantity"]) == (second["contract"], "0.3")
    assert (first["state"], second["state"]) == ("HIBE", "HIBE")
    assert second["valid_until"].startswith("2027-01-12T23:00:00")
