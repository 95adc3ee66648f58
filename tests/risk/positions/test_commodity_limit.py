"""These limits name a commodity in place of a product."""

from datetime import UTC, datetime
from decimal import Decimal
from urllib.parse import urlencode

import pytest

from tests.auctions.results.support import step
from tests.risk.positions.support import clear_auction, noon, quarter_past_noon, trade
from tests.support.rig import DAY_AHEAD, HOUR, OPERATOR, A, B
from tests.webgui.support import errors_of, first_cells, link, press, rows_of, text_of


def limit(rig, max_position, **fields):
    scope = {} if "product" in fields else {"commodity": "power"}
    return rig.operate("POST", "volume-limits/", scope | {"max_position": max_position} | fields)


def free(process, side="BUY", **where):
    """What is left in MWh, on which an order and the what-if must agree."""
    order = process.order(side, 999, 1, **where)
    error = process.send(A, "enter", **order).error
    assert (error["code"], process.get(A, f"cash/what-if/?{urlencode(order)}")["errors"]) == (12106, [error])
    return error["free"]


def test_it_spans_the_commoditys_products_until_each_delivery_ends(rig):
    other = rig.twin()
    limit(rig, 100)
    limit(rig, 30, member="TM001")
    assert free(other) == "30.0"
    trade(rig, 20, 50, **noon(rig))
    trade(rig, 8, 50, buyer=B, seller=A, area="DE-AMP", **quarter_past_noon(rig))
    trade(rig, 10, 30, area="TTF", contract=rig.contract("2027-01-13 Day-ahead", DAY_AHEAD))
    rig.buy(A, 4, 10)
    rig.sell(A, 4, 90, **quarter_past_noon(rig))

    # The position is 20 less 2. A bid adds 4, and an offer takes 1.
    for process in (rig, other, rig.twin()):
        assert (free(process), free(process, "SELL")) == ("8.0", "47.0")
    assert rig.buy(A, "32.1", 1, **quarter_past_noon(rig)).refusal == (422, 12106)
    assert "orders in power leave 8.0 MWh" in rig.buy(A, 9, 1).error["message"]
    limit(rig, 31, product=HOUR)  # This counts only the hours: 20 and 4.
    assert (free(rig), free(rig, **quarter_past_noon(rig))) == ("7.0", "8.0")
    assert f"orders in {HOUR} leave 7.0 MWh" in rig.buy(A, 9, 1).error["message"]

    for hour, minute, left in ((11, 29, "7.0"), (11, 30, "6.0"), (12, 0, "26.0")):
        rig.move_to(datetime(2027, 1, 13, hour, minute, tzinfo=UTC))
        assert free(other) == free(rig) == left


@pytest.mark.usefixtures("at_once")
def test_a_published_auction_counts_and_a_bid_does_not(rig, desk):
    other = rig.twin()
    limit(rig, 30)
    limit(rig, 25, product=HOUR)
    clear_auction(desk)
    assert (free(other), free(other, **quarter_past_noon(rig))) == ("25.0", "30.0")

    step(desk, "publish")  # A has won 40 MWh.

    for process in (rig, other):
        assert (free(process), free(process, "SELL")) == ("-10.0", "25.0")
        assert free(process, "SELL", **quarter_past_noon(rig)) == "70.0"


def test_orders_that_are_activated_together_count_together(rig):
    rig.buy(A, 6, 1, state="HIBE")
    rig.buy(A, 20, 1, state="HIBE", **quarter_past_noon(rig))
    path = f"volume-limits/{limit(rig, '10.9')['id']}/"

    assert (rig.send(A, "all", action="activate").refusal, rig.states()) == ((422, 12106), ["HIBE"] * 2)
    rig.operate("PATCH", path, {"max_position": 11})
    assert (rig.send(A, "all", action="activate").status, rig.states()) == (200, ["ACTI"] * 2)


def test_undoing_a_trade_past_it_needs_confirming(rig):
    limit(rig, 10, member="TM001")
    sale = trade(rig, 8, 50, buyer=B, seller=A, **quarter_past_noon(rig))
    trade(rig, 11, 50)

    refused = rig.send(OPERATOR, "cancel_trade", id=sale)

    assert (refused.refusal, free(rig)) == ((409, 3019), "1.0")
    assert "TM001 past the commodity limit" in refused.error["message"]
    assert (rig.send(OPERATOR, "cancel_trade", id=sale, confirm=True).status, free(rig)) == (200, "-1.0")


def test_its_record_and_its_refusals(rig):
    made = limit(rig, 5)
    limit(rig, 5, commodity="gas", member="TM002")
    limit(rig, 5, product=HOUR)

    assert rig.results(A, "volume-limits/?commodity=power") == [made]
    assert [(row["product"], row["commodity"]) for row in rig.results(A, "volume-limits/")] == [
        (None, "power"),
        (HOUR, None),
    ]
    assert "in power for each member is 5.0 MWh open" in str(rig.results(A, "messages/"))
    for fields, expected in [
        ({}, (12689, "member")),
        ({"commodity": "gas", "member": "TM002"}, (12689, "member")),
        ({"commodity": "coal"}, (102, "commodity")),
        ({"product": HOUR}, (102, "commodity")),
        ({"commodity": None}, (2031, "product")),
        ({"commodity": "gas", "max_quantity": 1}, (102, "max_quantity")),
        ({"commodity": "gas", "max_amount": 1}, (102, "max_amount")),
        ({"commodity": "gas", "max_position": None}, (2031, "max_position")),
    ]:
        assert rig.refused("POST", "volume-limits/", {"commodity": "power", "max_position": 1} | fields) == expected
    assert rig.refused("PATCH", f"volume-limits/{made['id']}/", {"max_amount": 1}) == (102, "max_amount")
    assert len(rig.results(OPERATOR, "volume-limits/")) == 3


def test_its_pages(rig):
    operator, new, typed = rig.browser(OPERATOR), "/volume-limits/new/", {"commodity": "gas", "max_position": "400"}
    assert errors_of(operator.post(new, {"max_position": "1"})) == {"product": "Choose a product or a commodity."}
    assert list(errors_of(operator.post(new, typed | {"max_quantity": "1"}))) == ["max_quantity"]
    assert "All gas Each member No limit No limit 400.0 MWh" in text_of(operator.post(new, typed, follow=True))

    url = link(operator.get("/volume-limits/?commodity=gas"), "Edit")
    assert "Order quantity" not in text_of(operator.get(url))
    press(operator, url, {"max_position": "300"})
    (row,) = rows_of(rig.browser(A).get("/volume-limits/?export=csv"))
    assert (row["product"], row["commodity"], Decimal(row["max_position"])) == ("", "gas", 300)
    assert link(operator.get("/audit/"), "Volume limit of each member in gas") == "/volume-limits/?commodity=gas"
    assert first_cells(press(operator, url.replace("edit", "delete"), follow=True)) == []
