"""An incoming order meets the orders of other market areas, as far as the capacity allows."""

from datetime import timedelta

from markets.models import Contract
from tests.support.network import flows, set_capacity, span_of
from tests.support.rig import OPERATOR, A, B, C
from tests.trading.support import NOON, TWO_PM, block, iceberg, set_product, stop
from trading import refusals
from trading.engine import matching

DE = "DE-AMP"


def test_without_capacity_orders_of_two_areas_rest_side_by_side(rig):
    rig.sell(A, 10, 10)

    assert rig.buy(B, 10, 500, area=DE).fills == []


def test_a_product_that_stays_within_its_areas_ignores_the_capacity(rig):
    set_product(rig, cross_border=False)
    rig.sell(A, 10, 10)
    rig.buy(B, 5, 500, area=DE)

    set_capacity(rig, {"NL>DE": 30})

    assert (rig.buy(B, 5, 500, area=DE).fills, flows(rig)) == ([], {})


def test_price_and_then_time_decide_and_home_orders_get_no_preference(rig):
    set_capacity(rig, {"NL>DE": 30, "FR>DE": 30})
    rig.sell(A, 1, 42, area="FR")
    rig.sell(A, 2, 42, area=DE)
    rig.sell(A, 3, 42)
    rig.sell(A, 4, 41)

    assert rig.buy(B, 10, 50, area=DE).fills == [("4.0", "41.00"), ("1.0", "42.00"), ("2.0", "42.00"), ("3.0", "42.00")]
    assert flows(rig) == {"NL>DE": "7.0", "FR>DE": "1.0"}


def test_an_order_is_cut_to_the_capacity_and_one_that_cannot_be_reached_is_passed_over(rig):
    set_capacity(rig, {"NL>DE": 30})
    for quantity, price, area in ((5, 10, "FR"), (20, 40, "NL"), (25, 42, "NL"), (1, 43, "NL"), (3, 44, DE)):
        rig.sell(A, quantity, price, area=area)

    bought = rig.buy(B, 50, 50, area=DE)

    assert (bought.fills, bought["quantity"]) == ([("20.0", "40.00"), ("10.0", "42.00"), ("3.0", "44.00")], "17.0")


def test_a_sale_takes_the_direct_border_and_then_the_way_round(rig):
    set_capacity(rig, {"NL>DE": 30, "NL>BE": 50, "BE>FR": 50, "FR>DE": 20})
    rig.buy(B, 60, 50, area=DE)

    assert rig.sell(A, 40, 45).fills == [("40.0", "50.00")]
    assert flows(rig) == {"NL>DE": "30.0", "NL>BE": "10.0", "BE>FR": "10.0", "FR>DE": "10.0"}


def test_a_flow_back_is_netted_and_a_cut_below_the_flow_lets_nothing_more_through(rig):
    set_capacity(rig, {"NL>DE": 100, "DE>NL": 100})
    rig.sell(A, 71, 10)
    rig.buy(B, 70, 10, area=DE)
    set_capacity(rig, {"NL>DE": 50})

    assert rig.buy(B, 1, 10, area=DE, restriction="IOC").fills == []
    rig.send(A, "all", action="delete")
    rig.sell(B, 200, 10, area=DE)
    assert rig.buy(A, 200, 10).fills == [("170.0", "10.00")]
    assert flows(rig) == {"DE>NL": "100.0"}


def test_an_hour_gets_the_least_of_its_quarter_hours_in_whole_lots(rig):
    set_capacity(rig, {"NL>DE": 30})
    set_capacity(rig, {"NL>DE": "12.39"}, span=span_of(rig)[2:3])
    rig.sell(A, 30, 10)

    assert rig.buy(B, 30, 10, area=DE).fills == [("12.3", "10.00")]


def test_fill_or_kill_and_a_linked_basket_get_all_their_capacity_or_take_none(rig):
    set_capacity(rig, {"NL>DE": 30})
    rig.sell(A, 50, 10)
    items = [rig.order("BUY", "20", "10", area=DE, restriction="FOK")] * 2

    assert rig.buy(B, 31, 10, area=DE, restriction="FOK").fills == []
    assert rig.send(B, "basket", execution="LNKD", items=items).status == 422
    assert flows(rig) == {}
    set_capacity(rig, {"NL>DE": 40})
    assert rig.send(B, "basket", execution="LNKD", items=items).status == 200
    assert flows(rig) == {"NL>DE": "40.0"}


def test_a_block_needs_its_whole_quantity_in_every_hour(rig):
    first, last = span_of(rig, rig.contract(NOON)), span_of(rig, rig.contract(TWO_PM))
    set_capacity(rig, {"NL>DE": 10}, span=range(first.start, last.stop))
    set_capacity(rig, {"NL>DE": 9}, span=last[-1:])
    for quantity in (9, 10):
        rig.sell(A, quantity, 10, **block(rig))

    fills = [rig.buy(B, quantity, 10, area=DE, **block(rig)).fills for quantity in (10, 9)]

    assert fills == [[], [("9.0", "10.00")]]
    assert flows(rig, rig.contract(NOON)) == flows(rig, rig.contract(TWO_PM)) == {"NL>DE": "9.0"}


def test_a_foreign_icebergs_next_slice_goes_behind_the_home_orders_of_its_price(rig):
    set_capacity(rig, {"NL>DE": 30})
    rig.sell(A, 10, 40, **iceberg(4))
    rig.sell(C, 1, 40, area=DE)

    assert [quantity for quantity, _ in rig.buy(B, 9, 40, area=DE).fills] == ["4.0", "1.0", "4.0"]


def test_a_trade_counts_in_both_areas_and_triggers_their_stops(rig):
    set_capacity(rig, {"NL>DE": 1})
    stops = [rig.buy(C, 1, 20, area=area, **stop(40)) for area in ("NL", DE, "FR")]
    rig.sell(A, 1, 40)

    rig.buy(B, 1, 40, area=DE)

    assert [rig.stored(order)["type"] for order in stops] == ["LIMIT", "LIMIT", "STOP"]
    assert {row["market_area"]: row["last"] for row in rig.results(A, "statistics/")} == {"DE": "40.00", "NL": "40.00"}


def test_a_border_closes_before_delivery_while_each_area_trades_on(rig):
    set_capacity(rig, {"NL>DE": 30}, contract=(hour := rig.contract("2027-01-12 17:00-18:00")))
    closes_at = Contract.objects.get(id=hour).delivery_start - timedelta(minutes=30)
    rig.sell(A, 9, 10, contract=hour)

    rig.move_to(closes_at - timedelta(seconds=1))
    assert rig.buy(B, 1, 10, area=DE, contract=hour).fills == [("1.0", "10.00")]
    rig.move_to(closes_at)
    assert rig.buy(B, 1, 10, area=DE, contract=hour).fills == []
    assert rig.buy(B, 1, 10, contract=hour).fills == [("1.0", "10.00")]


def test_undoing_a_trade_returns_its_flow_and_every_process_knows(rig):
    set_capacity(rig, {"NL>DE": 30})
    other = rig.twin()
    rig.sell(A, 99, 10)
    (trade,) = other.buy(B, 30, 10, area=DE)["trades"]
    assert rig.buy(B, 1, 10, area=DE, restriction="IOC").fills == []

    assert rig.send(OPERATOR, "cancel_trade", id=trade["id"]).status == 200

    assert flows(rig) == {}
    assert other.buy(B, 31, 10, area=DE, restriction="IOC").fills == [("30.0", "10.00")]


def test_an_orders_trades_across_borders_cover_only_so_many_quarter_hours(rig, monkeypatch):
    monkeypatch.setattr(matching, "MAX_QUARTERS_ACROSS", 8)
    set_capacity(rig, {"NL>DE": 30})
    rig.sell(A, 9, 10, **iceberg(1))
    rig.sell(A, 1, 9, area=DE)

    assert rig.buy(B, 4, 10, area=DE).error["key"] == refusals.TOO_MANY_TRADES.key
    assert len(rig.buy(B, 3, 10, area=DE).fills) == 3


def test_setting_one_border_after_a_restart_leaves_the_others_in_use(rig):
    set_capacity(rig, {"NL>BE": 5, "BE>FR": 5, "FR>DE": 5, "DE>NL": 7})
    rig.restart()
    set_capacity(rig, {"NL>DE": 3})
    rig.sell(A, 30, 10)

    assert rig.buy(B, 30, 10, area=DE, restriction="IOC").fills == [("8.0", "10.00")]
    assert flows(rig) == {"NL>DE": "3.0", "NL>BE": "5.0", "BE>FR": "5.0", "FR>DE": "5.0"}
