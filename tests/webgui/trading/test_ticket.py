"""These tests check how the screen's routes read what is typed, word refusals and show a member's own trades."""

import re

import pytest

from base.errors import OUTCOME_UNKNOWN
from tests.support.rig import DAY_AHEAD, OPERATOR, A, B, C
from tests.webgui.support import rows_of, text_of
from webgui.trading.screen import wording


def command(rig, op, **fields):
    return rig.browser(A).post(f"/trading/commands/{op}/", fields, "application/json").json()


def messages(answer):
    return [error["message"] for error in answer["errors"]]


@pytest.mark.parametrize(
    ("is_gas", "typed", "price"),
    [
        (False, "46,50", "46.50"),
        (False, "\N{NARROW NO-BREAK SPACE}\N{MINUS SIGN}46,5 ", "-46.50"),
        (False, "1,250", None),
        (False, "1.250", None),
        (False, "1 250", None),
        (True, "25.250", "25.25"),
        (True, "25,250", "25.25"),
    ],
)
def test_the_preview_the_arrow_keys_an_entry_and_an_edit_read_a_price_alike(rig, is_gas, typed, price):
    book = {"contract": rig.contract("2027-01-13 Day-ahead", DAY_AHEAD), "area": "TTF"} if is_gas else {}
    order, client = rig.order(price=typed, **book), rig.browser(A)
    rig.buy(A, 1, 1, **book)

    preview = client.get("/trading/preview/", order).json()
    stepped = client.get("/trading/amount/", {"contract": order["contract"], "field": "price", "text": typed}).json()
    sent = [command(rig, "enter", **order, client_order_id="k"), command(rig, "modify", id=1, revision=1, price=typed)]

    if price:
        assert [answer["price"] for answer in (preview["BUY"], *sent)] == [price] * 3
        assert stepped["amount"].rstrip("0") == price.rstrip("0")
    else:
        (words,) = {message for answer in (preview, stepped, *sent) for message in messages(answer)}
        assert re.fullmatch(f"Price '{typed}' (may have|has) a thousands separator.*", words)


def test_the_api_keeps_refusing_a_comma(rig):
    assert rig.buy(A, 1, "46,50").refusal == (400, 102)


def test_refusals_use_the_tickets_labels(rig):
    soon = "12.01.2027 18:30"
    for terms, expected in (
        ({"type": "STOP"}, ["A stop order needs a “Stop price”."]),
        ({"type": "BLOCK"}, ["A block needs “Last contract”, the contract that it ends with."]),
        (
            {"restriction": "FOK", "valid_until": soon},
            ["A fill-or-kill order trades at once or ends, so it has no “Good till”."],
        ),
        (
            {"quantity": " ", "valid_until": "04/01/2027 10:00"},
            [
                "Quantity is empty. Enter a number.",
                "Good till '04/01/2027 10:00' can be read in two ways. Write the day as 2027-01-04 or 2027-04-01.",
            ],
        ),
    ):
        assert messages(command(rig, "enter", **rig.order(client_order_id="k", **terms))) == expected

    assert command(rig, "enter", **rig.order(client_order_id="k", valid_until=soon))["id"] == 1
    in_plain_words = [
        *messages(command(rig, "enter", **rig.order(client_order_id="k"))),
        *messages(command(rig, "delete", id=1, revision=7)),
        wording.reworded(OUTCOME_UNKNOWN().body).errors[0].message,
    ]
    assert re.findall("_|revision", " ".join(in_plain_words)) == []


def test_each_field_of_the_ticket_has_its_label_in_refusals(rig):
    ticket = rig.browser(A).get("/trading/").text.partition('<form id="ticket"')[2].partition("</form>")[0]
    shown = re.findall(r'<label[^>]*>(?:<span>)?([\w ]*\w).*? name="(\w+)"', ticket)

    assert len(shown) == ticket.count(" name=")
    assert [(wording.LABELS.get(name), name) for _, name in shown] == shown


def test_fills_are_told_only_to_their_own_member_and_name_no_party(rig):
    def traded(user, **asked):
        return rig.browser(user).get("/trading/traded/", asked | {"member": "TM001"}).json()

    rig.sell(B, 1, 51)
    rig.buy(A, 1, 200, client_order_id="k")
    fills = [{"id": 1, "price": "51.00", "quantity": "1.0"}]

    assert [traded(user, key="k")["order"]["trades"] for user in (A, OPERATOR)] == [fills, fills]
    assert [traded(user, key="k")["order"] for user in (B, C)] == [None, None]
    assert [traded(user, after=0)["fills"] for user in (A, B, C)] == [{"2": fills}, {"1": fills}, {}]
    assert traded(A, after=1)["fills"] == {}


def test_the_trades_page_and_its_export_show_the_members_own_side_only(rig):
    for buyer, seller in ((A, B), (B, A), (A, A)):
        rig.sell(seller, 1, 50)
        rig.buy(buyer, 1, 50)
    rig.sell(C, 1, 60, type="OTC", counterparty="TM001-BG")
    rig.send(A, "accept_offer", id=7)
    page, export = (rig.browser(A).get(f"/trades/{query}") for query in ("", "?export=csv"))

    assert [(row["side"], row["buy_member"], row["sell_member"]) for row in rows_of(export)] == [
        ("BUY", "TM001", "TM003"),
        ("BOTH", "TM001", "TM001"),
        ("SELL", "", "TM001"),
        ("BUY", "TM001", ""),
    ]
    assert re.findall(r"(BUY|SELL|BOTH) (?:OTC|Self|Book)", text_of(page)) == ["BUY", "BOTH", "SELL", "BUY"]
    assert ("TM003" in page.text, "TM002" in page.text + export.text) == (True, False)
    assert "side" not in rows_of(rig.browser(OPERATOR).get("/trades/?export=csv"))[0]
