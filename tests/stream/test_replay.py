import socket
from datetime import timedelta
from urllib.parse import urlsplit

import pytest

from journal.models import Event
from tests.stream.support import NL, REFERENCE, Reader, nanoseconds
from tests.support.live import eventually
from tests.support.rig import OPERATOR, START, A


def numbers(messages):
    return [message["seq"] for message in messages]


@pytest.fixture
def five(rig):
    """Five orders, a second apart."""
    for second in range(5):
        rig.move_to(START + timedelta(seconds=second))
        rig.buy(A, 1, 40 + second)


@pytest.mark.usefixtures("five")
def test_a_replay_starts_where_it_is_asked_to_and_goes_on_live(live, rig):
    third = nanoseconds(START + timedelta(seconds=2))
    cases = [
        ({}, 6),
        ({"startSeq": 0, "startTime": 0}, 6),
        ({"startSeq": 1}, 1),
        ({"startSeq": 5}, 5),
        ({"startSeq": 2**64 - 1}, 6),
        ({"startTime": -1}, 1),
        ({"startTime": third}, 3),
        ({"startTime": third + 1}, 4),
        ({"startTime": 2**63 - 1}, 6),
    ]
    readers = [Reader(live, ("json", "proto")[n % 2]) for n in range(len(cases))]
    for reader, (start, _) in zip(readers, cases, strict=True):
        reader.subscribe(NL, **start)

    rig.buy(A, 1, 45)

    for reader, (start, first) in zip(readers, cases, strict=True):
        found = [(message["seq"], message["Px"]) for message in reader.take(7 - first)]
        assert found == [(number, 39 + number) for number in range(first, 7)], start
        reader.assert_quiet()


def test_a_replay_joins_the_live_flow_with_no_gap_and_no_repeat(live, rig, monkeypatch):
    monkeypatch.setattr("stream.history.PAGE", 7)
    monkeypatch.setattr("stream.hub.MAX_RECENT", 3)
    rig.lift_rules(A)
    first, late, trader = Reader(live), [], live.socket(A)
    first.subscribe(NL)

    for number in range(200):
        trader.send("enter", data=rig.order())
        if number % 40 == 20:
            late.append(Reader(live))
            late[-1].subscribe(NL, startSeq=1)

    heard = first.take(200)
    assert numbers(heard) == list(range(1, 201))
    for reader in late:
        assert reader.take(200) == heard
        reader.assert_quiet()


def test_a_replay_may_start_within_a_cycle(live):
    whole, rest = Reader(live), Reader(live)
    whole.subscribe(REFERENCE, startSeq=1)
    instruments = whole.cycle()

    rest.subscribe(REFERENCE, startSeq=10)

    assert rest.take(len(instruments) - 8) == instruments[8:]
    assert rest.next()["Evt"] == "END_OF_REFERENCE_DATA"


def test_an_hour_back_finds_a_whole_cycle(live, rig):
    for minutes in (61, 45):
        rig.pass_time(minutes=minutes)
        rig.buy(A, 1, 50)
    reader = Reader(live)

    reader.subscribe(REFERENCE, startTime=nanoseconds(rig.clock.at - timedelta(hours=1)))

    assert reader.cycle()[0]["seq"] > 2
    reader.assert_quiet()


@pytest.mark.usefixtures("five")
def test_what_is_older_than_the_retention_is_not_replayed(live, rig, settings):
    settings.STREAM_RETENTION_DAYS = 1
    rig.move_to(START + timedelta(days=1, seconds=3))

    for start in ({"startSeq": 1}, {"startTime": 1}):
        reader = Reader(live)
        reader.subscribe(NL, **start)
        assert numbers(reader.take(2)) == [4, 5]


def test_another_process_numbers_on(live, rig):
    reader = Reader(live)
    reader.subscribe(NL)

    rig.buy(A, 1, 41)
    rig.twin().buy(A, 1, 42)
    rig.buy(A, 1, 43)

    assert [(message["seq"], message["Px"]) for message in reader.take(3)] == [(1, 41), (2, 42), (3, 43)]


@pytest.mark.corrupts
@pytest.mark.usefixtures("five")
def test_a_hole_in_the_log_is_never_passed_over(live, rig, monkeypatch):
    monkeypatch.setattr("stream.history.PAGE", 2)
    Event.objects.filter(topic=NL, topic_seq=3).delete()
    reader = Reader(live)

    reader.subscribe(NL, startSeq=1)

    assert numbers(reader.take(2)) == [1, 2]
    assert reader.closing()[0] == 4408
    assert any(NL in difference for difference in rig.differences())


def test_a_consumer_that_stops_reading_is_closed_with_a_reason_and_holds_nobody_up(live, rig, monkeypatch):
    monkeypatch.setattr("members.sockets.STALL_SECONDS", 1.0)
    with rig.journal.turn() as turn:  # More than the kernel's buffers hold.
        change = {"action": "add", "contract": 1, "market_area": "NL", "side": "BUY", "price": "1", "quantity": "1"}
        for number in range(40_000):
            turn.emit("nobody", "book", change | {"id": number}, topic="energy_power_others")
    narrow = socket.socket()
    narrow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4_096)
    narrow.connect(("127.0.0.1", urlsplit(live.url).port))
    stalled, other = Reader(live, sock=narrow, max_queue=1), Reader(live)
    other.subscribe(NL)

    def connections():
        return rig.results(OPERATOR, "stream/connections/")

    stalled.subscribe("energy_power_others", "energy_power_trx_others", startSeq=1)
    eventually(lambda: any(row["lag"] > 0 for row in connections()))
    rig.buy(A, 1, 50)
    assert other.next()["OrdID"] == "1"
    eventually(lambda: len(connections()) == 1)

    code, reason = stalled.closing()
    assert (code, reason.startswith("Too slow")) == (4408, True)
