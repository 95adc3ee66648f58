"""When an action fires and what it covers, with no socket. A twin is another process."""

import pytest

from base.errors import Refusal
from base.wire import encode
from members.connections import actions, announcing
from members.connections.models import Connection, Loss
from reference import kinds
from tests.members.connections.support import GROUPS, NO, USER, connect, disconnect, told
from tests.support.rig import HOUR, OPERATOR, A, B
from trading.gateway.gateway import PendingCommand


@pytest.fixture
def desk(rig):
    """A's order, its colleague's in the same group, one in another group of the member, and another member's."""
    rig.create(kinds.GROUPS, code="FAR", name="Far", member="TM001", products=[HOUR], areas=["NL"])
    rig.add_user("NEAR", "trader", "TM001")
    rig.add_user("APART", "trader", "TM001", ["FAR"])
    assert [rig.buy(user, 1, 50).status for user in (A, "NEAR", "APART", B)] == [201] * 4


def admit(rig, user, **fields):
    """Leave an order in the queue."""
    ticket = PendingCommand(rig.caller(user), lambda: None)
    rig.exchange.gateway.submit(ticket, "enter", encode(rig.order(**fields)))
    return ticket


@pytest.mark.parametrize(
    ("action", "states", "at_once", "next_login"),
    [
        (NO,     ["ACTI", "ACTI", "ACTI", "ACTI"], 136, 139),
        (USER,   ["HIBE", "ACTI", "ACTI", "ACTI"], 137, 140),
        (GROUPS, ["HIBE", "HIBE", "ACTI", "ACTI"], 138, 141),
    ],
)  # fmt: skip
def test_each_action_and_who_hears_of_it(rig, desk, action, states, at_once, next_login):
    connect(rig, A, action, "one")
    load = rig.get(A, "throttling/")["short"]["load"]

    disconnect(rig, A, "one")

    assert (rig.states(), told(rig, "NEAR")) == (states, [4, at_once])
    assert rig.get(A, "throttling/")["short"]["load"] == load
    rig.pass_time(minutes=3)
    assert [loss.action for loss in connect(rig, A, NO, "two")] == [action]
    assert connect(rig, A, NO, "three") == []
    assert told(rig, A) == [4, at_once, 4, next_login, 4]
    assert "at 2027-01-12 16:00:00 CET" in next(m for m in rig.results(A, "messages/") if m["id"] == next_login)["text"]
    assert (told(rig, "APART"), told(rig, B), told(rig, OPERATOR)) == ([], [], [5, 5, 5])


@pytest.mark.parametrize(
    ("lost", "left", "fires"),
    [(USER, USER, False), (USER, GROUPS, False), (NO, USER, False), (USER, NO, True), (GROUPS, USER, True)],
)
def test_an_action_waits_while_a_connection_to_any_process_asks_for_as_much(rig, lost, left, fires):
    other = rig.twin()
    rig.buy(A, 1, 50)
    connect(rig, A, lost, "lost")
    connect(other, A, left, "left")

    disconnect(rig, A, "lost")
    assert (rig.states(), Loss.objects.count()) == (["HIBE" if fires else "ACTI"], int(fires))

    disconnect(other, A, "left")
    assert rig.states() == ["HIBE"]


def test_it_covers_every_type_of_order(rig):
    connect(rig, A, USER, "one")
    kinds_of_order = [
        {"type": "ICEBERG", "peak": 5},
        {"type": "STOP", "stop_price": 60},
        {"type": "BLOCK", "contract": rig.hour - 1, "last_contract": rig.hour, "restriction": "AON"},
        {"type": "OTC", "counterparty": "TM002-BG"},
    ]
    assert [rig.buy(A, 10, 50, **terms).status for terms in kinds_of_order] == [201] * 4

    disconnect(rig, A, "one")

    assert rig.states() == ["HIBE"] * 4


def test_a_colleagues_connection_holds_nothing_back(rig, desk):
    connect(rig, A, GROUPS, "lost")
    connect(rig, "NEAR", GROUPS, "left")

    disconnect(rig, A, "lost")

    assert rig.states()[:2] == ["HIBE", "HIBE"]


def test_a_lease_that_has_run_out_fires_before_the_next_order_however_late_the_timers_are(rig):
    rig.buy(A, 2, 50)
    connect(rig.twin(), A, USER, "on a dead server")

    rig.clock.at += actions.LEASE - actions.LEASE / 100
    assert rig.sell(B, 1, 50).fills == [("1.0", "50.00")]
    rig.clock.at += actions.LEASE / 100

    assert (rig.sell(B, 1, 50).fills, rig.stored({"id": 1})["last_action"]) == ([], "UHIB")
    assert (told(rig, A), Connection.objects.count()) == ([4, 137], 0)


def test_a_server_that_renews_its_leases_keeps_them_and_ends_those_of_others(rig):
    watch = rig.exchange.watch
    rig.buy(A, 1, 50)
    rig.buy(B, 1, 50)
    connect(rig, A, USER, "alive")
    watch.hold("alive", lambda: pytest.fail("it was dismissed"))
    connect(rig.twin(), B, USER, "dead")

    for _ in range(4):
        rig.clock.at += actions.LEASE / 2
        watch.keep_leases()

    assert rig.states() == ["ACTI", "HIBE"]


def test_it_covers_what_this_process_had_admitted_and_nothing_later(rig):
    connect(rig, A, USER, "one")

    admit(rig, A)
    rig.exchange.watch.release(rig.caller(A), "one", withdraws=True)
    admit(rig, A)
    rig.exchange.sequencer.drain()

    assert rig.states() == ["HIBE", "ACTI"]


def test_it_covers_what_another_process_had_admitted(rig):
    other = rig.twin()
    other.buy(B, 1, 50)
    connect(rig, A, USER, "one")
    waiting = admit(other, A), admit(other, B)

    disconnect(rig, A, "one")
    other.exchange.sequencer.drain()

    assert ([ticket.status for ticket in waiting], rig.states()) == ([201, 201], ["ACTI", "HIBE", "ACTI"])
    assert other.buy(A, 1, 50).status == 201
    assert rig.states()[-1] == "ACTI"


def test_it_leaves_what_another_process_admits_afterwards(rig):
    other = rig.twin()
    connect(rig, A, USER, "one")
    disconnect(rig, A, "one")

    rig.pass_time(seconds=10)
    other.buy(A, 1, 50)

    assert rig.states() == ["ACTI"]


def test_a_lease_that_runs_out_covers_the_commands_that_wait_for_that_turn(rig):
    connect(rig.twin(), A, USER, "on a dead server")
    admit(rig, A)

    rig.clock.at += actions.LEASE
    rig.exchange.sequencer.drain()

    assert rig.states() == ["HIBE"]


def test_a_reconnect_loop_soon_adds_nothing_to_the_journal_unless_it_changes_orders(rig):
    def loop(rounds):
        for _ in range(rounds):
            connect(rig, A, USER, "one")
            disconnect(rig, A, "one")

    loop(announcing.MAX_REPEATS + 1)
    seq, audited = rig.seq, len(rig.results(OPERATOR, "audit/?page_size=1000"))
    rig.pass_time(minutes=2)
    loop(10)
    assert (rig.seq, len(rig.results(OPERATOR, "audit/?page_size=1000"))) == (seq, audited)

    rig.buy(A, 1, 50)
    before = told(rig, A)
    loop(2)
    assert told(rig, A)[len(before) :] == [137, 140]

    rig.pass_time(minutes=8)
    loop(1)
    assert (told(rig, A)[len(before) + 2 :], Loss.objects.count()) == ([4, 140, 137], 1)


def test_whoever_has_no_orders_may_choose_only_nothing(rig):
    rig.add_user("READER", "trader_read_only", "TM001")

    for user in (OPERATOR, "READER", "VENDOR01"):
        with pytest.raises(Refusal) as raised:
            connect(rig, user, USER, "one")
        assert raised.value.reason.code == 111


def test_the_operators_hear_of_those_who_have_no_member(rig):
    connect(rig, OPERATOR, NO, "one")
    disconnect(rig, OPERATOR, "one")
    connect(rig, OPERATOR, NO, "two")
    rig.act(actions.log_out, rig.caller(OPERATOR), connection="two")

    assert (told(rig, OPERATOR), told(rig, A)) == ([7, 136, 7, 142, 6], [])


def test_the_time_that_a_long_turn_takes_does_not_count_against_a_lease(rig):
    rig.buy(A, 1, 50)
    connect(rig.twin(), A, USER, "waiting for its turn")

    with rig.journal.turn():
        rig.clock.at += 2 * actions.LEASE
    rig.pass_time(seconds=14)
    assert rig.states() == ["ACTI"]

    rig.pass_time(seconds=1)
    assert rig.states() == ["HIBE"]
