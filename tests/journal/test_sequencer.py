import threading

import pytest
from django.db import OperationalError

from base.errors import Refusal
from base.wire import encode
from journal import sequencer
from journal.job import Lane
from journal.models import Event
from journal.mutex import FairMutex
from journal.turn import EVENTS
from tests.support.live import eventually
from tests.support.rig import OPERATOR, A, B, C
from throttling.models import StatusChange
from trading.engine import matching
from trading.gateway.gateway import PendingCommand


def queue(rig, user, lane=None, **fields):
    ticket = PendingCommand(rig.caller(user), lambda: None, lane)
    rig.exchange.gateway.submit(ticket, "enter", encode(rig.order(**fields)))
    return ticket


def statuses(rig, tickets):
    rig.exchange.sequencer.drain()
    return [ticket.status for ticket in tickets]


def test_waiting_orders_share_a_commit_and_a_fixed_number_of_queries(rig, django_assert_num_queries):
    seq = rig.seq
    tickets = [queue(rig, (A, B)[n % 2], side=("BUY", "SELL")[n % 2], client_order_id=str(n)) for n in range(100)]

    # Begin and commit; read the head and the keys; write orders, trades, statistics, positions, cash, events and head.
    with django_assert_num_queries(2 + 2 + 7):
        assert statuses(rig, tickets) == [201] * 100

    assert Event.objects.filter(seq__gt=seq).values("token").distinct().count() == 1


def test_a_turn_has_a_bounded_size(rig, monkeypatch):
    monkeypatch.setattr(sequencer, "MAX_PER_TURN", 2)
    seq = rig.seq

    statuses(rig, [queue(rig, A) for _ in range(5)])

    assert Event.objects.filter(seq__gt=seq).values("token").distinct().count() == 3


def test_a_row_of_mass_actions_takes_several_turns_and_lets_other_members_go_first(rig, monkeypatch):
    statuses(rig, [queue(rig, A) for _ in range(10)])
    monkeypatch.setattr(sequencer, "MAX_WORK", 10)
    monkeypatch.setattr(sequencer, "HEAVY_WORK", 10)
    seq, answered = rig.seq, []
    for name in ("hibernate", "activate", "delete"):
        ticket = PendingCommand(rig.caller(A), lambda name=name: answered.append(name))
        rig.exchange.gateway.submit(ticket, "all", encode({"action": name}))
    rig.exchange.gateway.submit(PendingCommand(rig.caller(B), lambda: answered.append(B)), "enter", encode(rig.order()))

    rig.exchange.sequencer.drain()

    assert answered == ["hibernate", B, "activate", "delete"]
    assert Event.objects.filter(seq__gt=seq).values("token").distinct().count() == 4


@pytest.mark.logs_errors
def test_a_bug_in_one_command_undoes_that_command_alone(rig, monkeypatch):
    settle, calls = matching.settle, iter([1, 0, 1])
    monkeypatch.setattr(matching, "settle", lambda turn: 1 / next(calls) and settle(turn))

    tickets = [queue(rig, A, side="SELL"), queue(rig, B), queue(rig, C)]

    assert statuses(rig, tickets) == [201, 500, 201]
    assert (tickets[2].body.id, [trade.id for trade in tickets[2].body.trades]) == (2, [1])
    assert rig.cash(B)["consumption"] == "0.00"


def test_the_queue_and_each_members_share_of_it_are_bounded(rig, monkeypatch):
    monkeypatch.setattr(sequencer, "MAX_WAITING", 3)
    monkeypatch.setattr(sequencer, "MAX_WAITING_PER_MEMBER", 2)

    tickets = [queue(rig, user) for user in (A, A, A, B, C)]

    assert [ticket.status for ticket in tickets] == [0, 0, 503, 0, 503]
    assert statuses(rig, tickets) == [201, 201, 503, 201, 503]


def test_operators_keep_their_place_in_a_queue_that_the_members_have_filled(rig, monkeypatch):
    monkeypatch.setattr(sequencer, "MAX_WAITING", 2)

    tickets = [*(queue(rig, user) for user in (A, B, C)), queue(rig, OPERATOR, on_behalf_of=C)]

    assert statuses(rig, tickets) == [201, 201, 503, 201]


def test_a_damaged_database_takes_the_deletions_behind_an_order_that_it_refuses(rig):
    rig.buy(A, 1, 50)
    rig.exchange.sequencer.is_damaged, lane = lambda: True, Lane()
    entry, deletion = queue(rig, A, lane), PendingCommand(rig.caller(A), lambda: None, lane)

    rig.exchange.gateway.submit(deletion, "delete", encode({"id": 1}))

    assert statuses(rig, [entry, deletion]) == [503, 200]


def test_a_command_that_waited_too_long_is_refused_and_nothing_behind_it_in_its_lane_runs(rig):
    lane = Lane()
    tickets = [queue(rig, A, lane), queue(rig, A, lane), queue(rig, B)]

    tickets[0].deadline -= rig.journal.patience_seconds + 1

    assert statuses(rig, tickets) == [503, 503, 201]


@pytest.mark.logs_errors
def test_a_status_change_passes_a_full_queue_and_outlives_a_failed_turn(rig, monkeypatch):
    rig.set_rules(A, {"window": 10, "l1": 1, "l2": 1, "tolerance": 0, "cooldown": 1})
    monkeypatch.setattr(sequencer, "MAX_WAITING", 1)

    def fail(rows):
        raise OperationalError

    with monkeypatch.context() as patch:
        patch.setattr(EVENTS, "write", fail)
        assert statuses(rig, [queue(rig, A)]) == [503]
    rig.exchange.sequencer.drain()

    assert StatusChange.objects.get().status == "RESTRICTED"


def test_the_mutex_goes_to_whoever_has_waited_longest():
    mutex, served = FairMutex(), []

    def take(name, timeout=20):
        try:
            with mutex.held(timeout=timeout):
                served.append(name)
        except Refusal as refusal:
            served.append(refusal.status)

    threads = [threading.Thread(target=take, args=arguments) for arguments in (["late", 0], ["first"], ["second"])]
    with mutex.held(timeout=0):
        threads[0].start()
        threads[0].join()
        for waiting, thread in enumerate(threads[1:], 2):
            thread.start()
            eventually(lambda waiting=waiting: len(mutex._line) == waiting)
    take("again")

    assert served == [503, "first", "second", "again"]


def test_answers_wait_for_the_next_turn_to_write_only_while_a_whole_one_is_waiting(rig, monkeypatch):
    monkeypatch.setattr(sequencer, "MAX_PER_TURN", 2)
    tickets, answered, write = [queue(rig, A) for _ in range(5)], [], EVENTS.write
    monkeypatch.setattr(EVENTS, "write", lambda rows: (answered.append([t.status for t in tickets]), write(rows)))

    rig.exchange.sequencer._run_turn()
    assert [ticket.status for ticket in tickets] == [0] * 5
    rig.exchange.sequencer._run_turn()

    assert answered[1] == [201, 201, 0, 0, 0]
    assert [ticket.status for ticket in tickets] == [201] * 4 + [0]


@pytest.mark.logs_errors
@pytest.mark.parametrize("next_turn", ["fails", "is stuck"])
def test_answers_that_wait_for_the_next_turn_do_not_depend_on_it(rig, monkeypatch, next_turn):
    def fail():
        raise OperationalError

    monkeypatch.setattr(sequencer, "MAX_PER_TURN", 1)
    monkeypatch.setattr(sequencer, "HOLD_ANSWERS_SECONDS", 60 if next_turn == "fails" else -1)
    first, second = queue(rig, A), queue(rig, B)
    rig.exchange.sequencer._run_turn()

    if next_turn == "fails":
        with monkeypatch.context() as patch:
            patch.setattr("journal.journal.lock", fail)
            rig.exchange.sequencer.drain()
    else:
        rig.exchange.tick()

    assert (first.status, second.status) == (201, 503 if next_turn == "fails" else 0)
