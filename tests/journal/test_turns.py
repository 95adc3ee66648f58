import threading
from contextlib import contextmanager
from datetime import timedelta

import pytest
from django.db import OperationalError, connection

from base.errors import Refusal
from journal import tasks
from journal.journal import RETRY_DUE_AFTER, read_head
from journal.models import AuditEntry, Event
from journal.turn import EVENTS
from m7site.celery import app as celery_app
from markets import lifecycle
from markets.models import Contract
from members.models import Member
from reference import kinds, records
from reference.change_set import editing
from tests.support.rig import OPERATOR, START, A, B, C


def lose_connection(*_):
    raise OperationalError("the connection was lost")


def test_events_are_delivered_only_once_they_are_committed(transactional_db, rig):
    seq, delivered = rig.seq, []
    rig.journal.on_commit = lambda _, entries: delivered.append((connection.in_atomic_block, [e.seq for e in entries]))

    with rig.journal.turn() as turn:
        turn.emit("everyone", "test", 1)
        turn.emit("everyone", "test", 2)
        assert delivered == []

    assert delivered == [(False, [seq + 1, seq + 2])]


def test_a_refused_turn_leaves_no_row_event_or_audit_entry(rig):
    before = rig.seq, AuditEntry.objects.count(), Member.objects.count()

    with pytest.raises(Refusal, match="Member NEW1 has this name"), rig.journal.turn() as turn:  # noqa: PT012
        for code in ("NEW1", "NEW2"):
            with editing(turn, actor=rig.caller(OPERATOR)) as register:
                register.create(kinds.MEMBERS, records.Member(code, "New"))

    assert (rig.seq, AuditEntry.objects.count(), Member.objects.count()) == before


def test_the_clock_of_turns_never_goes_back(rig):
    rig.clock.at -= timedelta(hours=1)

    assert rig.buy(A, 1, 50)["entered_at"] == "2027-01-12T15:00:00Z"


def test_public_events_are_numbered_within_their_topic(rig):
    for area in ("NL", "DE-AMP", "NL", "DE-TTG"):
        rig.buy(A, 1, 50, area=area)

    numbers = Event.objects.filter(type="book").order_by("seq").values_list("topic", "topic_seq")
    assert list(numbers) == [(f"energy_power_{area}", number) for number in (1, 2) for area in ("nl", "de")]


@pytest.mark.logs_errors
def test_a_failed_write_answers_503_and_memory_forgets_the_order(transactional_db, rig, monkeypatch):
    rig.sell(B, 1, 50)
    with monkeypatch.context() as patch:
        patch.setattr(EVENTS, "write", lose_connection)
        assert rig.buy(A, 1, 50).status == 503

    assert rig.results(A, "orders/") == []
    assert rig.buy(C, 1, 50).fills == [("1.0", "50.00")]


@pytest.mark.logs_errors
@pytest.mark.parametrize("was_stored", [True, False])
def test_an_unconfirmed_commit_answers_504_and_a_repeat_is_safe(transactional_db, rig, monkeypatch, was_stored):
    commit = connection.commit
    with monkeypatch.context() as patch:
        patch.setattr(connection, "commit", lambda: lose_connection(was_stored and commit()))
        assert rig.buy(A, 1, 50, client_order_id="k").status == 504

    assert rig.buy(A, 1, 50, client_order_id="k").status == (200 if was_stored else 201)
    assert rig.cash(A)["consumption"] == "50.00"


def test_a_process_catches_up_with_anothers_orders_cash_and_reference_data(rig):
    other = rig.twin()
    other.sell(B, 1, 70)
    rig.set_limit(A, 100)
    rig.buy(A, 1, 60)
    rig.switch(kinds.USERS, C, "suspend")

    assert other.buy(C, 1, 1).refusal == (403, 10006)
    assert other.buy(A, 1, 41).refusal == (422, 12105)
    assert other.sell(B, 1, 60).fills == [("1.0", "60.00")]


@contextmanager
def forgotten_afterwards():
    """Like a backup that is restored under a running process."""
    savepoint = connection.savepoint()
    yield
    connection.savepoint_rollback(savepoint)


def test_memory_of_another_history_is_dropped_also_at_the_same_sequence_number(rig):
    with forgotten_afterwards():
        rig.sell(A, 1, 50)
        seq = rig.seq
    rig.twin().sell(B, 1, 60)
    assert rig.seq == seq

    assert rig.buy(C, 1, 60).fills == [("1.0", "60.00")]


def test_what_is_due_is_applied_once_and_in_the_order_it_fell_due(rig):
    seq = rig.seq
    rig.clock.at = START.replace(hour=23, minute=10)

    for process in (rig, rig.twin(), rig):
        process.journal.run_due()

    texts = [data["text"] for _, data in rig.events(after=seq, type="message")]
    assert len(texts) == len(set(texts))
    assert texts[-2:] == [
        "Cash limits were reset for 2027-01-13.",
        "Intraday_Quarter_Hour_Power 2027-01-13 00:15-00:30 has closed.",
    ]


def test_beat_sends_the_task_that_runs_what_is_due(rig):
    rig.clock.at += timedelta(minutes=10)

    entry = celery_app.conf.beat_schedule["run-due"]
    assert entry["task"] == tasks.run_due.name
    tasks.run_due()

    assert Contract.objects.filter(state="closed").count() == 1


@pytest.mark.logs_errors
def test_a_failing_due_item_stops_its_own_contract_alone_and_operators_hear_once(rig, monkeypatch):
    contract = rig.contract("2027-01-12 17:00-18:00")
    rig.sell(A, 1, 50, contract=contract)
    with monkeypatch.context() as patch:
        announce = lifecycle.announce
        patch.setattr(
            lifecycle, "announce", lambda *a, **k: 1 / 0 if "17:00-18" in k["contract"] else announce(*a, **k)
        )
        rig.clock.at += timedelta(minutes=55)
        assert rig.request(OPERATOR, "DELETE", "cash-limits/999/").status == 404  # Its turn takes the alert with it.
        rig.pass_time(seconds=0)
        rig.move_to(rig.clock.at + RETRY_DUE_AFTER)

        assert rig.buy(B, 1, 50, contract=contract).refusal == (422, 12500)
        assert rig.buy(B, 1, 50).status == 201
        assert [m["key"] for m in rig.results(OPERATOR, "messages/")].count("scheduled_work_failed") == 1

    rig.move_to(rig.clock.at + RETRY_DUE_AFTER)
    assert rig.results(A, "orders/")[0]["state"] == "IACT"


def test_a_large_close_takes_several_turns_and_other_books_trade_meanwhile(rig, monkeypatch):
    contract = rig.contract("2027-01-12 17:00-18:00")
    for _ in range(10):
        rig.sell(A, 1, -1, contract=contract)
    rig.pass_time(minutes=54)
    for name in ("journal.turn.MAX_WORK", "trading.engine.sweeps.MAX_WORK"):
        monkeypatch.setattr(name, 3)
    monkeypatch.setattr("journal.table.ROWS_PER_STATEMENT", 2)
    rig.clock.at += timedelta(minutes=1)

    assert rig.buy(B, 1, 50).status == 201
    assert (rig.cash(A)["consumption"], rig.differences()) == ("7.00", [])
    assert rig.buy(B, 1, 50, contract=contract).refusal == (422, 12500)
    rig.journal.run_due()

    assert (rig.cash(A)["consumption"], Contract.objects.get(id=contract).state) == ("0.00", "closed")


def test_a_reader_that_waits_for_the_database_holds_up_no_order_and_no_other_reader(rig, monkeypatch):
    waiting, served, head = threading.Event(), threading.Event(), read_head()
    outcomes = []

    def slow_for_the_reader():
        if threading.current_thread() is reader:
            waiting.set()
            outcomes.append(served.wait(20))
        return head

    monkeypatch.setattr("journal.journal.read_head", slow_for_the_reader)
    reader = threading.Thread(target=rig.journal.refresh)
    reader.start()
    waiting.wait()

    assert (rig.buy(A, 1, 50).status, rig.cash(A)["consumption"]) == (201, "50.00")
    served.set()
    reader.join()
    assert outcomes == [True]
