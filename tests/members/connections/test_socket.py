"""Logins on the WebSocket API, with a real client."""

import threading
from contextlib import suppress

import pytest
from websockets.exceptions import ConnectionClosed

from members import sockets
from members.connections import actions, watch
from members.connections.models import Connection
from members.logins.tokens import revoke_tokens
from tests.members.connections.support import GROUPS, NO, USER, closing, drop, log_in, refusal, told
from tests.support.live import eventually, open_socket
from tests.support.rig import OPERATOR, START, A, B


def test_a_lost_connection_fires_and_the_next_login_says_so(live, rig):
    first = log_in(live.socket(A), GROUPS, exchange="M7")
    first.ask("enter", data=rig.order())

    drop(first)

    assert (first.login["losses"], rig.states()) == ([], ["HIBE"])
    assert log_in(live.socket(A), NO).login["losses"] == [
        {"detected_at": "2027-01-12T15:00:00Z", "disconnect_action": GROUPS, "balancing_groups": ["TM001-BG"]}
    ]


def test_a_logout_fires_nothing_and_neither_does_a_socket_that_never_logged_in(live, rig):
    plain, socket = live.socket(A), log_in(live.socket(A), USER)
    plain.ask("enter", data=rig.order())
    plain.connection.close()

    socket.send("enter", data=rig.order())
    socket.send("logout")

    assert ([socket.next()["status"] for _ in range(2)], closing(socket)) == ([201, 200], 1000)
    assert log_in(live.socket(A), NO).login["losses"] == []
    assert (rig.states(), told(rig, A)) == (["ACTI", "ACTI"], [4, 6, 4])


def test_it_covers_the_commands_whose_answers_never_arrived(live, rig):
    socket, waiting = log_in(live.socket(A), USER), rig.exchange.sequencer

    with rig.journal.mutex.held(timeout=5):
        for _ in range(20):
            socket.send("enter", data=rig.order())
        socket.connection.close()
        eventually(lambda: len(waiting._waiting) == 21)
    drop(socket)

    assert rig.states() == ["HIBE"] * 20


def test_silence_is_a_loss_and_heartbeats_are_no_load(live, rig):
    rig.buy(A, 1, 50)
    rig.buy(B, 1, 50)
    beating, silent = (log_in(live.socket(user), USER, heartbeat_timeout=1) for user in (B, A))
    done = threading.Event()

    def beat():
        while not done.wait(0.05):
            beating.send("heartbeat")

    threading.Thread(target=beat).start()
    try:
        assert closing(silent) == 4410
        eventually(lambda: rig.states() == ["HIBE", "ACTI"])
    finally:
        done.set()
    assert beating.ask("logout")["status"] == 200
    assert rig.get(B, "throttling/")["short"]["load"] == 1


def test_a_client_that_takes_no_frames_is_lost_before_it_can_be_told(live, rig, monkeypatch):
    monkeypatch.setattr(sockets, "HEARTBEAT_SECONDS", 0.05)
    monkeypatch.setattr(sockets, "STALL_SECONDS", 0.05)
    rig.buy(A, 1, 50)
    socket = log_in(live.socket(A, max_queue=1), USER)
    socket.ask("subscribe", channel="private")

    with rig.journal.turn() as turn:
        for _ in range(200):
            turn.emit("member:TM001", "test", "x" * 100_000)

    eventually(lambda: rig.states() == ["HIBE"])
    assert closing(socket) == 4408


def test_a_close_by_the_server_fires_and_so_does_its_stop(live, rig):
    rig.buy(A, 1, 50)
    rig.buy(B, 1, 50)
    revoked, stopped = log_in(live.socket(A), USER), log_in(live.socket(B), USER)

    rig.act(revoke_tokens, user=A, real_time=START)
    assert closing(revoked) == 4403
    eventually(lambda: rig.states() == ["HIBE", "ACTI"])

    live.stop()
    rig.http = None
    assert (closing(stopped), rig.states()) == (1012, ["HIBE", "HIBE"])


def test_after_a_freeze_that_outlasts_the_lease_nothing_more_from_the_socket_runs(live, rig):
    rig.buy(A, 1, 50)
    socket = log_in(live.socket(A), USER)

    with rig.journal.mutex.held(timeout=5):
        socket.send("enter", data=rig.order())
        eventually(lambda: rig.exchange.sequencer._waiting)
        rig.clock.at += actions.LEASE

    assert (socket.next()["status"], closing(socket), rig.states()) == (503, 4411, ["HIBE"])


@pytest.mark.parametrize(
    ("user", "terms", "expected"),
    [
        (OPERATOR, {"disconnect_action": USER}, (403, 111)),
        (A, {"exchange": "ELSEWHERE"}, (404, 2010)),
        (A, {"disconnect_action": "HIBE"}, (400, 102)),
        (A, {"heartbeat_timeout": 0}, (400, 102)),
    ],
)
def test_nothing_runs_behind_a_refused_login(live, rig, user, terms, expected):
    socket = live.socket(user)

    socket.send("login", data=terms)
    with suppress(ConnectionClosed):
        socket.send("enter", data=rig.order())

    assert (refusal(socket.next()), closing(socket)) == (expected, 4400)
    assert (rig.states(), told(rig, OPERATOR), Connection.objects.count()) == ([], [], 0)


@pytest.mark.parametrize(
    "fields", [{"disconnect_action": USER}, {"ref": "x" * 2_000}, {"ref": float("nan")}, {"expires_at": "soon"}]
)
def test_nothing_runs_behind_a_login_whose_frame_is_faulty(live, rig, fields):
    socket = live.socket(A)

    socket.send("login", **fields)
    with suppress(ConnectionClosed):
        socket.send("enter", data=rig.order())

    assert (socket.next()["status"], closing(socket), rig.states()) == (400, 4400, [])


def test_a_socket_logs_in_once_and_a_user_only_so_often(live, rig, monkeypatch):
    monkeypatch.setattr(watch, "MAX_LOGINS_PER_MINUTE", 1)
    first, second = log_in(live.socket(A), USER), live.socket(A)

    assert refusal(first.ask("login")) == (409, 90043)
    assert (refusal(second.ask("login")), closing(second)) == ((429, 90044), 1013)
    assert first.ask("logout")["status"] == 200
    rig.pass_time(minutes=1)
    log_in(live.socket(A), USER)


def test_a_user_can_end_its_own_other_login_and_nobody_elses(live, rig):
    rig.buy(A, 1, 50)
    old, new, stranger = log_in(live.socket(A), USER), live.socket(A), live.socket(B)
    named = {"connection": old.login["connection"]}

    assert refusal(stranger.ask("logout", data=named)) == refusal(new.ask("logout")) == (404, 10042)
    assert [new.ask("logout", data=named)["status"], new.ask("enter", data=rig.order())["status"]] == [200, 201]

    assert (closing(old), log_in(new, NO).login["losses"], rig.states()) == (4411, [], ["ACTI", "ACTI"])


def test_a_browsers_session_cannot_log_in_to_the_api(live, rig):
    cookie = {"Cookie": f"sessionid={rig.browser(A).cookies['sessionid'].value}"}
    socket = open_socket(live, live.url, cookie, origin=live.url)

    assert refusal(socket.ask("logout")) == refusal(socket.ask("login")) == (403, 2001)


def test_a_command_whose_turn_comes_too_late_is_dropped(live, rig):
    socket = live.socket(A)

    with rig.journal.mutex.held(timeout=5):
        for expires_at in ("2027-01-12T16:00:01+01:00", "2027-01-12T15:00:01.001Z", "2027-01-12T15:00:02"):
            socket.send("enter", expires_at=expires_at, data=rig.order())
        rig.clock.at = START.replace(second=1)
    late, timely, without_offset = (socket.next() for _ in range(3))

    assert (refusal(late), timely["status"], refusal(without_offset)) == ((422, 9000), 201, (400, 102))
    assert rig.states() == ["ACTI"]


def test_a_late_repeat_hears_of_its_first_attempt_and_any_other_late_command_does_nothing(live, rig):
    socket, until = live.socket(A), "2027-01-12T15:00:01Z"
    entry, basket = {"data": rig.order(client_order_id="a")}, {"data": {"execution": "NONE", "items": [rig.order()]}}
    first = [socket.ask("enter", expires_at=until, **entry), socket.ask("basket", expires_at=until, key="a", **basket)]
    rig.pass_time(seconds=1)
    seq = rig.seq

    again = [socket.ask("enter", expires_at=until, **entry), socket.ask("basket", expires_at=until, key="a", **basket)]
    others = [
        socket.ask("enter", expires_at=until, data=rig.order(client_order_id="b")),
        socket.ask("enter", expires_at=until, data=rig.order(client_order_id="b", price="0.001")),
        socket.ask("basket", expires_at=until, key="b", **basket),
    ]

    assert [reply["status"] for reply in (*first, *again)] == [201, 200, 200, 200]
    assert (again[0]["data"]["id"], again[1]["data"]["is_repeat"]) == (first[0]["data"]["id"], True)
    assert ([reply["data"]["errors"][0]["code"] for reply in others], rig.seq) == ([9000] * 3, seq)
    assert socket.ask("enter", data=rig.order(client_order_id="b"))["status"] == 201


def test_a_late_basket_with_no_key_is_a_repeat_only_if_all_of_its_entries_are(live, rig):
    def send(*names):
        items = [rig.order(client_order_id=name) for name in names]
        return socket.ask("basket", expires_at="2027-01-12T15:00:01Z", data={"execution": "NONE", "items": items})

    socket = live.socket(A)
    first = send("a")
    rig.pass_time(seconds=1)

    assert [first["status"], send("a")["status"], refusal(send("a", "b"))] == [200, 200, (422, 9000)]
    assert rig.states() == ["ACTI"]


def test_a_field_beside_a_command_is_refused_rather_than_ignored(live, rig):
    socket = live.socket(A)

    replies = [
        socket.ask("enter", ref=7, data=rig.order(), expire_at="2027-01-12T15:00:00Z"),
        socket.ask("enter", ref=7, data=rig.order(), client_order_id="a"),
        socket.ask("login", ref=7, disconnect_action=USER),
    ]

    assert [(reply["ref"], reply["status"], reply["data"]["errors"][0]["field"]) for reply in replies] == [
        (7, 400, field) for field in ("expire_at", "client_order_id", "disconnect_action")
    ]
    assert rig.states() == []


def test_rest_takes_the_expiry_in_a_header(live, rig):
    def enter(expires_at):
        answer = live.http.post(
            "/api/v1/orders/", json=rig.order(), headers=rig.headers(A) | {"X-Expires-At": expires_at}
        )
        return answer.status_code, answer.json().get("errors", [{}])[0].get("code")

    sent = ("2027-01-12T15:00:00Z", "0001-01-01T00:00:00+01:00", "soon", "2027-01-12T15:00:01Z")

    assert list(map(enter, sent)) == [(422, 9000), (422, 9000), (400, 102), (201, None)]
    assert rig.states() == ["ACTI"]


def test_a_backlog_of_refused_messages_holds_up_the_action_no_longer_than_silence(live, rig, monkeypatch):
    rig.buy(A, 1, 50)
    socket = log_in(live.socket(A), USER, heartbeat_timeout=1)
    monkeypatch.setattr(rig.exchange.gate.pacer, "pause_for", lambda member: 0.4)

    for _ in range(100):
        socket.send("heartbeat")

    assert closing(socket) == 4410
    eventually(lambda: rig.states() == ["HIBE"])
