"""Leases and logins keep real time, whatever a sandbox's clock does, and nothing in the market does."""

import time
from datetime import timedelta
from functools import partial
from importlib import import_module

import pytest
from django.apps import apps

from auctions.models import Run
from auctions.results import actions as results
from base import clock as clock_module
from base.clock import real_now
from base.errors import Refusal
from journal import waits
from journal.models import Head
from markets import halts
from markets.halts import HaltTarget
from members.connections import actions, watch
from members.connections.models import Connection
from tests.members.connections.support import USER, connect, log_in
from tests.members.connections.test_actions import admit
from tests.sandbox.test_clock import CLOCK, Once, real_clock
from tests.support.network import set_capacity
from tests.support.rig import OPERATOR, START, A, B, C
from tests.throttling.support import ONE
from tests.trading.gateway.test_lockstep import synced
from trading.engine import rounds, sweeps
from trading.models import Trade

SECOND = timedelta(seconds=1)


@pytest.fixture
def stopped(rig):
    """Give the driver of the exchange's own clock, which stands still."""
    real_clock(rig, to=START, speed=0)
    rig.exchange.driver.take_up()
    return rig.exchange.driver


@pytest.fixture
def pass_real_time(monkeypatch):
    """Stop the real time by which leases go, and give a function that moves it."""
    readings = [real_now().replace(second=0)]
    monkeypatch.setattr(clock_module.Clock, "real_now", lambda clock, reading=None: readings[-1])
    return lambda by: readings.append(readings[-1] + by)


def test_a_jump_ends_no_lease_and_a_stopped_clock_keeps_none(rig, stopped, pass_real_time):
    rig.buy(A, 1, 50)
    connect(rig, A, USER, "never renewed")

    stopped.advance(600 * SECOND)
    pass_real_time(actions.LEASE - SECOND)
    rig.journal.run_due()
    assert rig.states() == ["ACTI"]

    pass_real_time(SECOND)
    rig.journal.run_due()
    assert (rig.states(), rig.stored({"id": 1})["updated_at"]) == (["HIBE"], "2027-01-12T15:10:00Z")


def test_leases_are_renewed_while_the_clock_stands_and_after_real_time_was_set_back(rig, stopped, pass_real_time):
    connect(rig, A, USER, "alive")
    rig.exchange.watch.hold("alive", lambda: pytest.fail("it was dismissed"))

    for by in (actions.LEASE / 2, actions.LEASE / 2, -3_600 * SECOND):
        pass_real_time(by)
        rig.exchange.watch.keep_leases()
        assert Connection.objects.get().lease_ends_at == rig.clock.real_now() + actions.LEASE

    connect(rig, B, USER, "dead")
    Connection.objects.filter(id="alive").update(lease_ends_at=START + timedelta(days=3_650))
    pass_real_time(actions.LEASE)
    rig.journal.run_due()
    assert Connection.objects.get().id == "alive"


def test_only_the_real_time_of_a_turn_prolongs_the_leases(rig, stopped, pass_real_time):
    connect(rig, A, USER, "one")
    before = Connection.objects.get().lease_ends_at

    with rig.journal.turn():
        rig.clock.stands_at += 60 * SECOND
        pass_real_time(2 * SECOND)

    assert Connection.objects.get().lease_ends_at == before + 2 * SECOND


def test_logins_are_counted_by_the_real_minute(rig, stopped, pass_real_time, monkeypatch):
    monkeypatch.setattr(watch, "MAX_LOGINS_PER_MINUTE", 1)
    count_login = rig.exchange.watch.count_login
    count_login(A)

    stopped.advance(120 * SECOND)
    pass_real_time(45 * SECOND)
    with pytest.raises(Refusal) as raised:
        count_login(A)
    assert raised.value.retry_after == 15

    pass_real_time(15 * SECOND)
    count_login(A)


def test_a_clearings_lease_runs_out_by_real_time_alone(rig, stopped, pass_real_time):
    def claim():
        with rig.journal.turn() as turn:
            return results.claim(turn)

    session = rig.results(A, "auction-sessions/?auction=DA&state=open")[-1]
    rig.operate("POST", f"auction-sessions/{session['id']}/close/")
    assert claim().attempts == 1

    rig.clock.stands_at += 2 * results.LEASE
    assert claim() is None
    pass_real_time(results.LEASE)
    assert claim().attempts == 2


def test_a_jump_of_days_drops_nobody_and_alarms_nobody(live, rig):
    socket, browser = log_in(live.socket(A), USER), rig.browser(B)

    rig.clock.stands_at = START + timedelta(days=2)
    rig.operate("POST", CLOCK, {"advance": 1})

    assert synced(socket)[1]["now"] == "2027-01-14T15:00:01Z"
    assert Connection.objects.get().id == socket.login["connection"]
    assert browser.get("/account/").status_code == 200
    assert (rig.get(OPERATOR, "system/")["is_healthy"], live.http.get("/readyz").status_code) == (True, 200)


@pytest.mark.parametrize(("real_seconds", "status"), [(59, 201), (61, 503)])
def test_at_a_standstill_a_command_is_not_late_after_five_seconds(rig, stopped, real_seconds, status):
    pending = admit(rig, A)

    pending.deadline -= real_seconds
    rig.exchange.sequencer.drain()

    assert pending.status == status


def test_a_wait_from_before_a_standstill_holds_nobody(rig, stopped):
    with rig.journal.turn() as turn:
        turn.set_counter(f"{waits._WAITS_UNTIL}TM001", int((time.time() + 50) * 1_000))

    assert rig.buy(A, 1, 50).status == 201


def test_at_a_standstill_work_of_several_turns_waits_for_no_timer(rig, stopped, monkeypatch):
    monkeypatch.setattr(rounds, "MAX_WORK", 8)
    monkeypatch.setattr(rounds, "WORK_PER_TURN", 3)
    rig.buy(B, 6, 50, area="DE-AMP")
    for price in range(35, 45):
        rig.sell(A, 1, price)

    set_capacity(rig, {"NL>DE": 6})
    assert Trade.objects.count() == 6

    monkeypatch.setattr(sweeps, "MAX_WORK", 1)
    monkeypatch.setattr("journal.turn.MAX_WORK", 1)
    rig.act(halts.halt, target=HaltTarget("market"))
    assert rig.states().count("HIBE") == 4


def test_at_a_standstill_real_timers_run_only_what_someone_may_wait_for_and_nothing_in_an_advance(
    rig, stopped, monkeypatch
):
    ran = []

    def fire_timers():
        for chore in rig.exchange.chores:
            with monkeypatch.context() as patch:
                patch.setattr(chore, "_work", partial(ran.append, chore.name))
                stopped.by_timer(chore)

    stopped.moves.scripts = [Once(START + SECOND, fire_timers)]
    stopped.advance(2 * SECOND)
    assert ran == []

    fire_timers()
    assert ran == ["run-due", "clear-sessions", "file-history"]

    stopped.set_speed(1)
    fire_timers()
    assert ran[3:] == [chore.name for chore in rig.exchange.chores]


def test_members_that_are_released_at_one_instant_are_told_in_the_order_of_their_codes(rig, stopped, monkeypatch):
    for user in (C, A, B):
        rig.set_rules(user, ONE)
        rig.buy(user, 1, 50)
    states, after = rig.exchange.gate._states, rig.seq
    watched = states.watched
    monkeypatch.setattr(states, "watched", lambda: sorted(watched(), reverse=True))

    stopped.advance(60 * SECOND)

    assert [told["member"] for _, told in rig.events(after=after, type="throttling")] == ["TM001", "TM002", "TM003"]


def test_the_upgrade_moves_the_leases_of_a_demo_whose_clock_was_ahead_to_real_time(rig):
    ahead = timedelta(days=300)
    connect(rig, A, USER, "of release 0.1.0")
    Run.objects.update(lease_until=START + results.LEASE)
    Head.objects.update(clock_offset=ahead)

    import_module("sandbox.migrations.0002_leases_in_real_time").move_leases(apps, None)

    assert Connection.objects.get().lease_ends_at == START - ahead + actions.LEASE
    assert set(Run.objects.values_list("lease_until", flat=True)) == {START - ahead + results.LEASE}
