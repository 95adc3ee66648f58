"""The WebSocket API, with a real client."""

import json
import random
import threading

import pytest
from django.db import OperationalError
from websockets.exceptions import ConnectionClosed, InvalidStatus

from base.errors import UNAVAILABLE
from journal import sequencer
from journal.turn import EVENTS
from members import sockets
from members.logins.tokens import revoke_tokens
from members.models import User
from reference import kinds
from tests.support.live import eventually, open_socket
from tests.support.rig import OPERATOR, START, A, B, C
from tests.trading.gateway.test_rest import bad_bodies
from trading.gateway import socket as api_socket


def closing(socket):
    with pytest.raises(ConnectionClosed) as raised:
        socket.next("no such frame")
    return raised.value.rcvd.code


def test_pipelined_commands_run_and_are_answered_in_the_order_sent(live, rig):
    socket = live.socket(A)

    socket.send("enter", ref={"n": 1}, data=rig.order())
    socket.send("modify", ref="two", data={"id": 1, "price": "51"})
    socket.send("modify", ref=3, data={"price": "51"})
    socket.send("hibernate", ref=4, data={"id": 1})
    socket.send("activate", ref=5, data={"id": 1})
    socket.send("all", ref=6, data={"action": "hibernate"})
    socket.send("delete", data={"id": 1, "revision": 5})

    replies = [socket.next() for _ in range(7)]
    assert [reply["ref"] for reply in replies] == [{"n": 1}, "two", 3, 4, 5, 6, None]
    assert [reply["status"] for reply in replies] == [201, 200, 400, 200, 200, 200, 200]
    assert replies[-1]["throttling"] == {"status": "NO_RESTRICTION", "headroom": 93}


def test_bad_frames_are_refused_and_the_socket_goes_on(live, rig):
    socket = live.socket(A)
    frames = [(b'{"op": "enter", "data": %s}' % body, status) for body, status in bad_bodies(rig)]
    frames += [(b"", 400), (b"7", 400), (b'{"op": "dance"}', 400), (b'{"op": "subscribe", "channel": "book"}', 400)]
    frames += [(b'{"op": "subscribe", "channel": "book", "contract": %s, "area": "NL"}' % (b"9" * 30), 404)]
    frames += [(b'{"op": "enter", "ref": "%s"}' % (b"r" * 2_000), 400), (b'{"op": "enter", "ref": "\xff"}', 400)]

    for frame, status in frames:
        socket.connection.send(frame)
        socket.send("enter", data=rig.order())
        assert [socket.next()["status"], socket.next()["status"]] == [status, 201], frame[:200]
    assert socket.ask("enter", ref="mine", data=rig.order(price=float("nan")))["ref"] == "mine"


def test_a_sender_that_is_too_fast_is_slowed_and_never_refused(live, rig, monkeypatch):
    monkeypatch.setattr(api_socket, "MAX_UNANSWERED", 7)
    monkeypatch.setattr(sequencer, "MAX_WAITING_PER_MEMBER", 3)
    socket = live.socket(A)

    for number in range(90):
        socket.send("enter", ref=number, data=rig.order())

    assert [(reply["ref"], reply["data"]["id"]) for reply in (socket.next() for _ in range(90))] == [
        (number, number + 1) for number in range(90)
    ]


@pytest.mark.logs_errors
def test_after_a_503_nothing_later_runs_and_the_socket_is_closed(live, rig, monkeypatch):
    def fail_once(rows):
        monkeypatch.undo()
        raise OperationalError

    monkeypatch.setattr(EVENTS, "write", fail_once)
    socket = live.socket(A)

    with rig.journal.mutex.held(timeout=5):
        for _ in range(20):
            socket.send("enter", data=rig.order())

    assert (socket.next()["status"], closing(socket), rig.results(A, "orders/")) == (503, 1013, [])


def test_what_a_socket_queued_before_it_was_turned_away_still_runs(live, rig, monkeypatch):
    submit, jobs = rig.exchange.sequencer.submit, []

    def take_only_the_first(job):
        jobs.append(job)
        if len(jobs) > 1:
            raise UNAVAILABLE(cause="the queue of orders is full")
        submit(job)

    monkeypatch.setattr(rig.exchange.sequencer, "submit", take_only_the_first)
    socket = live.socket(A)

    with rig.journal.mutex.held(timeout=5):
        for _ in range(3):
            socket.send("enter", data=rig.order())
        eventually(lambda: len(jobs) > 1 and jobs[1].status)

    assert ([socket.next()["status"] for _ in range(2)], closing(socket), len(jobs)) == ([201, 503], 1013, 2)


def test_the_private_channel_has_the_members_own_events_and_replays_them(live, rig):
    socket = live.socket(A)
    start = socket.ask("subscribe", channel="private")["seq"]

    rig.buy(A, 2, 50)
    rig.sell(B, 1, 50, client_order_id="secret")
    events = socket.until(lambda frame: frame["type"] == "trade") + socket.until(lambda frame: frame["type"] == "cash")

    assert [event["type"] for event in events] == ["order", "cash", "trade", "order", "cash"]
    assert (events[2]["data"]["buy_order"], events[2]["data"]["sell_order"]) == (1, None)
    assert [word for word in ("TM002", B, "secret") if word in json.dumps(events)] == []
    for since, expected in ((start, events), (events[2]["seq"], events[3:])):
        again = live.socket(A)
        assert again.ask("subscribe", channel="private", since=since)["seq"] == since
        assert [again.next() for _ in expected] == expected


def test_replay_joins_the_live_flow_with_none_missed_and_none_twice(live, rig):
    rig.lift_rules(A)
    start, sender, listener = rig.seq, live.socket(A), live.socket(A)

    for number in range(1_500):
        sender.send("enter", data=rig.order(price=1))
        if number == 700:
            sender.next()
            listener.send("subscribe", channel="private", since=start)
    events = listener.until(lambda frame: frame["type"] == "cash" and frame["data"]["consumption"] == "1500.00")

    assert [(event["type"], event["data"]) for event in events[1:]] == rig.events(after=start, audience="member:TM001")


def test_a_snapshot_gives_open_orders_and_cash_at_one_number(live, rig):
    rig.buy(A, 1, 50)
    rig.buy(A, 1, 50, restriction="IOC")
    socket = live.socket(A)

    subscribed, snapshot = socket.ask("subscribe", channel="private", snapshot=True), socket.next()

    assert subscribed["seq"] == snapshot["seq"] == rig.seq
    assert subscribed["epoch"]
    assert snapshot["data"] == {"orders": rig.results(A, "orders/?state=ACTI"), "cash": rig.results(A, "cash/")}


def test_a_since_outside_the_log_is_refused(live, rig):
    socket = live.socket(A)

    for since in (-1, rig.seq + 1, 10**30):
        assert socket.ask("subscribe", channel="private", since=since)["status"] == 422


def test_a_book_can_be_kept_from_its_snapshot_and_changes_and_names_nobody(live, rig):
    chance = random.Random(1)
    rig.buy(A, 1, 40, client_order_id="secret")
    socket = live.socket("VENDOR01")
    snapshot = socket.ask("subscribe", channel="book", contract=rig.hour, area="NL")
    assert snapshot["data"] == rig.get(A, f"books/{rig.hour}/NL/")

    for _ in range(80):
        user, terms = chance.choice((A, B, C)), {"price": chance.randint(47, 53), "quantity": chance.randint(1, 9)}
        if chance.random() < 0.6:
            rig.send(user, "enter", **rig.order(chance.choice(("BUY", "SELL")), **terms))
        else:
            rig.send(user, "modify", id=chance.randint(2, 30), **terms)
    rig.buy(A, 1, 1)
    frames = socket.until(lambda frame: frame["data"]["price"] == "1.00")

    kept = {order["id"]: order | {"side": "BUY"} for order in snapshot["data"]["bids"]}
    for change in (frame["data"] for frame in frames if frame["type"] == "book"):
        assert (change["id"] in kept) == (change["action"] != "add")
        kept[change["id"]] = change
        if change["action"] == "remove":
            del kept[change["id"]]
    for side, sign, expected in zip(("BUY", "SELL"), (-1, 1), rig.book(), strict=True):
        orders = [(o["id"], o["quantity"], o["price"]) for o in kept.values() if o["side"] == side]
        assert sorted(orders, key=lambda order: sign * float(order[2])) == expected
    trades = [frame["data"]["id"] for frame in frames if frame["type"] == "public_trade"]
    assert trades == [trade["id"] for trade in rig.results(OPERATOR, "trades/")] != []
    assert [word for word in ("TM00", "TRADER", "secret") if word in json.dumps([snapshot, frames])] == []


def test_unsubscribing_ends_a_channel(live, rig):
    socket = live.socket(A)
    socket.ask("subscribe", channel="book", contract=rig.hour, area="NL")
    socket.ask("subscribe", channel="private")
    assert socket.ask("unsubscribe", channel="book", contract=rig.hour, area="NL")["type"] == "unsubscribed"

    rig.buy(A, 1, 50)

    assert [socket.next()["type"] for _ in range(2)] == ["order", "cash"]


def test_any_ref_comes_back_from_a_subscription(live, rig):
    socket = live.socket(A)

    for ref in (1, "a", None, {"n": [1.5]}):
        for op, channel, answer in [
            ("subscribe", {"channel": "private"}, "subscribed"),
            ("subscribe", {"channel": "book", "contract": rig.hour, "area": "NL"}, "snapshot"),
            ("unsubscribe", {"channel": "private"}, "unsubscribed"),
        ]:
            frame = socket.ask(op, ref=ref, **channel)
            assert (frame["type"], frame["ref"]) == (answer, ref)


def test_a_throttling_status_changes_on_time_with_no_message(live, rig):
    rig.set_rules(A, {"window": 5, "l1": 1, "l2": 9, "tolerance": 3, "cooldown": 5})
    socket = live.socket(A)
    socket.ask("subscribe", channel="private")
    rig.buy(A, 1, 50)

    for seconds, status in ((0, "WARNING"), (3, "RESTRICTED"), (10, "NO_RESTRICTION")):
        rig.move_to(START.replace(second=seconds))
        data = socket.next("throttling")["data"]
        assert (data["status"], data["at"]) == (status, f"2027-01-12T15:00:{seconds:02}Z")


def test_the_timer_closes_a_contract_with_no_message(live, rig):
    rig.buy(A, 1, 50, contract=rig.contract("2027-01-12 17:00-18:00"))
    socket = live.socket(A)
    socket.ask("subscribe", channel="private")

    rig.pass_time(minutes=55)

    assert socket.next("order")["data"]["last_action"] == "SDEL"


def test_a_client_that_stops_reading_is_closed_with_a_reason_after_all_that_was_sent(live, rig, monkeypatch):
    monkeypatch.setattr(sockets, "HEARTBEAT_SECONDS", 0.05)
    monkeypatch.setattr(sockets, "STALL_SECONDS", 0.05)
    gave_up, close = threading.Event(), sockets.Socket._close
    monkeypatch.setattr(sockets.Socket, "_close", lambda *arguments: gave_up.set() or close(*arguments))
    socket = live.socket(A, max_queue=1)
    socket.ask("subscribe", channel="private")

    with rig.journal.turn() as turn:
        for number in range(300):
            turn.emit("member:TM001", "test", [number, "x" * 100_000])
    assert gave_up.wait(20)

    taken = []
    with pytest.raises(ConnectionClosed) as raised:  # noqa: PT012
        while True:
            taken.append(socket.next()["data"][0])
    assert (raised.value.rcvd.code, taken) == (4408, list(range(len(taken))))


def test_heartbeats_go_out(live, monkeypatch):
    monkeypatch.setattr(sockets, "HEARTBEAT_SECONDS", 0.01)

    assert live.socket(A).next("heartbeat") == {"type": "heartbeat", "at": "2027-01-12T15:00:00Z"}


def test_losing_access_closes_the_socket_without_waiting_for_a_heartbeat(live, rig, monkeypatch):
    monkeypatch.setattr(sockets, "HEARTBEAT_SECONDS", 3_600)
    suspended, revoked = live.socket(A), live.socket(B)

    rig.switch(kinds.USERS, A, "suspend")
    rig.act(revoke_tokens, user=B, real_time=START)

    assert closing(suspended) == closing(revoked) == 4403


def test_a_browsers_session_may_only_listen_and_only_from_the_sites_own_origin(live, rig, client):
    client.force_login(User.objects.get(code=A))
    cookie = {"Cookie": f"sessionid={client.cookies['sessionid'].value}"}

    socket = open_socket(live, live.url, cookie, origin=live.url)

    assert socket.ask("subscribe", channel="private")["type"] == "subscribed"
    assert socket.ask("enter", data=rig.order())["status"] == 403
    for origin in ("http://127.0.0.1:1", "null", None):
        with pytest.raises(InvalidStatus, match="403"):
            open_socket(live, live.url, cookie, origin=origin)


def test_sockets_and_subscriptions_are_bounded(live, rig, monkeypatch):
    monkeypatch.setattr(sockets, "MAX_SOCKETS_PER_USER", 1)
    monkeypatch.setattr("trading.gateway.relay.MAX_SUBSCRIPTIONS", 1)
    socket = live.socket(A)
    socket.ask("subscribe", channel="private")

    assert socket.ask("subscribe", channel="book", contract=rig.hour, area="NL")["status"] == 422
    with pytest.raises(InvalidStatus, match="429"):
        live.socket(A)


def test_two_areas_of_one_market_area_are_one_subscription(live, rig):
    socket = live.socket(A)
    for area in ("DE-AMP", "DE-TTG"):
        socket.ask("subscribe", channel="book", contract=rig.hour, area=area)

    orders = [rig.buy(B, 1, price, area="DE-AMP")["id"] for price in (50, 51)]

    assert [socket.next("book")["data"]["id"] for _ in orders] == orders
