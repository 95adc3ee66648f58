"""Icebergs, stops, blocks, good-till-date, all-or-none and self-trade prevention."""

from datetime import UTC, datetime, timedelta

import pytest

from base.wire import encode
from journal import turn as turns
from reference import kinds
from tests.support.rig import HALF_HOUR, HOUR, OPERATOR, QUARTER, START, A, B, C
from tests.trading.support import (
    NOON,
    ONE_PM,
    TWO_PM,
    block,
    iceberg,
    public_events,
    set_area,
    set_product,
    stop,
    told_since,
    trade,
)
from trading.engine import matching
from trading.gateway.gateway import PendingCommand

IN_A_MINUTE = START + timedelta(minutes=1)
CLOSE = datetime(2027, 1, 13, 21, 55, tzinfo=UTC)
"""Of the rig's hour, which is delivered from 22:00 to 23:00 UTC."""

REFUSED = [
    ({"peak": "1"}, 1019, "peak"),
    ({"peak_price_delta": "-1"}, 1020, "peak_price_delta"),
    ({"stop_price": "60"}, 1058, "stop_price"),
    ({"last_contract": 1}, 1051, "last_contract"),
    ({"counterparty": "TM002-BG"}, 1002, "counterparty"),
    ({"restriction": "AON"}, 1050, "restriction"),
    ({"type": "ICEBERG"}, 1021, "peak"),
    (iceberg("0"), 1021, "peak"),
    (iceberg("1") | {"restriction": "FOK"}, 1027, "restriction"),
    (iceberg("1") | {"restriction": "IOC"}, 1027, "restriction"),
    (iceberg("1") | {"quantity": "-1"}, 1045, "quantity"),
    (iceberg("1") | {"quantity": "999.1"}, 1005, "quantity"),
    (iceberg("1") | {"quantity": "9.95"}, 1146, "quantity"),
    (iceberg("0.95"), 1147, "peak"),
    (iceberg("1000"), 1022, "peak"),
    (iceberg("10.1"), 1046, "peak"),
    (iceberg("1", "-0.005"), 12621, "peak_price_delta"),
    (iceberg("1", "0.01"), 1023, "peak_price_delta"),
    (iceberg("1", "-0.01") | {"side": "SELL"}, 1024, "peak_price_delta"),
    (iceberg("5", "-10049.01"), 1025, "peak_price_delta"),
    (iceberg("5", "9949.01") | {"side": "SELL"}, 1026, "peak_price_delta"),
    (iceberg("0.1") | {"quantity": "50.1"}, 90014, "peak"),
    ({"type": "STOP"}, 1064, "stop_price"),
    (stop("60") | {"restriction": "IOC"}, 1043, "restriction"),
    (stop("60.001"), 1125, "stop_price"),
    (stop("10000"), 1001, "stop_price"),
    ({"type": "BLOCK"}, 1061, "last_contract"),
    ({"valid_until": START}, 1070, "valid_until"),
    ({"valid_until": "0001-01-01T00:00:00+14:00"}, 1070, "valid_until"),
    ({"valid_until": CLOSE + timedelta(seconds=1)}, 1074, "valid_until"),
    ({"valid_until": CLOSE + timedelta(minutes=6)}, 1071, "valid_until"),
    ({"valid_until": "9999-12-31T23:59:59-14:00"}, 1072, "valid_until"),
    ({"valid_until": IN_A_MINUTE, "restriction": "IOC"}, 1076, "valid_until"),
]


def test_each_combination_that_the_catalogue_refuses_has_its_code_and_changes_nothing(rig):
    seq = rig.seq
    for fields, code, field in REFUSED:
        answer = rig.send(A, "enter", **rig.order(quantity="10", client_order_id="k") | fields)
        assert (answer.refusal, answer.error["field"]) == ((422, code), field), fields
    assert rig.seq == seq
    for edge in (
        iceberg("5", "-10049"),
        iceberg("0.1") | {"quantity": "50", "side": "SELL", "price": "51"},
        {"valid_until": CLOSE},
        {"peak": 0, "stop_price": 0},
    ):
        assert rig.send(A, "enter", **rig.order(quantity="10") | edge).status == 201, edge


def test_a_missing_field_has_the_catalogues_code(rig):
    for field, code in {"contract": 1061, "area": 12518, "side": 1067, "price": 1063, "quantity": 2031}.items():
        answer = rig.send(A, "enter", **{name: value for name, value in rig.order().items() if name != field})
        assert (answer.refusal, answer.error["field"]) == ((400, code), field)


def test_a_product_says_which_types_it_takes_also_when_an_order_wakes(rig):
    kinds_of_order = {1040: iceberg("1"), 1041: stop("60"), 1038: block(rig)}
    asleep = {code: rig.buy(A, 2, 50, **fields)["id"] for code, fields in kinds_of_order.items()}
    set_product(rig, allows_iceberg=False, allows_stop=False, allows_block=False)

    for code, fields in kinds_of_order.items():
        assert rig.buy(A, 2, 50, **fields).refusal == rig.send(A, "activate", id=asleep[code]).refusal == (422, code)
    assert rig.buy(A, 1, 50, restriction="AON").refusal == (422, 1029)
    set_product(rig, allows_iceberg=True, max_peak_price_delta="2")
    assert [
        rig.buy(A, 2, 50, **iceberg("1", delta)).body.get("errors", [{}])[0].get("code") for delta in ("-2", "-2.01")
    ] == [None, 1028]
    set_product(rig, otc_only=True)
    assert rig.buy(A, 1, 50).refusal == (422, 1118)


def test_an_area_narrows_the_price_range(rig):
    set_area(rig, "NL", min_price="10", max_price="100")

    assert [rig.buy(A, 1, price).status for price in ("10", "100")] == [201, 201]
    assert rig.buy(A, 1, "9.99").refusal == rig.send(A, "modify", id=1, price="100.01").refusal == (422, 1003)
    assert rig.buy(A, 2, 10, **iceberg("1", "-1")).refusal == (422, 1025)
    assert rig.buy(A, 1, 5, area="DE-AMP").status == 201
    assert rig.refused("PATCH", "delivery-areas/NL/", {"min_price": "100"}) == (3020, "max_price")


def test_an_iceberg_shows_one_slice_and_each_new_one_goes_to_the_back(rig):
    rig.sell(A, 25, 50, **iceberg("10"))
    rig.sell(B, 5, 50)
    assert rig.book() == [[], [(1, "10.0", "50.00"), (2, "5.0", "50.00")]]

    assert rig.buy(C, 12, 50).fills == [("10.0", "50.00"), ("2.0", "50.00")]
    assert rig.book() == [[], [(2, "3.0", "50.00"), (1, "10.0", "50.00")]]
    assert rig.buy(C, 18, 50, restriction="FOK").fills == [("3.0", "50.00"), ("10.0", "50.00"), ("5.0", "50.00")]


def test_a_peak_price_delta_moves_each_slice_away_and_all_of_it_holds_cash(rig):
    order = rig.buy(A, 25, 50, **iceberg("10", "-1"))
    rig.buy(B, 5, 49)
    assert (order["shown"], rig.cash(A)["consumption"]) == ("10.0", "1250.00")

    assert rig.sell(C, 30, 49, restriction="FOK").fills == []
    assert rig.sell(C, 20, 49).fills == [("10.0", "50.00"), ("5.0", "49.00"), ("5.0", "49.00")]
    assert [rig.stored(order)[name] for name in ("price", "quantity", "shown")] == ["49.00", "10.0", "5.0"]
    assert rig.cash(A)["consumption"] == "1235.00"


def test_an_incoming_iceberg_trades_whole_unless_its_slices_differ_in_price(rig):
    rig.sell(B, 25, 50)
    assert rig.buy(A, 40, 50, **iceberg("10")).fills == [("25.0", "50.00")]
    assert rig.book()[0] == [(2, "10.0", "50.00")]

    rig.sell(B, 25, 60)
    assert rig.buy(A, 40, 61, **iceberg("10", "-1")).fills == [("10.0", "60.00"), ("10.0", "60.00")]
    assert rig.book() == [[(4, "10.0", "59.00"), (2, "10.0", "50.00")], [(3, "5.0", "60.00")]]


def test_a_change_to_what_an_iceberg_hides_is_not_published(rig):
    rig.sell(A, 25, 50, **iceberg("10"))
    rig.sell(B, 5, 50)
    seq = rig.seq

    rig.send(A, "modify", id=1, quantity="12", peak_price_delta="1", text="less")
    assert public_events(rig, seq) == []
    rig.send(A, "modify", id=1, peak="4")
    assert rig.book()[1] == [(1, "4.0", "50.00"), (2, "5.0", "50.00")]
    rig.send(A, "modify", id=1, peak="6")
    assert rig.book()[1] == [(2, "5.0", "50.00"), (1, "6.0", "50.00")]
    assert rig.send(A, "modify", id=1, peak="13").refusal == (422, 1046)
    assert rig.send(B, "modify", id=2, peak="1").refusal == (422, 1093)
    assert rig.send(B, "modify", id=2, stop_price="1").refusal == (422, 1058)
    assert rig.send(B, "modify", id=2, restriction="IOC").refusal == (422, 90051)


def test_a_stop_is_unseen_holds_cash_and_enters_when_a_later_trade_reaches_it(rig):
    rig.sell(B, 5, 56)
    seq = rig.seq
    order = rig.buy(A, 10, 56, **stop("55"))
    assert (order["state"], order.fills, public_events(rig, seq), rig.cash(A)["consumption"]) == (
        "ACTI",
        [],
        [],
        "560.00",
    )

    trade(rig, C, B, 1, "54.99")
    trade(rig, C, B, 1, 55, area="DE-AMP")
    assert rig.stored(order)["type"] == "STOP"
    seq = rig.seq
    rig.sell(B, 1, 55)

    assert rig.buy(C, 1, 55).fills == [("1.0", "55.00")]
    assert [rig.stored(order)[name] for name in ("type", "filled", "stop_price")] == ["LIMIT", "5.0", "55.00"]
    assert rig.book() == [[(order["id"], "5.0", "56.00")], []]
    assert (told_since(rig, seq, A), told_since(rig, seq, C)) == ([145, 153], [])


def test_a_stop_is_held_against_the_last_trade_that_stands(rig):
    asleep = rig.buy(A, 1, 60, state="HIBE", **stop("50"))
    trade(rig, B, C, 1, 40)
    last = trade(rig, B, C, 1, 50)

    assert rig.buy(A, 1, 60, **stop("50")).refusal == rig.send(A, "activate", id=asleep["id"]).refusal == (422, 1056)
    assert rig.sell(A, 1, 40, **stop("50")).refusal == (422, 1057)
    waiting = rig.sell(A, 1, 30, **stop("30"))
    assert rig.send(A, "modify", id=waiting["id"], stop_price="51").refusal == (422, 1057)
    rig.send(OPERATOR, "cancel_trade", id=last)
    rig.restart()
    assert rig.send(A, "activate", id=asleep["id"])["state"] == "ACTI"


def test_stops_that_one_order_reaches_enter_in_the_order_of_their_entry(rig):
    first, second = rig.buy(A, 1, 70, **stop("52")), rig.buy(C, 1, 70, **stop("51"))
    for price in (51, 52, 60):
        rig.sell(B, 1, price)

    rig.buy("TRADER04", 2, 52)

    assert [rig.stored(order)["filled"] for order in (first, second)] == ["1.0", "0.0"]


def test_a_chain_of_stops_far_longer_than_the_stack_finishes_in_one_command(rig):
    rig.lift_rules(A, B)
    links = 1_200
    for user, side, step in ((B, "SELL", 0), (A, "BUY", 1)):
        orders = [rig.order(side, "0.1", n + step) | (stop(n) if step else {}) for n in range(1, links + 1)]
        for start in range(0, links, 100):
            assert rig.send(user, "basket", execution="VALID", items=orders[start : start + 100]).status == 200

    assert rig.buy(C, "0.1", 1).fills == [("0.1", "1.00")]

    assert rig.results(A, "statistics/")[0]["trades"] == links
    assert rig.book() == [[(2 * links, "0.1", "1201.00")], []]


def test_a_block_trades_whole_with_one_of_its_span_and_quantity(rig):
    seq = rig.seq
    order = rig.buy(A, 10, 50, **block(rig))
    assert rig.cash(A)["consumption"] == "1500.00"
    others = [(10, {"contract": rig.contract(NOON)}), (10, block(rig, last=ONE_PM)), (5, block(rig)), (20, block(rig))]
    assert [rig.sell(B, quantity, 40, **fields).fills for quantity, fields in others] == [[]] * 4
    assert rig.book(contract=rig.contract(NOON)) == [[], [(2, "10.0", "40.00")]]
    assert [row["id"] for row in rig.results("VENDOR01", f"block-orders/?product={HOUR}&area=NL")] == [1, 3, 4, 5]
    assert len(rig.events(after=seq, audience=f"book:{rig.contract(NOON)}:NL")) == 1

    assert rig.send(B, "modify", id=5, quantity="10").fills == [("10.0", "50.00")]

    assert (rig.stored(order)["state"], rig.cash(A)["consumption"]) == ("IACT", "1500.00")
    assert rig.results(A, "public-trades/")[0]["last_contract"] == rig.contract(TWO_PM)
    assert rig.results(A, "statistics/") == []
    assert rig.buy(A, 7, 50, restriction="IOC", **block(rig))["state"] == "IACT"
    assert rig.send(B, "modify", id=4, restriction="IOC").refusal == (422, 1047)


def test_a_block_spans_adjoining_open_contracts_of_one_product(rig):
    quarter = rig.contract("2027-01-13 14:00-14:15", QUARTER)
    cases = [
        (block(rig) | {"restriction": "FOK"}, 1042),
        (block(rig, TWO_PM, NOON), 12539),
        (block(rig, NOON, NOON), 12539),
        (block(rig) | {"last_contract": quarter}, 2037),
        (block(rig) | {"last_contract": 10**9}, 2022),
    ]
    assert [rig.buy(A, 1, 50, **fields).error["code"] for fields, _ in cases] == [code for _, code in cases]
    spanning, beside = (
        rig.buy(A, 1, 50, **block(rig)),
        rig.buy(A, 1, 50, **block(rig, TWO_PM, "2027-01-13 15:00-16:00")),
    )

    rig.operate("POST", "halts/", {"scope": "contract", "contract": rig.contract(ONE_PM)})
    assert rig.states() == ["HIBE", "ACTI"]
    assert (rig.buy(A, 1, 50, **block(rig)).refusal, rig.send(A, "activate", id=1).refusal) == (
        (422, 12540),
        (422, 12551),
    )
    rig.switch(kinds.CONTRACTS, rig.contract(ONE_PM), "close")
    assert [rig.stored(order)["state"] for order in (spanning, beside)] == ["IACT", "ACTI"]
    assert rig.buy(A, 1, 50, **block(rig)).refusal == (422, 2037)


@pytest.mark.parametrize("start", [datetime(2027, 10, 30, 15, tzinfo=UTC)])
def test_a_block_may_cross_the_repeated_hour_but_not_start_in_it(rig):
    last = "2027-10-31 03:00-04:00"
    for first in ("2027-10-31 02:00-03:00 A", "2027-10-31 02:00-03:00 B"):
        assert rig.buy(A, 1, 50, **block(rig, first, last)).refusal == (422, 1055)
    assert rig.buy(A, 1, 50, **block(rig, "2027-10-31 01:00-02:00", last)).status == 201
    assert rig.cash(A)["consumption"] == "200.00"


def test_a_block_counts_with_all_its_hours_toward_the_commodity_limit(rig):
    rig.operate("POST", "volume-limits/", {"product": HOUR, "member": "TM001", "max_position": 40})
    trade(rig, A, B, 10, 50, **block(rig))

    for _ in range(2):
        assert rig.buy(A, "3.4", 50, **block(rig)).error["free"] == "10.0"
        rig.restart()


def test_in_an_all_or_none_product_equal_quantities_meet(rig):
    rig.buy(A, 1, 50)
    rig.switch(kinds.PRODUCTS, HOUR, "deactivate")
    assert rig.refused("PATCH", f"products/{HOUR}/", {"all_or_none": True}) == (90055, "all_or_none")
    rig.send(A, "delete", id=1)
    rig.change(kinds.PRODUCTS, HOUR, all_or_none=True)
    rig.switch(kinds.PRODUCTS, HOUR, "activate")

    assert [rig.buy(A, 5, 50, **fields).error["code"] for fields in ({}, {"restriction": "IOC"}, iceberg("1"))] == [
        1119,
        1119,
        1120,
    ]
    assert [rig.sell(B, quantity, 40, restriction="AON").fills for quantity in (10, 5)] == [[], []]
    assert rig.buy(A, 7, 50, restriction="AON").fills == []
    rig.restart()
    assert rig.buy(A, 5, 50, restriction="FOK").fills == [("5.0", "40.00")]
    assert rig.book() == [[(4, "7.0", "50.00")], [(2, "10.0", "40.00")]]


def test_a_good_till_date_order_ends_at_its_instant_active_or_hibernated(rig):
    for state in ("ACTI", "HIBE", "ACTI", "ACTI"):
        rig.buy(A, 1, 50, state=state, valid_until="2027-01-12T16:01:00.5+01:00")
    rig.send(A, "modify", id=3, valid_until=None)
    assert rig.send(A, "modify", id=4, valid_until=CLOSE)["valid_until"] == "2027-01-13T21:55:00Z"
    rig.restart()

    rig.pass_time(seconds=60.499)
    assert rig.states() == ["ACTI", "HIBE", "ACTI", "ACTI"]
    rig.pass_time(milliseconds=1)
    assert rig.states() == ["IACT", "IACT", "ACTI", "ACTI"]
    assert (rig.stored({"id": 1})["last_action"], rig.cash(A)["consumption"]) == ("SDEL", "100.00")


def test_nothing_meets_an_expired_order_however_late_or_full_the_timer_is(rig, monkeypatch):
    for _ in range(5):
        rig.buy(A, 1, 50, valid_until=IN_A_MINUTE)
    rig.sell(C, 1, 40, valid_until=IN_A_MINUTE, **stop("45"))
    rig.buy(A, 2, 45)
    monkeypatch.setattr(turns, "MAX_WORK", 2)
    rig.clock.at = IN_A_MINUTE
    tickets = [PendingCommand(rig.caller(user), lambda: None) for user in (A, B)]
    rig.exchange.gateway.submit(tickets[0], "modify", encode({"id": 5, "valid_until": CLOSE}))
    rig.exchange.gateway.submit(tickets[1], "enter", encode(rig.order("SELL", 1, 45)))

    rig.exchange.sequencer.drain()

    assert (tickets[0].refusal.reason.code, [fill.price for fill in tickets[1].body.trades]) == (1155, ["45.00"])
    assert rig.states() == ["IACT"] * 6 + ["ACTI", "IACT"]
    assert rig.stored({"id": 6})["filled"] == "0.0"


def test_a_halt_and_a_suspension_hibernate_what_is_in_no_book(rig):
    for user in (A, C):
        rig.buy(user, 1, 60, **stop("55"))
        rig.buy(user, 1, 50, type="OTC", counterparty="TM002-BG")
    rig.buy(A, 1, 60, contract=rig.contract("2027-01-13 12:00-12:30", HALF_HOUR), area="GB", **stop("55"))

    rig.operate("POST", "members/TM003/suspend/")
    assert rig.states() == ["ACTI", "ACTI", "HIBE", "HIBE", "ACTI"]
    rig.operate("POST", "halts/", {"scope": "area", "area": "NL"})
    assert rig.states() == ["HIBE"] * 4 + ["ACTI"]


def test_self_trade_prevention_refuses_the_incoming_order_whole(rig):
    assert rig.request(A, "PUT", "self-trade-prevention/", {"enabled": True}).status == 200
    assert rig.get(OPERATOR, "members/TM001/")["self_trade_prevention"] is True
    assert [rig.get(user, "self-trade-prevention/")["enabled"] for user in (A, B)] == [True, False]
    assert rig.request(B, "GET", "self-trade-prevention/?member=TM001").status == 404
    rig.sell(B, 5, 50)
    rig.sell(A, 5, "50.01")
    below = rig.buy(A, 10, 49)
    seq = rig.seq

    assert rig.buy(A, 10, "50.01", restriction="FOK").refusal == (422, 1149)
    assert rig.send(A, "modify", id=below["id"], price="51").refusal == (422, 1149)
    assert rig.seq == seq
    assert rig.buy(A, 5, "50.01").fills == [("5.0", "50.00")]


def test_a_stop_that_would_meet_its_members_own_order_is_hibernated(rig):
    rig.change(kinds.MEMBERS, "TM001", self_trade_prevention=True)
    rig.sell(A, 1, 60)
    order = rig.buy(A, 1, 60, **stop("50"))
    seq = rig.seq

    trade(rig, B, C, 1, 50)

    assert (rig.stored(order)["state"], told_since(rig, seq, A)) == ("HIBE", [9031])


def test_the_rest_of_an_ioc_order_neither_stays_nor_holds_cash(rig):
    rig.sell(A, 3, 50)
    assert rig.buy(B, 5, 50, restriction="IOC").fills == [("3.0", "50.00")]
    assert (rig.sell(C, 2, 50).fills, rig.cash(B)["consumption"]) == ([], "150.00")


def test_a_change_to_an_order_that_has_ended_says_why(rig):
    trade(rig, A, B, 1, 50)
    soon = rig.buy(A, 1, 50, contract=rig.contract("2027-01-12 17:00-18:00"))
    rig.pass_time(hours=1)
    seq = rig.seq

    assert rig.send(A, "modify", id=2, price="51").refusal == rig.send(A, "delete", id=2).refusal == (422, 1089)
    assert rig.send(A, "modify", id=soon["id"], price="51").refusal == (422, 1048)
    assert rig.send(A, "delete", id=soon["id"]).refusal == (422, 1155)
    assert told_since(rig, seq, A) == [17]


def test_one_commands_trades_are_bounded(rig, monkeypatch):
    for name, bound in {"MAX_TRADES": 5, "MAX_BATCH_WORK": 10, "MAX_CHAIN_WORK": 10}.items():
        monkeypatch.setattr(matching, name, bound)
    rig.sell(B, 100, 50, **iceberg("1"))
    five, seq = rig.order(quantity=5), rig.seq

    assert (rig.buy(A, 6, 50).refusal, rig.seq) == ((422, 90017), seq)
    first, second = rig.send(A, "basket", execution="NONE", items=[five, five])["results"]
    assert (len(first["trades"]), second["errors"][0]["code"]) == (5, 90018)
    for _ in range(3):
        rig.buy(A, 5, 50, state="HIBE")
    assert rig.send(A, "all", action="activate").refusal == (422, 90018)

    trade(rig, A, B, 1, 40)
    stops = [rig.buy(C, quantity, 50, **stop("50")) for quantity in (6, 2, 1)]
    rig.buy(A, 1, 50)
    assert [rig.stored(order)["state"] for order in stops] == ["HIBE", "IACT", "HIBE"]


def test_a_stop_price_is_checked_again_at_activation(rig):
    order = rig.buy(A, 1, 50, **stop("60.01"))
    set_product(rig, tick="0.10")

    assert rig.send(A, "activate", id=order["id"]).error["field"] == "stop_price"


def test_a_modification_may_send_0_in_the_fields_of_other_types(rig):
    order = rig.buy(A, 1, 50)

    changed = rig.send(A, "modify", id=order["id"], price="51", peak=0, peak_price_delta=0, stop_price=0)

    assert (changed["price"], changed["peak"], changed["stop_price"]) == ("51.00", None, None)
