"""Trading the demo's gas products. The rig starts on Tuesday 12 January 2027, at 16:00 in Berlin."""

from datetime import datetime
from decimal import Decimal

import pytest

from base.clock import to_ms
from markets.listing import Listing
from reference import kinds
from tests.support.rig import DAY_AHEAD, GAS_HOUR, HOUR, INDIVIDUAL_DAY, OPERATOR, SATURDAY, WEEKEND, WITHIN_DAY, A, B
from tests.trading.files.support import faults, file_of, preview, upload
from webgui.trading.screen.blotters import Trades

TODAY, TOMORROW = "2027-01-12 Within-day", "2027-01-13 Day-ahead"


def at(text):
    return datetime.fromisoformat(f"2027-{text}")


def book(rig, name=TODAY, product=WITHIN_DAY):
    return {"contract": rig.contract(name, product), "area": "NBP" if product.startswith("NBP") else "TTF"}


def trade(rig, where, quantity=1, price="30.125"):
    rig.sell(B, quantity, price, **where)
    return rig.buy(A, quantity, price, **where)["trades"][0]["id"]


def open_names(rig, product):
    return [contract["name"] for contract in rig.results(A, f"contracts/?product={product}&state=open")]


def test_what_the_demo_has_open(rig):
    assert open_names(rig, WITHIN_DAY) == open_names(rig, f"NBP_{WITHIN_DAY}") == [TODAY]
    assert open_names(rig, DAY_AHEAD) == [TOMORROW]
    assert open_names(rig, WEEKEND) == ["2027-01-16 Weekend"]
    assert open_names(rig, INDIVIDUAL_DAY) == ["2027-01-13 Day", "2027-01-14 Day", "2027-01-15 Day"]
    assert open_names(rig, GAS_HOUR)[::23] == ["2027-01-13 06:00-07:00", "2027-01-14 05:00-06:00"]


@pytest.mark.parametrize("start", [at("01-13 01:00+01")])
def test_orders_are_deleted_at_expiry_and_the_next_contract_opens(rig):
    expiries = [
        ("02:00", [(TODAY, WITHIN_DAY)]),
        ("03:00", [(TOMORROW, DAY_AHEAD), ("2027-01-14 05:00-06:00", GAS_HOUR), (TODAY, f"NBP_{WITHIN_DAY}")]),
        ("04:00", [(TOMORROW, f"NBP_{DAY_AHEAD}")]),
    ]
    orders = {
        time: [rig.buy(A, 1, 30, state=state, **book(rig, *each)) for each in books for state in ("ACTI", "HIBE")]
        for time, books in expiries
    }
    for time, own in orders.items():
        rig.move_to(at(f"01-13 {int(time[:2]) - 1:02}:59:59+01"))
        assert "IACT" not in {rig.stored(order)["state"] for order in own}
        rig.move_to(at(f"01-13 {time}+01"))
        assert {rig.stored(order)["state"] for order in own} == {"IACT"}

    assert open_names(rig, WITHIN_DAY) == ["2027-01-13 Within-day"]
    assert open_names(rig, f"NBP_{DAY_AHEAD}") == ["2027-01-14 Day-ahead"]


@pytest.mark.parametrize(
    ("start", "day", "saturday", "weekend"),
    [(at("03-26 12:00+01"), "2027-03-27", 23, 47), (at("10-29 12:00+02"), "2027-10-30", 25, 49)],
)
def test_cash_counts_the_real_hours(rig, day, saturday, weekend):
    trade(rig, book(rig, f"{day} Saturday", SATURDAY), quantity=2)
    trade(rig, book(rig, f"{day} Weekend", f"NBP_{WEEKEND}"), quantity=2)

    for currency, hours in (("EUR", saturday), ("GBP", weekend)):
        assert 1_000_000 - Decimal(rig.cash(A, currency)["current"]) == Decimal("60.25") * hours


def test_within_day_counts_for_the_whole_gas_day_in_cash_and_in_the_position(rig):
    rig.operate("POST", "volume-limits/", {"product": WITHIN_DAY, "max_position": 25})

    trade(rig, book(rig))

    assert rig.cash(A)["current"] == "999277.00"
    assert rig.buy(A, "0.1", 30, **book(rig)).error["free"] == "1.0"


def test_a_within_day_order_may_be_good_until_the_close(rig):
    def until(instant):
        return rig.buy(A, 1, 30, valid_until=at(instant), **book(rig))

    assert until("01-13 02:00+01").status == 201
    assert until("01-13 02:01+01").refusal == (422, 1074)


def test_within_day_recalls_end_before_the_close_and_not_before_the_delivery(rig):
    rig.switch(kinds.PRODUCTS, WITHIN_DAY, "deactivate")
    rig.change(kinds.PRODUCTS, WITHIN_DAY, recall_ends_minutes_before=598)  # At 16:02.
    rig.switch(kinds.PRODUCTS, WITHIN_DAY, "activate")
    first, second = trade(rig, book(rig)), trade(rig, book(rig))

    shown = Trades(rig.caller(A).visible).read(rig.journal.references[Listing])
    assert shown[first]["recall_until"] == to_ms(at("01-12 16:02+01"))
    assert rig.send(A, "recall", id=first)["state"] == "RREQ"
    rig.pass_time(minutes=3)
    assert rig.send(A, "recall", id=second).refusal == (422, 2012)


def test_only_a_within_day_contract_may_close_during_its_delivery(rig):
    today, tomorrow = (f"contracts/{each['contract']}/" for each in (book(rig), book(rig, TOMORROW, DAY_AHEAD)))

    rig.operate("PATCH", today, {"closes_at": at("01-13 06:00+01")})

    for path in (today, tomorrow):
        error = rig.request(OPERATOR, "PATCH", path, {"closes_at": at("01-13 06:05+01")}).error
        assert ("delivery_end" if path == today else "delivery_start") in error["message"]


def test_the_largest_amount_limit_is_that_of_the_longest_weekend(rig):
    limit = {"product": WEEKEND, "max_amount": 999 * 999 * 49}

    assert rig.refused("POST", "volume-limits/", limit | {"max_amount": limit["max_amount"] + 1})[1] == "max_amount"
    rig.operate("POST", "volume-limits/", limit)


def test_a_block_of_gas_hours_runs_through_midnight(rig):
    last = rig.contract("2027-01-14 00:00-01:00", GAS_HOUR)

    trade(rig, book(rig, "2027-01-13 23:00-24:00", GAS_HOUR) | {"type": "BLOCK", "last_contract": last})

    assert rig.cash(A)["current"] == "999939.75"


def test_an_order_file_names_gas_contracts(rig):
    rows = [
        # product   cell                       area   is taken to mean
        ("",        "2027-01-13 day-ahead",    "TTF", TOMORROW, DAY_AHEAD),
        ("",        "2027-01-13 day-ahead",    "NBP", TOMORROW, f"NBP_{DAY_AHEAD}"),
        (DAY_AHEAD, "2027-01-13",              "THE", TOMORROW, DAY_AHEAD),
        (WEEKEND,   "2027-01-16 06:00",        "TTF", "2027-01-16 Weekend", WEEKEND),
        ("",        "2027-01-12T05:00:00Z",    "TTF", TODAY, WITHIN_DAY),
        ("",        "2027-01-13 10:00-11:00",  "TTF", "2027-01-13 10:00-11:00", GAS_HOUR),
        ("",        "2027-01-13 10:00-11:00",  "NL",  "2027-01-13 10:00-11:00", HOUR),
    ]  # fmt: skip

    answer = upload(rig, file_of(*((*row[:3], "BUY,1,30.12") for row in rows)))

    assert [row["order"]["contract"] for row in answer["results"]] == [rig.contract(*row[3:]) for row in rows]
    assert faults(preview(rig, file_of(("", "2027-01-13 06:00", "TTF", "BUY,1,30.125")))) == [(2, "contract", 90862)]


@pytest.mark.parametrize("start", [at("10-30 16:00+02")])
def test_an_hour_of_gas_does_not_stand_in_for_powers_repeated_hour(rig):
    answer = preview(rig, file_of(("", "2027-10-31 02:00-03:00", "NL", "BUY,1,50")))

    assert "Add A or B" in str(answer.body)
