"""Exclusive groups and loops go through a coupled session, from the upload to the statements."""

from collections import Counter
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from auctions.models import Session
from risk.cash_value import PREDEFINED
from tests.auctions.day_ahead import DayAhead, block, flat, linear, offer
from tests.auctions.results.support import finish, step
from tests.auctions.support import file_of, grouped
from tests.support.rig import OPERATOR, A, B, C
from tests.webgui.support import rows_of, text_of

OWNER, STORE = "TRADER04", "TM004-T01"


@pytest.fixture
def desk(rig, at_once):
    return DayAhead(rig)


def in_period(period, volume, code, group, price):
    return block(*[0] * (period - 1), volume, price=price, portfolio=STORE, level="BE", block_code=code, group=group)


def bid_around_belgium(desk, last):
    """Only the battery bids in BE. It gets NL's price of 10.01 in period 1, and FR's of 300.07 in the last period."""
    desk.submit("linear", linear(offer(100, "10.01", 1, last), portfolio="TM002-T01"), user=B)
    desk.submit("linear", linear(flat("50.3", 1, last), level="FR"))
    desk.submit("linear", linear(offer(100, "300.07", 1, last), portfolio="TM003-T01", level="FR"), user=C)
    desk.set_capacity({"NL>BE": 40, "BE>FR": "7.777"})
    desk.set_capacity({"NL>BE": "7.777", "BE>FR": 40}, last)
    losing = [grouped("C88", 2, portfolio=STORE, level="BE", price=p, volumes=mw) for p, mw in ((1, 5), (20, -5))]
    filed = desk.post("block", file_of("block", *losing), user=OWNER).json()["orders"]
    loop = in_period(1, 10, "C88", 1, price=0), in_period(last, -9, "C88", 1, price=100)
    choices = in_period(last, -5, "C04", 1, price=50), in_period(last, -3, "C04", 1, price=50)
    return [order["id"] for order in filed] + desk.submit("block", *loop, *choices, user=OWNER)


@pytest.mark.parametrize(
    ("start", "day", "last"),
    [
        (datetime(2027, 3, 27, 9, tzinfo=UTC), "2027-03-28", 92),
        (datetime(2027, 10, 30, 9, tzinfo=UTC), "2027-10-31", 100),
    ],
)
def test_a_battery_trades_at_its_neighbours_prices_on_a_short_or_long_day(rig, desk, day, last):
    bid_around_belgium(desk, last)
    finish(desk)

    outcomes = ["loop_out_of_the_money"] * 2 + ["accepted"] * 3 + ["other_block_accepted"]
    assert [each["outcome"] for each in desk.get("results/", OWNER).json()["blocks"]] == outcomes
    assert [row["outcome"] for row in rows_of(rig.browser(OWNER).get(f"/{desk.path}results/blocks/"))] == outcomes
    assert "which makes up for the difference" in text_of(rig.browser(OWNER).get(f"/{desk.path}results/?level=BE"))
    assert desk.get("results/", A).json()["blocks"] == []
    found = {area: rig.get(OPERATOR, f"nominations/{day}/{area}/") for area in ("NL", "BE", "FR")}
    assert {area: (each["total"][0], each["total"][last - 1 :]) for area, each in found.items()} == {
        "NL": ("-17.777", ["-7.777"]),
        "BE": ("10.0", ["-14.0"]),
        "FR": ("7.777", ["21.777"]),
    }
    assert all(each["total"] == each["net_import"] for each in found.values())
    results, owed = desk.get("results/", OPERATOR).json(), Counter()
    for each in (*results["executions"], *results["flows"]):
        owed[each["period"]] += Decimal(each.get("payment") or each["congestion_income"])
    assert owed == {1: 0, last: 0}
    # In both periods 7.777 MW earn 290.06 for a quarter of an hour.
    totals = rig.results("CLEARING", f"statements/totals/?month={day[:7]}")[0]
    assert (totals["energy"], totals["congestion_income"]) == ("-1127.89831", "1127.89831")


@pytest.mark.parametrize("cause", ["members/TM004/suspend/", "balancing-groups/TM004-BG/suspend/", "cash"])
def test_a_loop_is_left_out_whole_and_returns_whole(rig, desk, cause):
    ids = bid_around_belgium(desk, 2)
    if cause == "cash":
        rig.set_parameters(PREDEFINED._replace(a_trade_sell_positive=0))
        rig.set_limit(OWNER, "0.01")
    else:
        rig.operate("POST", cause)
    reserved = rig.cash(OWNER)["consumption"]
    step(desk, "close")
    step(desk, "clear")

    assert [each["order_id"] for each in desk.get("results/", OPERATOR).json()["blocks"]] == ids[4:] * (cause == "cash")
    assert "7.777" in text_of(rig.browser(OPERATOR).get(f"/{desk.path}results/?level=BE"))
    assert (rig.cash(OWNER)["consumption"], rig.differences()) == ("0.00", [])
    step(desk, "reopen", {"closes_at": Session.objects.get(id=desk.id).delivery_start})
    assert rig.cash(OWNER)["consumption"] == reserved != "0.00"


def test_a_void_result_gives_way_to_one_in_which_the_loop_no_longer_fits(rig, desk):
    bid_around_belgium(desk, 2)
    step(desk, "close")
    step(desk, "clear")
    desk.set_capacity({"NL>BE": 5})

    assert rig.request(OPERATOR, "POST", f"{desk.path}publish/").refusal == (409, 91874)
    assert rig.differences() == []
    step(desk, "clear")
    step(desk, "publish")

    assert [each["ratio"] for each in desk.get("results/", OWNER).json()["blocks"]][2:] == ["0.0", "0.0", "1.0", "0.0"]


def test_a_session_with_capacity_and_no_bids_is_published_with_no_price_and_no_flow(rig, desk):
    desk.set_capacity({"NL>DE": 30})
    finish(desk)

    results = desk.get("results/").json()
    assert ({each["price"] for each in results["prices"]}, results["congestion_income"]) == ({None}, "0.00")
    assert "No price No price 0.0 0.0 30.0 0.0" in text_of(rig.browser(A).get(f"/{desk.path}results/"))
    assert [row["flow_mw"] for row in rows_of(desk.get("results/flows/file/"))] == ["0.0"]
