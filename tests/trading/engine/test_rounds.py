"""When capacity rises or is freed, the orders that now cross trade in a round."""

import pytest

from base.wire import encode
from journal import sequencer
from journal.job import Lane
from markets import quarters
from markets.models import Contract
from reference.kinds import INTERCONNECTORS, MEMBERS
from tests.support.network import flows, set_capacity, span_of
from tests.support.rig import OPERATOR, QUARTER, A, B, C
from tests.trading.support import NOON, TWO_PM, block, iceberg, set_product, stop
from trading import models
from trading.engine import matching, rounds, withdrawals
from trading.gateway.gateway import PendingCommand
from trading.notices import kinds
from trading.orders import mass_activation

DE = "DE-AMP"


def trades(rig):
    found = sorted(rig.results(OPERATOR, "trades/?page_size=1000"), key=lambda trade: trade["id"])
    return [(trade["quantity"], trade["price"]) for trade in found]


def pairs():
    return list(models.Trade.objects.order_by("id").values_list("buy_order", "sell_order"))


def queue(rig, user, op, lane=None, **fields):
    pending = PendingCommand(rig.caller(user), lambda: None, lane)
    rig.exchange.gateway.submit(pending, op, encode(fields))
    return pending


def test_all_of_a_contracts_trades_get_the_mean_of_the_last_pairs_limits(rig):
    for bid, ask in ((50, 40), (46, 44)):
        rig.buy(B, 10, bid, area=DE)
        rig.sell(A, 10, ask)

    set_capacity(rig, {"NL>DE": 15})

    assert (trades(rig), flows(rig)) == ([("10.0", "45.00"), ("5.0", "45.00")], {"NL>DE": "15.0"})


@pytest.mark.parametrize(("bid", "ask", "price"), [("40.01", "40", "40.01"), ("-40", "-40.01", "-40.00")])
def test_a_half_tick_goes_up(rig, bid, ask, price):
    rig.buy(B, 1, bid, area=DE)
    rig.sell(A, 1, ask)

    set_capacity(rig, {"NL>DE": 1})

    assert trades(rig) == [("1.0", price)]


def test_the_price_is_moved_inside_a_pairs_own_limits(rig):
    rig.buy(B, 1, 100, area=DE)
    rig.sell(A, 1, 80)
    rig.buy(B, 2, 12, area="FR")
    rig.sell(A, 2, 10, area="BE")

    set_capacity(rig, {"NL>DE": 5, "BE>FR": 5})

    assert trades(rig) == [("1.0", "80.00"), ("2.0", "11.00")]


def test_equal_gaps_go_by_the_oldest_order_and_an_iceberg_goes_slice_by_slice(rig):
    hidden, plain = rig.sell(A, 9, 40, area="FR", **iceberg(3))["id"], rig.sell(C, 1, 40)["id"]
    bid = rig.buy(B, 6, 50, area=DE)["id"]

    set_capacity(rig, {"NL>DE": 9, "FR>DE": 9})

    assert pairs() == [(bid, hidden), (bid, plain), (bid, hidden)]
    assert [quantity for quantity, _ in trades(rig)] == ["3.0", "1.0", "2.0"]


def test_longer_deliveries_go_first(rig):
    first, last = span_of(rig, noon := rig.contract(NOON)), span_of(rig, rig.contract(TWO_PM))
    quarter = Contract.objects.get(product__name=QUARTER, delivery_start=quarters.start_of(first.start)).id
    for bid, place in ((90, {"contract": quarter}), (70, {"contract": noon}), (50, block(rig))):
        rig.buy(B, 10, bid, area=DE, **place)
        rig.sell(A, 10, 10, **place)

    set_capacity(rig, {"NL>DE": 24}, span=range(first.start, last.stop))

    assert trades(rig) == [("10.0", "30.00"), ("10.0", "40.00"), ("4.0", "50.00")]


def test_all_or_none_orders_of_several_quantities_share_one_round(rig):
    set_product(rig, all_or_none=True)
    for quantity, bid in ((8, 90), (5, 70), (2, 50)):
        rig.buy(B, quantity, bid, area=DE, restriction="AON")
        rig.sell(A, quantity, 10, restriction="AON")

    set_capacity(rig, {"NL>DE": 10})

    assert trades(rig) == [("8.0", "30.00"), ("2.0", "30.00")]


def test_a_forbidden_self_trade_is_skipped_until_it_is_allowed(rig):
    rig.change(MEMBERS, "TM001", self_trade_prevention=True)
    own_bid, own_ask, ask = rig.buy(A, 2, 50, area=DE)["id"], rig.sell(A, 1, 10)["id"], rig.sell(B, 1, 20)["id"]

    set_capacity(rig, {"NL>DE": 9})
    assert pairs() == [(own_bid, ask)]

    rig.change(MEMBERS, "TM001", self_trade_prevention=False)
    assert pairs()[1:] == [(own_bid, own_ask)]


def test_a_flow_back_in_another_contract_frees_capacity_once_its_basket_is_done(rig):
    start = quarters.start_of(span_of(rig).start)
    quarter = Contract.objects.get(product__name=QUARTER, delivery_start=start).id
    set_capacity(rig, {"DE>NL": 10})
    rig.buy(B, 10, 50, area=DE, contract=quarter)
    rig.sell(A, 10, 40, contract=quarter)
    rig.sell(B, 10, 20, area=DE)

    rig.send(C, "basket", execution="VALID", items=[rig.order("BUY", "3", "20")] * 2)

    assert trades(rig) == [("3.0", "20.00"), ("3.0", "20.00"), ("6.0", "45.00")]


def test_enabling_a_border_starts_a_round_whose_price_triggers_stops(rig):
    rig.switch(INTERCONNECTORS, "NL-DE", "disable")
    set_capacity(rig, {"NL>DE": 9})
    rig.buy(B, 1, 50, area=DE)
    rig.sell(A, 2, 40)
    rig.buy(C, 1, 41, area=DE, **stop(45))
    assert trades(rig) == []

    rig.switch(INTERCONNECTORS, "NL-DE", "enable")

    assert trades(rig) == [("1.0", "45.00"), ("1.0", "40.00")]


@pytest.fixture
def slow_rounds(monkeypatch):
    """Each turn stores one pair."""
    monkeypatch.setattr(rounds, "MAX_WORK", 8)
    monkeypatch.setattr(rounds, "WORK_PER_TURN", 3)


@pytest.fixture
def long_round(rig, slow_rounds):
    """A round of six pairs at 45 has begun. The result has the asks, best first."""
    rig.buy(B, 9, 50, area=DE)
    asks = [rig.sell(C if price == 38 else A, 1, price)["id"] for price in (35, 36, 37, 38, 39, 40, 44)]
    set_capacity(rig, {"NL>DE": 6})
    assert len(pairs()) == 1
    return asks


def test_a_round_keeps_its_price_through_several_turns_and_a_restart(rig, long_round):
    rig.restart()
    rig.journal.run_due()

    assert trades(rig) == [("1.0", "45.00")] * 6
    assert not models.PendingRounds.objects.exists()


def test_commands_on_the_delivery_wait_for_the_round_and_others_do_not(rig, long_round):
    answered = []

    def send(user, op, **fields):
        pending = PendingCommand(rig.caller(user), lambda: answered.append((user, pending.status, len(pairs()))))
        rig.exchange.gateway.submit(pending, op, encode(fields))

    send(A, "delete", id=long_round[5])
    send(A, "enter", **rig.order(contract=rig.contract(NOON)))
    send(B, "enter", **rig.order("BUY", "1", "99", area=DE))
    send(C, "enter", **rig.order(contract=rig.contract(NOON)))
    rig.exchange.sequencer.drain()

    assert answered[0] == (C, 201, 2)
    assert sorted(answered[1:], key=lambda answer: answer[0]) == [(A, 422, 6), (A, 201, 6), (B, 201, 6)]
    assert trades(rig) == [("1.0", "45.00")] * 6


def test_a_pair_lapses_if_the_exchange_takes_its_order_out_and_another_round_follows(rig, long_round):
    rig.switch(MEMBERS, "TM003", "suspend")
    rig.journal.run_due()

    assert trades(rig) == [("1.0", "45.00")] * 5 + [("1.0", "47.00")]


def test_a_cut_in_capacity_stops_the_rest_of_a_round(rig, long_round):
    set_capacity(rig, {"NL>DE": 3})
    rig.journal.run_due()

    assert flows(rig) == {"NL>DE": "3.0"}


def test_orders_that_cross_beyond_a_rounds_pairs_trade_in_the_next(rig, monkeypatch):
    monkeypatch.setattr(rounds, "MAX_PAIRS", 2)
    rig.buy(B, 9, 50, area=DE)
    for price in (30, 32, 40):
        rig.sell(A, 1, price)

    set_capacity(rig, {"NL>DE": 9})

    assert [price for _, price in trades(rig)] == ["41.00", "41.00", "45.00"]


def test_a_deletion_that_is_about_to_time_out_goes_ahead_and_an_entry_is_refused(rig, long_round, monkeypatch):
    monkeypatch.setattr(sequencer, "LAST_POSTPONEMENT_SECONDS", rig.journal.patience_seconds + 1)
    lane = Lane()
    sent = [queue(rig, A, "enter", lane, **rig.order()), queue(rig, A, "delete", lane, id=long_round[5])]
    rig.exchange.sequencer.drain()
    rig.journal.run_due()

    assert ([pending.status for pending in sent], lane.is_broken) == ([503, 200], False)
    assert trades(rig) == [("1.0", "45.00")] * 5 + [("1.0", "47.00")]


def test_a_mass_action_waits_only_if_its_member_has_orders_in_the_rounds_way(rig, slow_rounds):
    rig.buy(C, 1, 50, contract=rig.contract(NOON))
    rig.buy(B, 6, 50, area=DE)
    rig.sell(A, 6, 40, **iceberg(1))
    set_capacity(rig, {"NL>DE": 6})

    assert rig.send(C, "all", action="delete")["count"] == 1
    assert rig.send(A, "all", action="delete", product=QUARTER)["count"] == 0
    assert len(pairs()) < 6
    assert rig.send(A, "all", action="delete")["count"] == 0
    assert len(pairs()) == 6


def test_the_later_parts_of_a_mass_activation_wait_for_a_round(rig, slow_rounds, monkeypatch):
    monkeypatch.setattr(mass_activation, "MAX_AT_ONCE", 0)
    rig.send(C, "hibernate", id=rig.buy(C, 6, 49, area=DE)["id"])
    bid, ask = rig.buy(B, 6, 50, area=DE)["id"], rig.sell(A, 6, 40, **iceberg(1))["id"]
    activation = queue(rig, C, "all", action="activate")
    rig.exchange.sequencer._run_turn()

    set_capacity(rig, {"NL>DE": 6})
    rig.exchange.sequencer.drain()
    rig.journal.run_due()

    assert (activation.status, pairs()) == (200, [(bid, ask)] * 6)


def test_a_pair_lapses_if_its_member_forbids_self_trades_meanwhile(rig, slow_rounds):
    rig.buy(A, 3, 50, area=DE)
    rig.sell(B, 2, 30, **iceberg(1))
    rig.sell(A, 1, 40)
    set_capacity(rig, {"NL>DE": 9})

    rig.change(MEMBERS, "TM001", self_trade_prevention=True)
    rig.journal.run_due()

    assert trades(rig) == [("1.0", "45.00")] * 2


@pytest.mark.parametrize(("chain_work", "next_stop"), [(1_000, ("LIMIT", "ACTI")), (3, ("STOP", "HIBE"))])
def test_a_stop_that_is_refused_after_a_round_is_hibernated_and_uses_up_the_chain(
    rig, monkeypatch, chain_work, next_stop
):
    monkeypatch.setattr(matching, "MAX_CHAIN_WORK", chain_work)
    monkeypatch.setattr(withdrawals, "MAX_AT_ONCE", 1)
    monkeypatch.setattr(matching, "MAX_TAKEN_OUT", 1)
    rig.buy(B, 1, 50, area=DE)
    rig.sell(C, 1, 40)
    held_back, second = rig.buy(C, 9, 60, area=DE, **stop(45)), rig.buy(C, 1, 20, area=DE, **stop(45))
    for _ in range(4):
        rig.sell(A, 1, 60, area=DE)
    rig.send(OPERATOR, "all", action="delete", member="TM001")

    set_capacity(rig, {"NL>DE": 1})

    assert trades(rig) == [("1.0", "45.00")]
    assert rig.stored(held_back)["state"] == "HIBE"
    assert (rig.stored(second)["type"], rig.stored(second)["state"]) == next_stop
    assert kinds.STOP_HELD_BACK.id in rig.told(C)
