"""Protective suspension (DFS230 7), and the pace at which a flood is taken."""

import pytest
from websockets.exceptions import ConnectionClosed

from members.roles import Role
from tests.support.rig import OPERATOR, A
from tests.throttling.support import ONE, at, by_hand, configure, send_basket
from throttling.gate import pacing


@pytest.fixture
def real_time(monkeypatch):
    class RealTime:
        now = 1_000.0

        def monotonic(self):
            return self.now

    monkeypatch.setattr(pacing, "time", RealTime())
    return pacing.time


def is_active(rig, user):
    return rig.get(OPERATOR, f"users/{user}/")["state"] == "active"


def test_the_message_that_reaches_the_threshold_is_refused_and_suspends_its_user_alone(rig):
    colleague = rig.add_user("COLLEAGUE", Role.TRADER, "TM001")
    configure(rig, suspension_threshold=4)

    answers = [rig.buy(user, 1, 1) for user in (A, colleague, A, colleague, A, colleague, A)]
    rig.exchange.sequencer.drain()

    assert [answer.status for answer in answers] == [201] * 6 + [403]
    assert "reached 4 order messages in one second" in answers[-1].error["message"]
    assert rig.states() == ["HIBE", "ACTI"] * 3
    assert rig.told(OPERATOR) == [9064, 9004]
    rig.restart()
    at(rig, 3_600)
    assert rig.buy(A, 1, 1).refusal == (403, 10006)
    rig.operate("POST", f"users/{A}/activate/")
    assert rig.buy(A, 1, 1).status == 201


def test_it_counts_messages_in_the_calendar_second_also_malformed_and_refused_ones(rig):
    rig.set_rules(A, ONE)
    configure(rig, suspension_threshold=4)
    at(rig, 0.9)
    for _ in range(3):
        send_basket(rig, A, 50)
    at(rig, 1)

    statuses = [rig.send(A, "enter").status, rig.buy(A, 1, 1).status, *(by_hand(rig, A) for _ in range(5))]
    statuses += [rig.send(A, "enter").status, rig.send(A, "enter").status]

    assert statuses == [400, 429, *[201] * 5, 400, 403]


def test_the_user_is_disconnected(real_time, live, rig):
    """Real time stops before the server starts, to which a jump in it would be a stall that excuses the messages."""
    configure(rig, suspension_threshold=3)
    socket = live.socket(A)
    for _ in range(5):
        assert socket.ask("subscribe", channel="nothing")["status"] == 400

    for _ in range(3):
        socket.send("enter", data=rig.order())

    with pytest.raises(ConnectionClosed, match="4403"):
        socket.until(lambda frame: False)
    assert not is_active(rig, A)


def test_the_backlog_of_a_stall_is_excused_but_no_more_than_could_have_been_sent(rig, real_time):
    configure(rig, suspension_threshold=5)
    rig.exchange.gate.stalls.beat()

    real_time.now += 2

    assert [rig.buy(A, 1, 1).status for _ in range(15)] == [201] * (2 * 5 + 4) + [403]


def test_a_stall_that_is_long_over_excuses_nothing(rig, real_time):
    configure(rig, suspension_threshold=2)
    stalls = rig.exchange.gate.stalls
    stalls.beat()
    real_time.now += 2

    for _ in range(50):
        stalls.beat()
        real_time.now += 0.1

    assert [rig.buy(A, 1, 1).status for _ in range(2)] == [201, 403]


def test_a_flood_of_refusals_is_slowed_but_never_below_the_threshold(real_time):
    pacer = pacing.Pacer()

    def pause_after(member, count, threshold=None):
        for _ in range(count):
            pacer.note_refusal(member, threshold=threshold)
        return pacer.pause_for(member)

    pauses = [pause_after("quiet", 0), pause_after("few", 999), pause_after("flood", 1_210)]
    assert [*pauses, pause_after("watched", 1_210, 5_000)] == pytest.approx([0, 0, 0.5, 0.021], abs=1e-6)
