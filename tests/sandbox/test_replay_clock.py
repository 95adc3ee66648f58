"""`replay` moves a sandbox's clock with the history that it plays."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from django.core.management import CommandError, call_command

from base.clock import Clock
from journal.actions import set_sandbox_clock
from sandbox.models import Sandbox
from sandbox.setup import SandboxSetup
from tests.sandbox.test_replay import FLOW
from tests.sandbox.test_replay_history import history as history
from tests.sandbox.test_replay_history import replay as replay
from tests.sandbox.test_replay_history import row
from tests.support.rig import START, A, B
from tests.throttling.support import STRICT
from trading.models import Order, Trade

FIRST = {"DeliveryStart": "2021-06-25T22:00Z", "DeliveryEnd": "2021-06-25T23:00Z"}
LAST = {"DeliveryStart": "2021-06-26T21:00Z", "DeliveryEnd": "2021-06-26T22:00Z"}
"""These are the first and the last hour of a day in Berlin."""


def recorded(time):
    """The delivery moves from noon of a summer's day to that of the rig's tomorrow, so 14:00 UTC becomes its start."""
    return {"TransactionTime": f"2021-06-{time}Z"}


def entered():
    return list(Order.objects.order_by("id").values_list("entered_at", flat=True))


@pytest.fixture
def standing(transactional_db, rig):
    """The rig gets the exchange's own clock, which stands still."""
    set_sandbox_clock(to=START, speed=0)
    rig.clock = Clock()
    rig.restart()


def test_each_row_is_played_as_long_before_its_delivery_as_it_was_recorded(replay, rig):
    said = replay(
        row("A", 1, **recorded("25T13:00:00")),
        row("A", 2, **recorded("25T14:00:07.900")),
        row("A", 3, Side="BUY", **recorded("25T14:40:00")),
    )

    assert "Clock:    moves with the history" in said
    assert entered() == [START, START + timedelta(seconds=7), START + timedelta(minutes=40)]
    assert Trade.objects.get().executed_at == rig.clock.now() == START + timedelta(minutes=40)


def test_an_order_expires_with_its_contract_and_a_faulty_time_moves_the_clock_no_further(replay, rig):
    rig.move_to(datetime(2027, 1, 12, 22, 50, tzinfo=UTC))

    said = replay(row("A", 1, **FIRST), row("A", 2, **LAST), row("X", 1, 2, TransactionTime="2121-01-01", **FIRST))

    assert "Used 3 of 3 rows" in said
    assert (rig.clock.now(), rig.states()) == (datetime(2027, 1, 13, tzinfo=UTC), ["IACT", "ACTI"])


@pytest.mark.parametrize("start", [datetime(2027, 1, 12, 13, 50, tzinfo=UTC)])
def test_a_day_that_does_not_fit_the_open_contracts_waits_for_the_next_to_open(replay, rig, start):

    said = replay(row("A", 1, **FIRST, **recorded("25T12:00:00")), row("A", 2, **LAST, **recorded("25T13:01:00")))

    assert "Used 2 of 2 rows" in said
    assert entered() == [start + timedelta(minutes=10), start + timedelta(minutes=11)]


def test_the_clock_stays_if_asked_without_an_operator_and_on_a_real_exchange(replay, rig, tmp_path):
    late = row("A", 1, **recorded("25T14:40:00"))
    (tmp_path / "logins.json").write_text(json.dumps({user: rig.logins[user] for user in (A, B)}))

    assert "is left alone (--keep-clock)" in replay(late, keep_clock=True)
    assert "is left alone (The logins have no token for OPERATOR)" in replay(late, logins=tmp_path / "logins.json")
    with rig.journal.turn() as turn:
        turn.head.is_sandbox = False
        turn.head.save()
        Sandbox.objects.all().delete()
        turn.reference_changed(SandboxSetup)
    assert "is left alone (this is no sandbox)" in replay(late)

    assert entered() == [START] * 3


def test_a_clock_that_others_have_moved_further_is_no_obstacle(replay, rig, monkeypatch):
    monkeypatch.setattr("sandbox.replay.run.Progress.advance", lambda *_: rig.pass_time(minutes=10))

    assert "Used 2 of 2" in replay(row("A", 1), row("A", 2, **recorded("25T14:05:00")))


def test_a_clock_that_stands_still_is_advanced_while_the_throttler_has_no_room(standing, live, rig, tmp_path, capsys):
    rig.set_rules(A, STRICT | {"l1": 3})
    (tmp_path / "flow.csv").write_text(FLOW)

    call_command("replay", tmp_path / "flow.csv", url=live.url)

    assert "2 of the 2 recorded" in capsys.readouterr().out
    assert rig.clock.now() == START + timedelta(seconds=1 + 2 + 3 + 4)
    with pytest.raises(CommandError, match=r"clock stands still and is not moved \(--keep-clock\)"):
        call_command("replay", tmp_path / "flow.csv", "--keep-clock", url=live.url)
