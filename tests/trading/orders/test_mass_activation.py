"""An activation that is too large for one turn."""

import pytest

from journal import sequencer
from tests.members.connections.support import USER, connect, disconnect
from tests.support.rig import HOUR, OPERATOR, A, B
from tests.trading.engine.test_withdrawals import submit
from trading.orders import mass_activation


@pytest.fixture(autouse=True)
def _two_orders_in_a_turn(monkeypatch):
    for name in ("MAX_AT_ONCE", "CHECKS_PER_TURN", "WORK_PER_TURN"):
        monkeypatch.setattr(mass_activation, name, 2)


def start(rig, **fields):
    """A has six bids, worth 50 each. Three turns check them, and a fourth activates the first two."""
    rig.send(A, "basket", execution="VALID", items=[rig.order(state="HIBE")] * 6)
    ticket = submit(rig, A, "all", action="activate", **fields)
    for _ in range(4):
        rig.exchange.sequencer._run_turn()
    assert (ticket.status, rig.states()) == (0, ["ACTI"] * 2 + ["HIBE"] * 4)
    return ticket


def test_others_trade_between_its_parts_and_the_answer_has_every_order_as_it_stands(rig):
    mass = start(rig, correlation_id="c")
    other = submit(rig, B, "enter", **rig.order("SELL"))

    rig.exchange.sequencer._run_turn()
    assert (mass.status, other.status) == (0, 201)

    rig.exchange.sequencer.drain()
    assert (mass.status, mass.body.count, mass.body.correlation_id) == (200, 6, "c")
    assert [order.state for order in mass.body.results] == ["IACT"] + ["ACTI"] * 5


@pytest.mark.parametrize("limit", ["cash", "commodity"])
def test_a_limit_that_only_all_the_orders_together_pass_refuses_it_with_nothing_changed(rig, limit):
    rig.send(A, "basket", execution="VALID", items=[rig.order(state="HIBE")] * 6)
    if limit == "cash":
        rig.set_limit(A, "250")
    else:
        rig.operate("POST", "volume-limits/", {"product": HOUR, "member": "TM001", "max_position": "5"})
    seq = rig.seq

    answer = rig.send(A, "all", action="activate")

    assert answer.error["message"].startswith("Order 6 cannot be activated, so none was.")
    assert (answer.status, rig.seq) == (422, seq)


def test_an_order_that_is_refused_later_stops_it_and_the_error_says_how_far_it_got(rig):
    mass = start(rig)
    rig.set_limit(A, "150")

    rig.exchange.sequencer.drain()

    assert mass.refusal.message.startswith("Order 4 cannot be activated, so only the 3 before it were.")
    assert rig.states() == ["ACTI"] * 3 + ["HIBE"] * 3


def test_an_order_that_has_ended_meanwhile_is_left_out(rig):
    mass = start(rig)
    rig.operate("POST", "members/TM001/orders/withdraw/", {"action": "delete", "order": 5})

    rig.exchange.sequencer.drain()

    assert [order.id for order in mass.body.results] == [1, 2, 3, 4, 6]


def test_a_suspension_stops_it(rig):
    mass = start(rig)
    rig.operate("POST", "members/TM001/suspend/")

    rig.exchange.sequencer.drain()

    assert (mass.status, rig.states()) == (403, ["HIBE"] * 6)


def test_the_members_later_commands_stay_behind_it(rig):
    mass = start(rig)
    later = submit(rig, A, "all", action="hibernate")

    rig.exchange.sequencer.drain()

    assert (mass.body.count, later.body.count, rig.states()) == (6, 6, ["HIBE"] * 6)


def test_a_command_that_has_been_behind_it_for_long_is_refused(rig):
    mass = start(rig)
    later = submit(rig, A, "enter", **rig.order())
    later.deadline -= sequencer.LAST_PATIENCE_SECONDS + 1.5

    rig.exchange.sequencer.drain()

    assert (later.status, mass.body.count) == (429, 6)


def test_a_hibernation_that_has_been_behind_it_for_long_stops_it(rig):
    mass = start(rig)
    later = submit(rig, A, "hibernate", id=6)
    later.deadline -= sequencer.LAST_PATIENCE_SECONDS + 1.5

    rig.exchange.sequencer.drain()

    assert mass.refusal.message.startswith("Order 5 cannot be activated, so only the 4 before it were.")
    assert (later.status, rig.states()) == (422, ["ACTI"] * 4 + ["HIBE"] * 2)


def test_a_loss_that_another_process_finds_covers_the_commands_behind_it(rig):
    other = rig.twin()
    connect(other, A, USER, "socket")
    start(rig)
    submit(rig, A, "enter", **rig.order())

    disconnect(other, A, "socket")
    rig.exchange.sequencer.drain()

    assert rig.states() == ["HIBE"] * 7


@pytest.mark.parametrize(("user", "scope"), [(A, {}), (OPERATOR, {"member": "TM001"})])
def test_a_mass_hibernation_through_any_process_stops_it(rig, user, scope):
    mass = start(rig)

    assert rig.twin().send(user, "all", action="hibernate", **scope)["count"] == 2

    rig.exchange.sequencer.drain()
    assert (mass.status, mass.refusal.reason.code, rig.states()) == (409, 90026, ["HIBE"] * 6)
    assert rig.send(A, "all", action="activate")["count"] == 6


def test_a_disconnect_action_covers_all_of_it(rig):
    connect(rig, A, USER, "socket")
    start(rig)

    disconnect(rig, A, "socket")

    assert {order["last_action"] for order in rig.results(OPERATOR, "orders/")} == {"UHIB"}
