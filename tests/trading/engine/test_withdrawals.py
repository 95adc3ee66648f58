"""Hibernations and deletions that are too large for one turn."""

from datetime import timedelta

import pytest

from base.wire import encode
from journal import sequencer
from journal.models import Event
from reference import kinds
from tests.support.rig import OPERATOR, A, B
from tests.trading.support import offer, stop
from trading.engine import matching, withdrawals
from trading.engine.order_store import Change, OrderStore
from trading.gateway.gateway import PendingCommand
from trading.models import PendingWithdrawal


@pytest.fixture(autouse=True)
def _two_orders_in_a_turn(monkeypatch):
    monkeypatch.setattr(withdrawals, "MAX_AT_ONCE", 2)
    monkeypatch.setattr(withdrawals, "ORDERS_PER_TURN", 2)


def rest(rig, count=9):
    """The newest of A's sell orders is the cheapest."""
    rig.send(A, "basket", execution="VALID", items=[rig.order("SELL", price=60 - n) for n in range(count)])


def submit(rig, user, op, **fields):
    ticket = PendingCommand(rig.caller(user), lambda: None)
    rig.exchange.gateway.submit(ticket, op, encode(fields))
    return ticket


def start(rig, action):
    """Commit the first turn of a mass action."""
    ticket = submit(rig, A, "all", action=action)
    rig.exchange.sequencer._run_turn()
    return ticket


def test_a_withdrawal_of_few_enough_orders_is_one_commit(rig):
    rest(rig, 2)
    seq = rig.seq

    rig.send(A, "all", action="delete")

    assert Event.objects.filter(seq__gt=seq).values("token").distinct().count() == 1


@pytest.mark.parametrize(
    ("action", "state", "last_action"), [("hibernate", "HIBE", "UHIB"), ("delete", "IACT", "UDEL")]
)
def test_others_trade_while_a_mass_action_goes_on_and_it_is_answered_at_its_end(rig, action, state, last_action):
    rest(rig)
    mass = start(rig, action)
    rig.exchange.sequencer._run_turn()
    other = submit(rig, B, "enter", **rig.order(price="1"))

    rig.exchange.sequencer._run_turn()
    assert (mass.status, other.status, rig.states()[:9]) == (0, 201, [state] * 4 + ["ACTI"] * 5)
    assert rig.differences() == []

    rig.exchange.sequencer.drain()
    assert (mass.status, mass.body.count) == (200, 9)
    assert {(o["state"], o["last_action"], o["revision"]) for o in rig.results(A, "orders/")} == {
        (state, last_action, 2)
    }
    assert (rig.cash(A)["consumption"], PendingWithdrawal.objects.count()) == ("0.00", 0)


@pytest.mark.parametrize("process", ["same", "other", "restarted"])
def test_none_of_its_orders_trades_from_the_first_commit_on(rig, process):
    rest(rig)
    offered, waiting = rig.sell(A, 1, 50, **offer()), rig.sell(A, 1, 1, **stop("40"))
    other = rig.twin()
    other.buy(B, 1, 1, state="HIBE")
    start(rig, "delete")
    if process == "restarted":
        other.restart()
    taker = rig if process == "same" else other
    tickets = [
        submit(taker, B, "accept_offer", id=offered["id"]),
        submit(taker, B, "enter", **rig.order(quantity=9, price=100, restriction="IOC")),
        submit(taker, "TRADER03", "enter", **rig.order(price=30)),
        submit(taker, B, "enter", **rig.order("SELL", price=30)),
    ]

    taker.exchange.sequencer._run_turn()
    taker.journal.run_due()

    assert [ticket.status for ticket in tickets] == [422, 201, 201, 201]
    assert (rig.results(A, "trades/"), rig.stored(waiting)["type"]) == ([], "STOP")
    assert {(order["state"], order["last_action"]) for order in rig.results(A, "orders/")} == {("IACT", "UDEL")}


def test_an_order_takes_only_so_many_of_them_out_of_its_way(rig, monkeypatch):
    monkeypatch.setattr(matching, "MAX_TAKEN_OUT", 2)
    rest(rig)
    rig.switch(kinds.MEMBERS, "TM001", "suspend")

    assert [rig.buy(B, 1, price).status for price in (54, 53)] == [422, 201]


def test_commands_carry_it_on_slowly_if_no_timer_does(rig):
    rest(rig)
    rig.switch(kinds.MEMBERS, "TM001", "suspend")

    for seconds, active in ((0, 7), (2, 5), (0, 5)):
        rig.clock.at += timedelta(seconds=seconds)
        rig.buy(B, 1, 1, state="HIBE")
        assert rig.states().count("ACTI") == active


def test_a_deletion_that_has_been_behind_it_for_long_overtakes_it(rig):
    rest(rig)
    mass = start(rig, "hibernate")
    later = submit(rig, A, "delete", id=9)
    later.deadline -= sequencer.LAST_PATIENCE_SECONDS + 1.5

    for _ in range(2):
        rig.exchange.sequencer._run_turn()

    assert (mass.status, later.status) == (0, 200)


def test_taking_them_out_of_an_orders_way_is_the_senders_work_if_that_order_is_refused(rig, monkeypatch):
    monkeypatch.setattr(matching, "MAX_BATCH_WORK", 5)
    monkeypatch.setattr(matching, "MAX_SELF_TRADES", 0)
    rest(rig, 30)
    rig.sell(B, 1, 61)
    rig.switch(kinds.MEMBERS, "TM001", "suspend")

    results = rig.send(B, "basket", execution="NONE", items=[rig.order(price=61)] * 2)["results"]

    assert [result["errors"][0]["code"] for result in results] == [90025, 90018]


def test_the_members_next_command_sees_all_of_it(rig):
    rest(rig)
    tickets = [submit(rig, A, "all", action="hibernate"), submit(rig, A, "all", action="activate")]

    rig.exchange.sequencer.drain()

    assert [ticket.body.count for ticket in tickets] == [9, 9]
    assert rig.states() == ["ACTI"] * 9


def test_an_order_that_is_activated_meanwhile_stays_active_also_after_a_restart(rig):
    rest(rig)
    start(rig, "hibernate")
    activation = submit(rig, OPERATOR, "activate", id=9, on_behalf_of=A)
    rig.exchange.sequencer._run_turn()

    rig.restart()
    rig.journal.run_due()

    assert (activation.status, rig.states()) == (200, ["HIBE"] * 8 + ["ACTI"])


def test_a_deletion_takes_over_from_a_hibernation(rig):
    rest(rig)
    start(rig, "hibernate")

    assert rig.send(A, "all", action="delete")["count"] == 9
    assert rig.states() == ["IACT"] * 9


def test_a_suspension_holds_at_once_and_the_timer_finishes_it(rig):
    rest(rig)

    rig.switch(kinds.MEMBERS, "TM001", "suspend")
    assert (rig.states().count("ACTI"), rig.differences()) == (7, [])
    assert rig.buy(B, 1, 52, restriction="IOC").fills == []

    rig.journal.run_due()
    assert {(order["state"], order["last_action"]) for order in rig.results(OPERATOR, "orders/?member=TM001")} == {
        ("HIBE", "SHIB")
    }


def test_an_operators_mass_action_is_answered_at_once_so_that_no_other_operator_waits(rig):
    rest(rig)

    assert rig.send(OPERATOR, "all", action="delete", member="TM001")["count"] == 9

    assert rig.states().count("ACTI") == 7


def test_an_operators_withdrawal_names_its_actor_on_every_order(rig):
    rest(rig)

    assert rig.operate("POST", "members/TM001/orders/withdraw/", {"action": "delete"}) == {"count": 9}
    assert rig.operate("POST", "members/TM001/orders/withdraw/", {"action": "delete"}) == {"count": 0}

    rig.journal.run_due()
    assert {(order["last_action"], order["actor"]) for order in rig.results(A, "orders/")} == {("ADEL", OPERATOR)}


def test_a_withdrawal_that_is_undone_leaves_nothing_pending(rig):
    rest(rig)
    failure = pytest.raises(ZeroDivisionError)

    with failure, rig.journal.turn() as turn:
        orders = turn.live_state(OrderStore).orders_of(turn, "TM001")
        turn.live_state(withdrawals.Withdrawals).withdraw(turn, orders, Change("IACT", "SDEL"))
        turn.write_rows()
        raise ZeroDivisionError

    assert rig.buy(B, 1, 52).fills == [("1.0", "52.00")]
    assert rig.states().count("ACTI") == 8
