from datetime import UTC, datetime, timedelta

import pytest

from markets.listing import Listing
from tests.stream.support import NL, NL_SETTLEMENT, VENDOR, Reader, nanoseconds
from tests.support.rig import HOUR, OPERATOR, A, B

CLOSE = datetime(2027, 1, 12, 16, 55, tzinfo=UTC)


@pytest.fixture(autouse=True)
def _closes_soon(rig):
    rig.hour = rig.contract("2027-01-12 18:00-19:00")


def trade(rig, minutes_before, quantity, price, **more):
    rig.move_to(CLOSE - timedelta(minutes=minutes_before))
    rig.sell(B, quantity, price, **more)
    assert rig.buy(A, quantity, price, **more).fills


def prices(rig):
    rows = rig.results(VENDOR, f"settlement-prices/?contract={rig.hour}&product={HOUR}")
    return {row["market_area"]: (row["price"], row["method"], row["revision"]) for row in rows}


def correct(rig, area="NL", **fields):
    return rig.request(OPERATOR, "PUT", f"settlement-prices/{rig.hour}/{area}/", {"reason": "Mistrade"} | fields)


def test_the_price_is_the_weighted_average_of_the_window(rig):
    rig.operate("PATCH", f"products/{HOUR}/", {"settlement_minutes": 20, "settlement_ends_minutes_before": 10})
    trade(rig, 31, 50, 100)
    trade(rig, 30, 1, 40)
    trade(rig, 20, 5, 90)
    rig.send(OPERATOR, "cancel_trade", id=3)
    trade(rig, 15, 5, 80, type="BLOCK", last_contract=rig.contract("2027-01-12 19:00-20:00"))
    trade(rig, 11, 2, -10)
    trade(rig, 10, 50, 100)
    assert prices(rig) == {}

    rig.move_to(CLOSE)

    assert prices(rig) == {"NL": ("6.666667", "window", 1)}  # (40 - 20) / 3


def test_it_falls_back_on_all_trades_then_on_the_midpoint_and_else_there_is_none(rig):
    trade(rig, 90, 1, 50)
    trade(rig, 60, 3, 54)
    rig.buy(A, 1, "40.01", area="DE-AMP")
    rig.buy(A, 1, 30, area="DE-AMP")
    rig.sell(B, 9, 41, area="DE-TTG")
    rig.buy(A, 1, 40, contract=rig.contract("2027-01-12 19:00-20:00"))

    rig.move_to(CLOSE + timedelta(hours=1))

    assert prices(rig) == {"NL": ("53.00", "all_trades", 1), "DE": ("40.505", "midpoint", 1)}
    assert len(rig.results(VENDOR, "settlement-prices/")) == 2


def test_a_close_that_takes_several_turns_settles_once(rig, monkeypatch):
    for price in (40, 39, 38):
        rig.buy(A, 1, price)
        rig.sell(B, 1, 90 - price)
    for module in ("journal.turn", "trading.engine.sweeps"):
        monkeypatch.setattr(f"{module}.MAX_WORK", 2)

    rig.move_to(CLOSE)

    assert (prices(rig), set(rig.states())) == ({"NL": ("45.00", "midpoint", 1)}, {"IACT"})


def test_each_price_is_published_and_an_undone_trade_changes_any_but_an_operators(live, rig):
    for price in (50, 60, 100):
        trade(rig, 5, 1, price)
    reader = Reader(live, "proto")
    reader.subscribe(NL, startSeq=1)
    instrument = reader.take(9)[0]["ID"]
    reader.subscribe(NL_SETTLEMENT)
    reader.unsubscribe(NL)

    rig.move_to(CLOSE)
    first = {"is": "Settlement", "subs": NL_SETTLEMENT, "seq": 1, "ID": instrument, "SetlPx": 70}
    assert reader.next() == first | {"Tm": str(nanoseconds(CLOSE))}
    rig.send(OPERATOR, "cancel_trade", id=3)
    assert correct(rig, price="33.417", revision=2).status == 200
    rig.send(OPERATOR, "cancel_trade", id=2)

    assert [(m["seq"], m["SetlPx"]) for m in reader.take(2)] == [(2, 55), (3, 33.417)]
    assert prices(rig) == {"NL": ("33.417", "operator", 3)}
    entry = rig.results(OPERATOR, "audit/?action=settlement_price.corrected")[0]
    assert (entry["old"]["price"], entry["new"]) == ("55.00", {"price": "33.417", "reason": "Mistrade"})


def test_an_operator_sets_a_price_only_for_a_closed_book_and_within_the_range(rig):
    assert correct(rig, price=1).refusal == (422, 90707)
    rig.move_to(CLOSE)

    assert correct(rig, "GB", price=1).refusal == (422, 90708)
    assert correct(rig, price=1, revision=1).refusal == (409, 90709)
    for price in ("9999.01", "0.0000001", "x"):
        assert correct(rig, price=price).error["field"] == "price"
    assert prices(rig) == {}
    assert correct(rig, price=0, revision=0)["revision"] == 1
    assert prices(rig) == {"NL": ("0.00", "operator", 1)}
    rig.hour = 10**9
    assert correct(rig, price=1).status in (404, 422)


def test_closing_a_day_of_empty_contracts_does_not_load_the_listing_for_each(rig, monkeypatch):
    load, loads = Listing.load, []
    monkeypatch.setattr(Listing, "load", lambda: loads.append(1) or load())

    rig.pass_time(days=1)

    assert len(loads) < 10
