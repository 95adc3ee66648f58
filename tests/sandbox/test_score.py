"""A member's score agrees with its positions and statements, and values what is open at other members' prices.

The demo charges 0.05 for each MWh in a product, and 0.03 in an auction.
"""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from base.wire import encode
from journal.models import Head
from markets.models import Contract
from members.roles import Role
from sandbox.models import Sandbox
from sandbox.score import dealings, queries
from sandbox.score.models import RefusalCount
from tests.auctions.day_ahead import DayAhead, flat, linear
from tests.support.network import set_capacity
from tests.support.rig import DAY_AHEAD, OPERATOR, QUARTER, START, A, B, C
from tests.throttling.support import STRICT
from tests.trading.files.support import file_of, outcomes, preview, upload
from throttling.rulebook import Rulebook

SCORE, OTHER = "sandbox/score/", "TRADER04"
FIRST_HOUR = "2027-01-13 00:00-01:00"
"""The day-ahead auction's first four periods deliver in this hour of the day after."""


def trade(rig, quantity, price, *, buyer=A, seller=B, **more):
    rig.sell(seller, quantity, price, **more)
    (made,) = rig.buy(buyer, quantity, price, **more)["trades"]
    return made["id"]


def figures(rig, *names, user=A, currency="EUR", query=""):
    own = next(row for row in rig.get(user, SCORE + query)["currencies"] if row["currency"] == currency)
    return tuple(own[name] for name in names)


def prices(rig, user=A, query=""):
    return [(row["reference_price"], row["price_source"]) for row in rig.get(user, SCORE + query)["open_positions"]]


def contract_at(product, start):
    return Contract.objects.get(product__name=product, delivery_start=start).id


def first_quarter_of(hour):
    return contract_at(QUARTER, Contract.objects.get(id=hour).delivery_start)


def refusals(rig, user=A, query=""):
    found = rig.get(user, SCORE + query)["refusals"]
    return found["throttler"], found["limits"], found["other"]


def test_a_new_demo_starts_from_zero_in_every_currency(rig):
    score = rig.get(A, SCORE)

    assert [row.pop("currency") for row in score["currencies"]] == ["EUR", "GBP"]
    assert {Decimal(value) for row in score["currencies"] for value in row.values()} == {0}
    assert (score["member"], score["open_positions"], score["refusals"]["total"]) == ("TM001", [], 0)


def test_a_closed_position_earns_the_difference_less_the_fees(rig):
    trade(rig, 10, 40)
    trade(rig, 10, 55, buyer=C, seller=A)

    names = "trades", "bought_mwh", "sold_mwh", "cash", "fees", "net_cash", "position_value", "profit"
    assert figures(rig, *names) == (2, "10.0", "10.0", "150.00", "-1.00", "149.00", "0.00", "149.00")
    assert figures(rig, "profit", currency="GBP") == ("0.00",)
    assert prices(rig) == []


def test_an_open_position_is_valued_at_the_weighted_price_of_the_others(rig):
    trade(rig, 10, 40)
    trade(rig, 1, 50, buyer=C)
    trade(rig, 3, 70, buyer=C)

    assert prices(rig) == [("65.00", "intraday")] * 4
    assert figures(rig, "net_cash", "position_value", "profit") == ("-400.50", "650.00", "249.50")
    assert prices(rig, C) == [("40.00", "intraday")] * 4


def test_a_member_cannot_move_its_own_reference_price(rig):
    trade(rig, 10, 40)
    trade(rig, 1, 50, buyer=C)

    trade(rig, "0.1", 9000)
    trade(rig, 50, 9000, seller=A)

    assert prices(rig) == [("50.00", "intraday")] * 4


def test_a_quarter_hour_prefers_its_own_contract_to_the_hour(rig):
    trade(rig, 4, -20, buyer=B, seller=A)
    trade(rig, 1, -10, buyer=C)
    trade(rig, 1, -50, buyer=C, contract=first_quarter_of(rig.hour))

    assert prices(rig) == [("-50.00", "intraday"), *[("-10.00", "intraday")] * 3]
    assert figures(rig, "cash", "position_value", "undelivered_short_mwh") == ("-80.00", "80.00", "4.0")


def test_delivery_areas_share_the_price_of_their_market_area_only(rig):
    trade(rig, 1, 40, area="DE-TTG")
    trade(rig, 1, 60, area="DE-AMP", buyer=C)
    trade(rig, 1, 90, area="NL", buyer=C)

    assert prices(rig) == [("60.00", "intraday")] * 4


def test_a_trade_across_a_border_is_valued_in_each_members_own_area(rig):
    trade(rig, 1, 60, buyer=C, seller=OTHER, area="NL")
    trade(rig, 1, 30, buyer=C, seller=OTHER, area="DE-TTG")
    set_capacity(rig, {"DE>NL": 10})

    rig.sell(B, 10, 40, area="DE-TTG")
    rig.buy(A, 10, 40, area="NL")

    assert figures(rig, "cash", "position_value", "profit") == ("-400.00", "600.00", "199.50")
    assert figures(rig, "cash", "position_value", "profit", user=B) == ("400.00", "-300.00", "99.50")


@pytest.mark.parametrize("start", [datetime(2027, 10, 30, 15, tzinfo=UTC)])
def test_a_block_has_its_real_hours_when_the_clocks_go_back_and_sets_no_price(rig, start):
    first, last = (contract_at("Intraday_Hour_Power", start + timedelta(hours=n)) for n in (8, 11))  # 01:00 to 04:00
    for buyer, price in ((A, 40), (C, 900)):
        trade(rig, 2, price, buyer=buyer, type="BLOCK", contract=first, last_contract=last)
    trade(rig, 1, 50, buyer=C, contract=last)

    assert prices(rig) == [("40.00", "own")] * 12 + [("50.00", "intraday")] * 4
    assert figures(rig, "bought_mwh", "cash", "fees", "profit") == ("8.0", "-320.00", "-0.40", "19.60")


def test_with_no_price_a_position_is_valued_at_cost_whatever_the_member_trades_with_itself(rig):
    trade(rig, 1, 40)
    trade(rig, 3, 60)
    trade(rig, 2, 70, buyer=B, seller=A)
    trade(rig, 10, 9000, seller=A)

    assert prices(rig) == [("55.00", "own")] * 4
    assert figures(rig, "unpriced_mwh", "fees", "profit") == ("2.0", "-1.30", "28.70")  # 2 MWh earned 15 each.


@pytest.mark.parametrize(("source", "target"), [("DE-TTG", "NL"), ("NL", "DE-TTG")])
@pytest.mark.parametrize(
    ("before", "price"),
    [
        ([], "9000.00"),
        ([(C, 1, 50, "DE-TTG")], "50.00"),
        ([(A, 4, 40, "DE-TTG")], "40.00"),
        ([(C, 1, 50, "DE-TTG"), (A, 1, 50, "DE-TTG")], "50.00"),
    ],
)
def test_a_self_trade_across_a_border_with_no_price_on_one_side_makes_no_profit(rig, source, target, before, price):
    for buyer, *terms, area in before:
        trade(rig, *terms, buyer=buyer, area=area)
    set_capacity(rig, {"DE>NL": 10, "NL>DE": 10})

    rig.sell(A, 10, 9000, area=source)
    assert rig.buy(A, 10, 9000, area=target)["trades"]

    assert [each for each, _ in prices(rig)] == [price] * 8
    assert figures(rig, "profit") == figures(rig, "fees")


def test_what_a_member_sends_itself_across_a_border_joins_its_position_at_the_price_it_left(rig):
    trade(rig, 1, 50, buyer=C, area="DE-TTG")
    trade(rig, 1, 600, area="NL")
    set_capacity(rig, {"DE>NL": 10})

    rig.sell(A, 10, 1, area="DE-TTG")
    rig.buy(A, 10, 1, area="NL")

    assert set(prices(rig)) == {("50.00", "intraday"), ("100.00", "own")}  # 11 MWh have cost 600 + 500.
    assert figures(rig, "profit") == figures(rig, "fees")


def test_the_auction_gives_the_price_until_others_trade_the_delivery(rig, monkeypatch):
    auction = DayAhead(rig)
    auction.cross(1, 2, 3, 4)
    auction.publish(monkeypatch)
    assert figures(rig, "cash", "fees", "profit") == ("-400.00", "-0.30", "-0.30")
    assert prices(rig) == [("40.00", "auction")] * 4

    rig.pass_time(days=1)
    hour = rig.contract("2027-01-14 00:00-01:00")
    trade(rig, 4, 50, buyer=C, seller=A, contract=hour)
    assert figures(rig, "cash", "position_value", "profit") == ("-200.00", "240.00", "39.50")

    trade(rig, 1, 30, buyer=C, contract=hour)
    assert figures(rig, "position_value", "profit") == ("180.00", "-20.50")


def test_an_undone_trade_counts_for_nothing_and_sets_no_price(rig):
    trade(rig, 1, 40)
    cancelled, recalled, disputed = trade(rig, 2, 41), trade(rig, 4, 42), trade(rig, 8, 43)
    trade(rig, 1, 50, buyer=C)
    for undone in (cancelled, trade(rig, 1, 900, buyer=C)):
        assert rig.send(OPERATOR, "cancel_trade", id=undone).status == 200
    for asked in (recalled, disputed):
        assert rig.send(A, "recall", id=asked, reason="A slip").status == 200
    assert rig.send(OPERATOR, "grant_recall", id=recalled).status == 200

    assert figures(rig, "trades", "cash", "fees", "position_value") == (2, "-384.00", "-0.45", "450.00")


@pytest.mark.parametrize("user", [A, B])
def test_the_score_agrees_with_the_statement_and_the_positions(rig, monkeypatch, user):
    def statement():
        own = rig.get(user, f"statements/2027-01/{rig.caller(user).member}/EUR/")
        return [Decimal(own[name]) for name in ("energy", "fees", "bought_mwh", "sold_mwh")]

    before = statement()  # It has the demo's made-up session.
    auction = DayAhead(rig)
    auction.cross(1, 2, 50)
    auction.publish(monkeypatch)
    trade(rig, "0.3", "33.33", contract=first_quarter_of(rig.hour))
    trade(rig, "1.7", "-0.01", buyer=B, seller=A)
    gas = Contract.objects.filter(product__name=DAY_AHEAD, state="open").first().id
    trade(rig, "0.7", "31.111", contract=gas, area="TTF")

    own = figures(rig, "cash", "fees", "bought_mwh", "sold_mwh", user=user)
    assert [Decimal(value) for value in own] == [new - old for new, old in zip(statement(), before, strict=True)]
    held, scored = rig.results(user, "positions/?page_size=1000"), rig.get(user, SCORE)["open_positions"]
    assert len(held) == 3 + 4 + 96
    assert [(row["start"], row["area"], row["net"]) for row in scored] == [
        (row["start"], row["area"], row["net"]) for row in held
    ]


def test_a_position_counts_as_delivered_from_its_start(rig):
    start = START + timedelta(hours=1)
    trade(rig, 8, 40, contract=contract_at("Intraday_Hour_Power", start))

    rig.move_to(start + timedelta(minutes=15))

    assert figures(rig, "delivered_long_mwh", "undelivered_long_mwh", "delivered_short_mwh") == ("4.0", "4.0", "0.0")
    assert figures(rig, "delivered_short_mwh", user=B) == ("4.0",)


def test_the_period_chooses_deliveries_and_is_bounded(rig):
    trade(rig, 1, 40, contract=rig.contract(FIRST_HOUR))
    trade(rig, 2, 40)

    assert figures(rig, "bought_mwh", query="?end=2027-01-13T00:00:00Z") == ("1.0",)
    assert figures(rig, "bought_mwh", query="?start=2027-01-13T00:00:00Z") == ("2.0",)
    assert figures(rig, "bought_mwh", query="?start=2026-11-11T15:00:00Z") == ("3.0",)
    for query in ("start=2026-11-11T14:59:59Z", "start=0001-01-01T00:00:00Z", "start=soon"):
        assert rig.request(A, "GET", f"{SCORE}?{query}").error["field"] == "start"
    for query in ("end=0001-01-01T00:00:00Z", "end=9999-12-31T23:59:59Z", "start=9999-12-31T23:59:59Z"):
        assert rig.request(A, "GET", f"{SCORE}?{query}").status < 500


def test_a_block_that_crosses_the_end_has_the_prices_of_others_after_it(rig):
    first, last = (contract_at("Intraday_Hour_Power", START + timedelta(hours=n)) for n in (2, 3))
    trade(rig, 2, 40, type="BLOCK", contract=first, last_contract=last)
    trade(rig, 1, 50, buyer=C, contract=last)
    trade(rig, 1, 9000, contract=last)

    query = "?end=2027-01-12T18:00:00Z"
    assert prices(rig, query=query) == [("40.00", "own")] * 4 + [("50.00", "intraday")] * 4
    assert figures(rig, "bought_mwh", "profit", query=query) == ("4.0", "19.80")


def test_a_block_that_crosses_the_end_has_the_price_of_the_next_days_auction(rig, monkeypatch):
    auction = DayAhead(rig)
    auction.cross(1, 2, 3, 4)
    auction.publish(monkeypatch)
    rig.pass_time(days=1)
    last = rig.contract("2027-01-14 00:00-01:00")
    first = contract_at("Intraday_Hour_Power", Contract.objects.get(id=last).delivery_start - timedelta(hours=1))
    trade(rig, 1, 30, buyer=C, type="BLOCK", contract=first, last_contract=last)

    assert prices(rig, C, "?end=2027-01-13T23:00:00Z")[4:] == [("40.00", "auction")] * 4


def test_a_quarter_hour_has_the_price_of_an_hour_that_began_before_the_start(rig):
    hour = contract_at("Intraday_Hour_Power", START + timedelta(hours=2))
    trade(rig, 1, 40, contract=contract_at(QUARTER, START + timedelta(hours=2, minutes=30)))
    trade(rig, 1, 50, buyer=C, contract=hour)
    trade(rig, 1, 9000, contract=hour)

    assert prices(rig, query="?start=2027-01-12T17:30:00Z") == [("50.00", "intraday")]


def test_too_many_trades_are_refused_and_too_many_positions_are_cut(rig, monkeypatch):
    monkeypatch.setattr(dealings, "MAX_TRADES", 2)
    monkeypatch.setattr(queries, "MAX_LISTED_POSITIONS", 3)
    trade(rig, 1, 40)
    trade(rig, 1, 40)
    score = rig.get(A, SCORE)
    assert (len(score["open_positions"]), score["open_position_count"]) == (3, 4)

    trade(rig, 1, 40)

    assert rig.request(A, "GET", SCORE).refusal == (422, 92030)
    assert "more than 2 trades" in rig.browser(A).get("/sandbox/score/").text


def test_refusals_are_counted_by_cause(rig):
    rig.set_limit(A, 100)
    assert rig.buy(A, 10, 50).refusal == (422, 12105)
    rig.send(A, "basket", execution="NONE", items=[rig.order(), rig.order(quantity=20), rig.order(price="0.001")])
    assert rig.exchange.gateway.call(rig.caller(A), "enter", encode([])).status == 400
    assert DayAhead(rig).upload("linear", linear(flat(10), level="nowhere")).status == 422
    assert refusals(rig) == (0, 2, 3)

    rig.set_rules(B, STRICT)
    throttled = sum(rig.buy(B, 1, 1).status == 429 for _ in range(8))

    assert throttled == 3
    assert rig.get(B, SCORE)["refusals"]["reasons"] == [
        {"code": 14002, "key": "too_many_requests_excpetion", "cause": "throttler", "count": 3}
    ]
    assert (refusals(rig), refusals(rig, C)) == ((0, 2, 3), (0, 0, 0))


def test_a_files_refused_rows_count_once_each_and_a_file_refused_whole_counts_once(rig):
    rig.set_limit(A, 100)
    content = file_of("BUY,1,50", "BUY,20,50", "BUY,1,0.001")
    preview(rig, content, "NONE")

    for _ in range(2):
        assert outcomes(upload(rig, content, "execution=NONE", key="once")) == ["entered", "refused", "refused"]
        assert refusals(rig) == (0, 1, 1)

    assert upload(rig, file_of("BUY,1,0.001", "BUY,1,0.002")).status == 422
    assert refusals(rig) == (0, 1, 2)


def test_a_command_that_the_exchange_could_not_take_is_not_counted(rig, monkeypatch):
    monkeypatch.setattr(rig.exchange.sequencer, "is_damaged", lambda: True)

    assert rig.buy(A, 1, 50).status == 503
    assert refusals(rig) == (0, 0, 0)


def test_stored_counts_add_up_outlast_a_restart_and_move_no_event(rig):
    seq = rig.seq
    for _ in range(2):
        rig.buy(A, 1, "0.001")
        rig.exchange.refusal_counts.store()
    rig.buy(A, 1, "0.001")
    assert (refusals(rig), refusals(rig, query="?end=2027-01-12T15:00:00Z")) == ((0, 0, 3), (0, 0, 0))

    rig.exchange.refusal_counts.store()
    rig.restart()

    assert (refusals(rig), rig.seq) == ((0, 0, 3), seq)


def test_counts_of_an_earlier_epoch_are_void_and_old_ones_are_deleted(rig):
    RefusalCount.objects.create(member="TM001", start=START - timedelta(days=91), code=1, key="old", count=1)
    rig.buy(A, 1, "0.001")
    with rig.journal.turn() as turn:
        Head.objects.update(epoch="another")
        turn.head.epoch = "another"
        turn.reference_changed(Rulebook)
    assert refusals(rig) == (0, 0, 0)

    rig.exchange.refusal_counts.store()

    assert not RefusalCount.objects.exists()


def test_restrictions_and_breaches_are_counted(rig):
    rig.buy(A, 1, 50)
    rig.set_limit(A, 0)
    rig.set_rules(B, STRICT)
    for _ in range(5):
        rig.buy(B, 1, 1)
    rig.exchange.driver.advance(timedelta(seconds=4))
    assert rig.get(B, SCORE)["restrictions"]["restricted_seconds"] == 4

    rig.exchange.driver.advance(timedelta(minutes=1))

    # The load leaves the window after 10 s, and the cooldown takes one more.
    assert list(rig.get(B, SCORE)["restrictions"].values()) == [0, 1, 11, 0]
    assert list(rig.get(B, f"{SCORE}?start=2027-01-12T15:00:05Z")["restrictions"].values()) == [0, 0, 6, 0]
    assert list(rig.get(A, SCORE)["restrictions"].values()) == [0, 0, 0, 1]


def test_only_operators_see_another_members_score(rig):
    trade(rig, 1, 40)
    reader = rig.add_user("READER", Role.TRADER_READ_ONLY, "TM001")

    assert rig.get(OPERATOR, f"{SCORE}?member=TM001") == rig.get(A, SCORE) == rig.get(reader, SCORE)
    assert rig.refused("GET", SCORE) == (2031, "member")
    assert rig.request(B, "GET", f"{SCORE}?member=TM001").status == 404
    assert rig.request("CLEARING", "GET", f"{SCORE}?member=TM001").status == 403


def test_a_real_exchange_has_no_score_and_counts_nothing(rig):
    Sandbox.objects.all().delete()
    Head.objects.update(is_sandbox=False)
    rig.restart()

    rig.buy(A, 1, "0.001")
    rig.exchange.refusal_counts.store()

    assert rig.request(A, "GET", SCORE).status == 404
    assert not RefusalCount.objects.exists()
