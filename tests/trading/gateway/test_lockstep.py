"""The answer to `sync` comes behind all that was committed before it, and a jump of the clock closes no socket."""

import asyncio
import threading
from datetime import timedelta
from itertools import count

import pytest
from websockets.exceptions import ConnectionClosed

from journal import feed
from journal.journal import read_head
from journal.jumps import Jumps
from members import sockets
from tests.sandbox.test_clock import CLOCK, Once
from tests.support.live import eventually
from tests.support.network import set_capacity
from tests.support.rig import START, A, B
from tests.throttling.support import STRICT
from tests.trading.gateway.test_book_channel import DE, closing_time
from trading.gateway import lockstep
from trading.gateway.books import channels


def synced(socket):
    """Give the frames that come before the answer to a `sync`, and that answer's data."""
    socket.send("sync", ref="step")
    *frames, reply = socket.until(lambda frame: frame.get("ref") == "step")
    assert (reply["type"], reply["status"], reply["throttling"]) == ("reply", 200, None)
    return frames, reply["data"]


def changes(frames):
    return [(frame["data"]["action"], frame["data"]["quantity"]) for frame in frames if frame["type"] == "book"]


def test_a_sync_gives_the_last_event_the_time_and_the_epoch_whatever_is_subscribed(live, rig):
    bare, subscribed = live.socket("VENDOR01"), live.socket(A)
    subscribed.ask("subscribe", channel="private")
    subscribed.ask("subscribe", channel="book", contract=rig.hour, area="FR")
    rig.buy(B, 1, 50)

    moved = rig.operate("POST", CLOCK, {"advance": 1.5})

    expected = {"seq": moved["seq"], "now": "2027-01-12T15:00:01.500000Z", "epoch": read_head().epoch}
    assert synced(bare) == synced(subscribed) == ([], expected)


def test_each_step_has_its_own_changes_of_the_books_abroad_and_a_closure_that_has_no_event(live, rig, monkeypatch):
    monkeypatch.setattr(channels, "GATHER_SECONDS", 3_600)
    monkeypatch.setattr(channels, "PAUSE_PER_WORK", 1_000_000)
    rig.move_to(closing_time(rig) - timedelta(seconds=1))
    socket = live.socket("VENDOR01")
    socket.ask("subscribe", channel="book", contract=rig.hour, area=DE)
    rig.sell(A, 20, 40)
    assert synced(socket)[0] == []

    for limit, change in ((5, ("add", "5.0")), (7, ("change", "7.0")), (30, ("change", "20.0"))):
        set_capacity(rig, {"NL>DE": limit})
        assert changes(synced(socket)[0]) == [change]
    rig.operate("POST", CLOCK, {"advance": 0.999})
    assert synced(socket)[0] == []
    rig.operate("POST", CLOCK, {"advance": 0.001})
    assert [action for action, _ in changes(synced(socket)[0])] == ["remove"]


def test_on_a_real_exchange_a_sync_does_not_hurry_the_books(live, rig, monkeypatch):
    monkeypatch.setattr(channels, "GATHER_SECONDS", 3_600)
    monkeypatch.setattr(channels, "PAUSE_PER_WORK", 1_000_000)
    monkeypatch.setattr(lockstep, "MAX_SYNC_SECONDS", 0.2)
    monkeypatch.setattr(rig.clock, "is_driven", False)
    set_capacity(rig, {"NL>DE": 5})
    socket = live.socket("VENDOR01")
    socket.ask("subscribe", channel="book", contract=rig.hour, area=DE)

    reply = socket.ask("sync")

    assert (reply["status"], "not ready within 0.2 seconds" in reply["data"]["errors"][0]["message"]) == (503, True)
    with pytest.raises(ConnectionClosed) as raised:
        socket.next()
    assert raised.value.rcvd.code == 1013


def test_a_sync_follows_pipelined_commands_their_events_and_the_throttling_that_they_cause(live, rig, monkeypatch):
    monkeypatch.setattr("journal.sequencer.MAX_PER_TURN", 1)
    rig.set_rules(A, STRICT)
    rig.operate("POST", CLOCK, {"advance": 0})  # No timer has an event to add after this.
    socket = live.socket(A)
    socket.ask("subscribe", channel="private")

    for number in range(STRICT["l2"]):
        socket.send("enter", ref=number, data=rig.order())
    frames, position = synced(socket)

    assert [frame["ref"] for frame in frames if frame["type"] == "reply"] == list(range(STRICT["l2"]))
    events = [(frame["type"], frame["data"]) for frame in frames if frame["type"] not in ("reply", "message")]
    assert events == [event for event in rig.events(audience="member:TM001") if event[0] != "message"][-len(events) :]
    assert [data["status"] for type_, data in events if type_ == "throttling"] == ["RESTRICTED"]
    assert position["seq"] == rig.seq


def test_syncs_are_no_load_and_suspend_nobody(live, rig):
    rig.set_rules(A, STRICT)
    rig.operate("POST", CLOCK, {"advance": 0})  # No timer has an event to add after this.
    socket, before = live.socket(A), (rig.get(A, "throttling/"), rig.seq)

    for _ in range(STRICT["l2"] + 1):
        synced(socket)

    assert (rig.get(A, "throttling/"), rig.seq) == before
    assert socket.ask("sync", sequence=1)["data"]["errors"][0]["field"] == "sequence"


def test_a_client_that_reads_only_after_a_long_advance_loses_nothing_and_holds_up_nobody(live, rig, monkeypatch):
    monkeypatch.setattr(sockets, "HEARTBEAT_SECONDS", 0.01)
    monkeypatch.setattr(feed, "MAX_BUFFERED", 20)
    monkeypatch.setattr(feed, "MAX_LAG_GROWTH", 10)
    monkeypatch.setattr(feed, "PAGE", 50)
    socket, other, numbers = live.socket(A, max_queue=1), live.socket(B), count()
    socket.ask("subscribe", channel="private")
    socket.ask("subscribe", channel="book", contract=rig.hour, area="NL")

    def flood():
        for _ in range(10):
            with rig.journal.turn() as turn:
                for _ in range(15):
                    turn.emit("member:TM001", "test", [next(numbers), "x" * 100_000])
            rig.buy(B, 1, 50)
        assert synced(other)[1]["seq"] == rig.seq

    rig.exchange.driver.moves.scripts = [Once(START + timedelta(seconds=1), flood)]
    rig.operate("POST", CLOCK, {"advance": 2})
    frames, _ = synced(socket)

    assert [frame["data"][0] for frame in frames if frame["type"] == "test"] == list(range(150))
    assert changes(frames) == [("add", "1.0")] * 10


def test_the_patience_with_a_client_that_does_not_read_runs_from_the_end_of_a_jump(rig, monkeypatch):
    monkeypatch.setattr(sockets, "STALL_SECONDS", 0.01)
    given_up = []

    async def stall():
        try:
            async with sockets.patience():
                await asyncio.sleep(20)
        except feed.TooSlow:
            given_up.append(rig.exchange.feed.jumps.seconds_since)

    client = threading.Thread(target=asyncio.run, args=[stall()])
    with rig.exchange.feed.jumps.jumping():
        client.start()
        client.join(10 * sockets.STALL_SECONDS)
        assert not given_up
    client.join()

    assert given_up[0] >= sockets.STALL_SECONDS


def test_a_ping_is_waited_for_until_after_a_jump(live, rig, monkeypatch):
    live.socket(A).ask("sync")
    (protocol,) = [each for each in live._server.server_state.connections if hasattr(each, "pong_timer")]
    protocol.ping_timeout = 0.01

    with rig.exchange.feed.jumps.jumping():
        protocol.loop.call_soon_threadsafe(protocol.keepalive_timeout)
        first = eventually(lambda: protocol.pong_timer)
        eventually(lambda: protocol.pong_timer is not first)
        assert not protocol.close_sent

    eventually(lambda: protocol.close_sent)


def test_only_the_events_since_a_jump_count_as_a_lag(rig):
    jumps, before = Jumps(), rig.seq

    with jumps.jumping():
        rig.buy(A, 1, 50)
        assert jumps.lag(before, newest=rig.seq) == 0

    assert (jumps.lag(before, newest=rig.seq + 7), jumps.lag(rig.seq + 2, newest=rig.seq + 7)) == (7, 5)
