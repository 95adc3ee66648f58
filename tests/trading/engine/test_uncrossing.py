"""A book that may be crossed trades at one price before it matches again."""

import pytest

from base.wire import encode
from markets.models import Contract
from reference.kinds import CONTRACTS, MEMBERS
from tests.support.network import set_capacity
from tests.support.rig import OPERATOR, A, B, C
from tests.trading.phases.support import AMP, TENNET, ids, set_phase
from tests.trading.support import NOON, ONE_PM, TWO_PM, block, iceberg, set_product, stop, told_since, trade
from trading import models
from trading.call_auctions import prices
from trading.engine import rounds, uncrossing
from trading.gateway.gateway import PendingCommand


def trades(rig):
    found = sorted(rig.results(OPERATOR, "trades/?page_size=1000"), key=lambda trade: trade["id"])
    return [(trade["quantity"], trade["price"], trade.get("phase")) for trade in found]


def pairs():
    return list(models.Trade.objects.order_by("id").values_list("buy_order", "sell_order"))


def indicative(rig):
    found = rig.results("VENDOR01", f"indicative-prices/?contract={rig.hour}&area=NL")
    return [(each["price"], each["volume"], each["surplus"], each["surplus_side"]) for each in found]


def test_a_call_auction_trades_what_it_has_indicated_and_its_trades_stand(rig):
    set_phase(rig, "AUCT")
    assert indicative(rig) == [(None, "0.0", "0.0", None)]
    high, low = rig.buy(A, 12, 52)["id"], rig.buy(A, 10, 50)["id"]
    hidden, plain = rig.sell(B, 12, 48, **iceberg(4, "2"))["id"], rig.sell(C, 9, 50)["id"]
    reached = rig.buy(C, 1, 52, **stop(50))["id"]
    assert indicative(rig) == [("50.00", "17.0", "5.0", "BUY")]
    seq = rig.seq

    set_phase(rig, "CONT")

    assert pairs() == [(high, hidden), (high, plain), (low, plain), (low, hidden), (reached, hidden)]
    assert trades(rig) == [(mw, "50.00", "AUCT") for mw in ("4.0", "8.0", "1.0", "4.0")] + [("1.0", "52.00", None)]
    [finished] = [message for message in rig.results(B, "messages/?routine=false") if message["seq"] > seq]
    assert (finished["id"], finished["text"].endswith("17.0 MW at 50.00 EUR.")) == (148, True)
    assert indicative(rig) == []
    first = rig.results("VENDOR01", "public-trades/")[0]
    assert first["phase"] == "AUCT"
    assert rig.send(A, "recall", id=first["id"]).error["code"] == 3009
    assert rig.send(OPERATOR, "cancel_trade", id=first["id"]).error["code"] == 3009
    for page in ("/trades/", "/public-trades/"):
        assert rig.browser(OPERATOR).get(page).content.decode().count(">Auction<") == 4


def test_the_last_price_decides_and_a_closing_auction_trades_too(rig):
    trade(rig, A, B, 1, 43)
    seq = rig.seq
    set_phase(rig, "AUCT")
    set_phase(rig, "CONT")
    set_phase(rig, "AUCT")
    rig.buy(A, 5, 60)
    rig.sell(B, 5, 40)

    set_phase(rig, "CLSD")

    assert trades(rig)[1:] == [("5.0", "43.00", "AUCT")]
    assert [notice for notice in told_since(rig, seq, C) if notice in (148, 149)] == [149, 148]


def test_own_orders_do_not_set_the_price_and_do_not_stay_crossed(rig):
    set_phase(rig, "AUCT")
    rig.buy(A, 10, 60)
    rig.sell(B, 10, 40)
    older, newer = rig.buy(C, 100, 45), rig.sell(C, 100, 45)

    set_phase(rig, "CONT")

    assert trades(rig) == [("10.0", "50.00", "AUCT")]
    assert (ids(rig), rig.stored(newer)["state"], rig.told(C)[-1]) == ([[older["id"]], []], "HIBE", 9311)


@pytest.mark.parametrize("prevents", [False, True])
def test_a_member_that_prevents_self_trades_passes_over_its_own_orders(rig, prevents):
    rig.change(MEMBERS, "TM001", self_trade_prevention=prevents)
    set_phase(rig, "AUCT")
    own_bid, own_ask, ask, bid = (
        send(user, 5, 50)["id"] for send, user in ((rig.buy, A), (rig.sell, A), (rig.sell, B), (rig.buy, C))
    )
    assert indicative(rig)[0][:2] == ("50.00", "10.0" if prevents else "5.0")

    set_phase(rig, "CONT")

    assert pairs() == ([(own_bid, ask), (bid, own_ask)] if prevents else [(own_bid, own_ask), (bid, ask)])


def test_blocks_trade_once_all_their_contracts_match_and_foreign_orders_get_their_round(rig):
    set_capacity(rig, {"NL>DE": 9})
    middle = [rig.contract(ONE_PM), rig.contract(TWO_PM)]
    for contract in (rig.hour, *middle):
        set_phase(rig, "AUCT", contract=contract)
    rig.sell(A, 3, 40, **block(rig))
    rig.buy(B, 3, 50, **block(rig))
    rig.sell(A, 2, 20)
    rig.buy(C, 1, 20)
    rig.buy(B, 2, 30, area=AMP)

    set_phase(rig, "CONT", contract=middle[0])
    assert trades(rig) == []
    set_phase(rig, "CONT", contract=middle[1])
    set_phase(rig, "CONT")

    assert trades(rig) == [("3.0", "40.00", None), ("1.0", "20.00", "AUCT"), ("1.0", "25.00", None)]


def test_all_or_none_orders_take_no_part_and_trade_afterwards(rig):
    set_product(rig, all_or_none=True)
    set_phase(rig, "AUCT")
    rig.buy(B, 3, 50, restriction="AON")
    rig.sell(A, 3, 40, restriction="AON")
    assert indicative(rig)[0][0] is None

    set_phase(rig, "CONT")

    assert trades(rig) == [("3.0", "50.00", None)]


def test_after_balancing_each_delivery_area_is_uncrossed_and_then_their_market_area(rig):
    set_phase(rig, "BALA", "DE")
    for area, bid, ask in ((AMP, 50, 40), (TENNET, 70, 60)):
        rig.buy(A, 1, bid, area=area)
        rig.sell(B, 1, ask, area=area)
    rig.sell(B, 1, 51, area=AMP)
    rig.buy(A, 1, 59, area=TENNET)

    set_phase(rig, "SDAT", "DE")
    assert [price for _, price, _ in trades(rig)] == ["45.00", "60.00"]
    set_phase(rig, "CONT", "DE")

    assert trades(rig)[2:] == [("1.0", "59.00", "AUCT")]


@pytest.fixture
def long_auction(rig, monkeypatch):
    """Each turn stores one pair, and the first of six at 45 is stored. The result has the asks, best first."""
    monkeypatch.setattr(uncrossing, "MAX_WORK", 4)
    for module in (rounds, uncrossing):
        monkeypatch.setattr(module, "WORK_PER_TURN", 3)
    set_phase(rig, "AUCT")
    rig.buy(B, 6, 45)
    asks = [rig.sell(C if n == 3 else A, 1, 45)["id"] for n in range(7)]
    set_phase(rig, "CONT")
    assert (len(pairs()), prices.uncrossing(), rig.differences()) == (1, {(rig.hour, "NL")}, [])
    return asks


def test_another_process_goes_on_and_the_next_order_replaces_one_that_is_taken_out(rig, long_auction):
    other = rig.twin()
    other.switch(MEMBERS, "TM003", "suspend")
    rig.restart()
    rig.journal.run_due()
    other.journal.run_due()

    assert [sell for _, sell in pairs()] == long_auction[:3] + long_auction[4:]
    assert (set(trades(rig)), rig.told(A).count(148)) == ({("1.0", "45.00", "AUCT")}, 1)
    assert not models.PendingRounds.objects.exists()


def test_commands_on_the_contract_wait_and_others_do_not(rig, long_auction):
    answered = []

    def send(user, op, **fields):
        pending = PendingCommand(rig.caller(user), lambda: answered.append((user, pending.status, len(pairs()))))
        rig.exchange.gateway.submit(pending, op, encode(fields))

    send(A, "delete", id=long_auction[5])
    send(B, "enter", **rig.order("BUY", "1", "99"))
    send(C, "enter", **rig.order(contract=rig.contract(NOON)))
    rig.exchange.sequencer.drain()

    assert answered[0] == (C, 201, 2)
    assert [(user, status < 300) for user, status, _ in answered[1:]] == [(A, False), (B, True)]
    assert [phase for _, _, phase in trades(rig)] == ["AUCT"] * 6 + [None]


def test_a_stop_that_a_round_reaches_waits_for_another_areas_uncrossing(rig, monkeypatch):
    for module in (rounds, uncrossing):
        monkeypatch.setattr(module, "MAX_WORK", 8)
        monkeypatch.setattr(module, "WORK_PER_TURN", 3)
    set_phase(rig, "AUCT", "FR")
    rig.buy(B, 9, 45, area="FR")
    for _ in range(9):
        rig.sell(A, 1, 45, area="FR")
    rig.buy(B, 4, 50, area=AMP)
    for price in (50, 50, 50, 50, 60):
        rig.sell(A, 1, price)
    rig.buy(C, 1, 60, **stop(50))
    set_capacity(rig, {"NL>DE": 9})

    set_phase(rig, "CONT", "FR")
    assert len(pairs()) < 9
    rig.pass_time(seconds=1)

    assert trades(rig)[13:] == [("1.0", "60.00", None)]


def test_a_switch_while_a_book_is_uncrossed_changes_nothing_of_that(rig, long_auction):
    set_phase(rig, "CLSD")
    rig.pass_time(seconds=1)

    assert (trades(rig), prices.uncrossing()) == ([("1.0", "45.00", "AUCT")] * 6, set())


def test_a_close_ends_what_is_left(rig, long_auction):
    rig.switch(CONTRACTS, rig.hour, "close")
    rig.pass_time(seconds=1)

    assert Contract.objects.get(id=rig.hour).state == "closed"
    assert (len(pairs()), prices.uncrossing()) == (2, set())


def test_a_deep_books_indicative_price_is_kept_for_a_while_but_not_into_the_next_auction(rig, monkeypatch):
    monkeypatch.setattr(prices, "FEW_SLICES", 1)
    monkeypatch.setattr(prices, "KEPT_SECONDS_PER_SLICE", 3_600)
    monkeypatch.setattr(prices, "_kept", {})
    set_phase(rig, "AUCT")
    rig.buy(A, 1, 50)
    rig.sell(B, 2, 50)
    assert indicative(rig) == [("50.00", "1.0", "1.0", "SELL")]

    rig.buy(A, 1, 50)
    assert indicative(rig) == [("50.00", "1.0", "1.0", "SELL")]

    set_phase(rig, "CONT")
    rig.pass_time(seconds=1)
    set_phase(rig, "AUCT")
    assert indicative(rig) == [(None, "0.0", "0.0", None)]


def test_the_socket_lists_the_running_auctions_whenever_one_changes(live, rig):
    socket = live.socket("VENDOR01")
    assert socket.ask("subscribe", channel="indicative_prices", area="XX")["status"] == 404
    assert socket.ask("subscribe", channel="indicative_prices", since=0)["status"] == 400
    socket.send("subscribe", channel="indicative_prices", area="NL", ref=7)
    assert socket.next() == {"type": "snapshot", "data": [], "ref": 7}
    for market_area in ("NL", "DE"):
        set_phase(rig, "AUCT", market_area)
    rig.buy(A, 3, 50)
    rig.sell(B, 2, 50)

    figures = {"price": "50.00", "volume": "2.0", "surplus": "1.0", "surplus_side": "BUY"}
    socket.until(lambda frame: frame["data"] == [{"contract": rig.hour, "market_area": "NL", **figures}])
    set_phase(rig, "CONT")
    socket.send("sync")

    assert [socket.next()["data"], socket.next()["type"]] == [[], "reply"]
