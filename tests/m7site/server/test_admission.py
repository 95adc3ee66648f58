"""No caller's reads hold up orders, operators or other callers. The reads here hang until the test lets them go."""

import asyncio
import json
import socket
import threading
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from django.db import connection
from msgspec import structs

from base.errors import Refusal
from journal import feed
from m7site.config import databases
from members import admission
from members.logins import passwords
from stream import history
from tests.support.live import PATIENCE_SECONDS, eventually, open_socket
from tests.support.rig import OPERATOR, A, B, C
from trading import queries

HALT = {"scope": "area", "area": "GB"}


class Hang:
    """Makes calls of a function hang, each with a database connection."""

    def __init__(self, monkeypatch):
        self._monkeypatch, self.calls, self.over = monkeypatch, [], threading.Event()

    def at(self, module, name):
        function = getattr(module, name)

        def hanging(*arguments, **options):
            connection.ensure_connection()
            self.calls.append(arguments)
            self.over.wait(PATIENCE_SECONDS)
            return function(*arguments, **options)

        self._monkeypatch.setattr(module, name, hanging)

    def wait_for(self, count):
        eventually(lambda: len(self.calls) >= count)


@pytest.fixture
def hang(live, monkeypatch):
    hang = Hang(monkeypatch)
    yield hang
    hang.over.set()


@pytest.fixture
def queues(rig):
    return rig.exchange.admission


def send(live, path, headers=None, body="", *, source="127.0.0.1"):
    """Send a request, and leave its answer unread."""
    address = urlsplit(live.url)
    client = socket.create_connection((address.hostname, address.port), PATIENCE_SECONDS, (source, 0))
    fields = {"Host": address.netloc, "Content-Length": len(body)} | (headers or {})
    head = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
    live.enter_context(client).sendall(f"{'POST' if body else 'GET'} {path} HTTP/1.1\r\n{head}\r\n{body}".encode())
    return client


def status(client):
    return int(client.recv(12).split()[1])


def read_book(live, user):
    return send(live, f"/api/v1/books/{live.rig.hour}/NL/", live.rig.headers(user))


def cookie_of(live, user):
    """The server has seen this session once."""
    headers = {"Cookie": f"sessionid={live.rig.browser(user).session.session_key}"}
    assert live.http.get("/halts/", headers=headers).status_code == 200
    return headers


def test_a_members_reads_wait_for_each_other_and_past_their_limit_are_refused(live, rig, hang, queues):
    colleague, page = rig.add_user("COLLEAGUE", "trader", "TM001"), cookie_of(live, A)
    hang.at(queries, "book")
    clients = [read_book(live, user) for user in [A, colleague] * 100 + [A]]
    eventually(lambda: queues.reads.waiting_of("member TM001") == 200)
    hang.wait_for(1)

    refused, refused_page = live.request(colleague, "GET", "cash/"), live.http.get("/halts/", headers=page)

    assert (refused.status_code, refused.headers["Retry-After"], refused_page.status_code) == (429, "1", 429)
    assert "member TM001 asks for too much at once" in refused.json()["errors"][0]["message"]
    assert "member TM001 asks for too much at once" in refused_page.text
    assert live.request(B, "GET", "cash/").status_code == 200
    assert live.request(A, "POST", "orders/", rig.order()).status_code == 201
    assert live.request(A, "PUT", "self-trade-prevention/", {"enabled": True}).status_code == 200
    assert len(hang.calls) == 1
    for client in clients[20:]:
        client.close()
    hang.over.set()
    assert {status(client) for client in clients[:20]} == {200}
    eventually(lambda: not queues.reads.waiting_of("member TM001"))
    assert len(hang.calls) < 200, "the requests of clients that have gone are dropped"


@pytest.mark.parametrize(
    ("name", "running", "waiting"),
    [
        *(("reads", 1, 200), ("changes", 2, 50), ("uploads", 2, 50), ("assets", 2, 500)),
        *(("operators_reads", 2, 200), ("operators_changes", 2, 50)),
        *(("strangers_reads", 1, 200), ("strangers_changes", 1, 50), ("identifications", 1, 200)),
    ],
)
def test_each_queue_refuses_just_past_its_limit(name, running, waiting):
    async def crowd(queue):
        entries = [asyncio.create_task(queue.enter("a")) for _ in range(running + waiting + 1)]
        with pytest.raises(Refusal, match="too much at once"):
            await entries.pop()
        places = [entry.result() for entry in entries if entry.done()]
        for entry in entries:
            entry.cancel()
        await asyncio.wait(entries)
        for place in places:
            place.leave()
        return len(places)

    assert asyncio.run(crowd(getattr(admission.Admission(), name))) == running


def test_a_client_that_leaves_does_not_free_its_place_while_its_read_runs(live, hang, queues):
    hang.at(queries, "book")
    first = read_book(live, A)
    hang.wait_for(1)
    first.close()
    assert live.request(B, "GET", "cash/").status_code == 200

    read_book(live, A)

    eventually(lambda: queues.reads.waiting_of("member TM001"))
    assert len(hang.calls) == 1


def test_orders_and_operators_get_through_while_every_reader_hangs(live, rig, hang, queues):
    """On PostgreSQL, these readers would take more connections than the pool has."""
    users, page = [f"TRADER0{number}" for number in range(1, 6)], cookie_of(live, OPERATOR)
    listener, subscribers = live.socket(C), [live.socket(user) for user in users * 3]
    listener.ask("subscribe", channel="private")
    hang.at(queries, "book")
    for user in users * 10:
        read_book(live, user)
    for subscriber in subscribers:
        subscriber.send("subscribe", channel="book", contract=rig.hour, area="NL")
    hang.wait_for(6)

    assert live.request(C, "POST", "orders/", rig.order()).status_code == 201
    assert listener.next("order")["data"]["state"] == "ACTI"
    assert live.http.get("/halts/", headers=page).status_code == 200
    assert live.request(OPERATOR, "POST", "halts/", HALT).status_code == 200
    assert live.request(OPERATOR, "POST", "members/TM001/suspend/").status_code == 200
    assert live.http.get("/static/site.css").status_code == 200
    assert len(hang.calls) == 6, "three requests and three snapshots"
    hang.over.set()
    assert {subscriber.next()["type"] for subscriber in subscribers} == {"snapshot"}


def test_an_operators_reads_do_not_hold_up_its_halt(live, hang):
    hang.at(queries, "book")
    for _ in range(10):
        read_book(live, OPERATOR)
    hang.wait_for(2)

    assert live.request(OPERATOR, "POST", "halts/", HALT).status_code == 200
    assert len(hang.calls) == 2


def test_a_read_gives_way_to_an_operators_change_but_not_for_ever(monkeypatch):
    async def play(queues):
        with await queues.operators_changes.enter("user OPERATOR"):
            read = asyncio.create_task(queues.give_way())
            await asyncio.sleep(0)
            assert not read.done()
            later = await queues.operators_changes.enter("user OPERATOR")
        with later:
            await asyncio.wait_for(read, PATIENCE_SECONDS)
            monkeypatch.setattr(admission, "GIVE_WAY_SECONDS", 0)
            await asyncio.wait_for(queues.give_way(), PATIENCE_SECONDS)

    monkeypatch.setattr(admission, "GIVE_WAY_SECONDS", 3_600)
    asyncio.run(play(admission.Admission()))


def test_a_read_does_not_give_way_to_a_change_that_has_been_running_for_long(monkeypatch):
    async def play(queues):
        with await queues.operators_changes.enter("user OPERATOR") as change:
            change.started_at -= 3_600
            await asyncio.wait_for(queues.give_way(), PATIENCE_SECONDS)
            assert change.while_running

    monkeypatch.setattr(admission, "GIVE_WAY_SECONDS", 3_600)
    asyncio.run(play(admission.Admission()))


def test_strangers_logins_take_turns_by_address_and_hold_up_no_user(live, rig, hang, queues):
    hang.at(passwords, "matches")
    flood = json.dumps({"username": "flood", "password": "flood"})
    clients = [send(live, "/login", body=flood) for _ in range(51)]
    eventually(lambda: queues.strangers_changes.waiting_of("address 127.0.0.1") == 50)
    login = json.dumps({"username": "VENDOR01", "password": rig.logins["VENDOR01"]["password"]})
    vendor = send(live, "/login", body=login, source="127.0.0.2")
    eventually(lambda: queues.strangers_changes.waiting_of("address 127.0.0.2"))

    assert live.http.post("/login", content=flood).json()["errors"][0]["key"] == "too_many_requests"
    assert live.http.get("/login/").status_code == live.request(A, "GET", "cash/").status_code == 200
    # This process has not seen the operator's session yet.
    session = f"sessionid={rig.browser(OPERATOR).session.session_key}; csrftoken={'x' * 32}"
    page = {"Cookie": session, "Origin": live.url, "X-CSRFToken": "x" * 32}
    assert live.http.post("/trading/commands/all/", headers=page, json={}).json()["errors"][0]["code"] == 2031
    for client in clients[5:]:
        client.close()
    hang.over.set()
    assert status(vendor) == 200
    assert [password for password, _ in hang.calls[:2]] == ["flood", rig.logins["VENDOR01"]["password"]]


def test_unknown_tokens_are_looked_up_one_at_a_time_for_an_address(live, rig, hang, queues):
    hang.at(rig.journal, "refresh")
    clients = [send(live, "/api/v1/orders/", {"Authorization": "Bearer unknown"}, "{}") for _ in range(20)]

    eventually(lambda: queues.identifications.waiting_of("address 127.0.0.1") == 19)
    assert live.request(A, "POST", "orders/", rig.order()).status_code == 201
    hang.over.set()
    assert Counter(map(status, clients)) == {401: 20}


def test_replays_take_turns_and_a_cancelled_one_keeps_its_place(live, rig, hang, queues):
    hang.at(feed, "_page")
    replaying = live.socket(A)
    for count in (1, 2):
        replaying.ask("subscribe", channel="private", since=rig.seq - 1)
        hang.wait_for(count)

    replaying.send("subscribe", channel="private", since=rig.seq - 1)

    eventually(lambda: queues.sockets_reads.waiting_of("member TM001"))
    assert live.socket(B).ask("subscribe", channel="book", contract=rig.hour, area="NL")["type"] == "snapshot"


def test_the_streams_reads_count_for_their_account(live, rig, hang, queues):
    hang.at(history, "bounds")
    for _ in range(3):
        client = open_socket(live, live.url, {"X-API-Key": rig.logins["VENDOR01"]["token"]}, "/stream")
        client.connection.send('{"event": "subscribe", "subscribe": {"stream": [{"stream": "energy_power_nl"}]}}')

    eventually(lambda: queues.sockets_reads.waiting_of("user VENDOR01") == 1)


def test_large_answers_are_refused_while_a_member_has_yet_to_take_too_much(live, rig, monkeypatch):
    monkeypatch.setattr(admission, "MAX_HELD_BYTES", 2**20)
    monkeypatch.setattr(admission, "SMALL_BYTES", 1_000)
    book = queries.book
    monkeypatch.setattr(queries, "book", lambda *asked: structs.replace(book(*asked), area="x" * 16 * 2**20))
    with ExitStack() as stack:
        assert status(stack.enter_context(read_book(live, A))) == 200
        monkeypatch.setattr(queries, "book", book)
        for price in range(1, 6):
            rig.buy(A, 1, price)

        assert live.request(A, "GET", "contracts/").json()["errors"][0]["key"] == "too_many_requests"
        assert live.socket(A).ask("subscribe", channel="private", snapshot=True)["status"] == 429
        assert live.request(A, "GET", "halts/").status_code == live.request(B, "GET", "contracts/").status_code == 200
    eventually(lambda: live.request(A, "GET", "contracts/").status_code == 200)


def test_a_stranger_cannot_have_the_server_hold_any_number_of_large_bodies(live):
    large = "{}".ljust(100_000)
    with ExitStack() as stack:
        for _ in range(64):
            stack.enter_context(send(live, "/login", {"Content-Length": 2**20}, "{"))
        assert status(send(live, "/login", body=large, source="127.0.0.2")) == 400
        assert live.http.post("/login", content="{}").status_code == 400
        assert live.http.post("/login", content=large).status_code == 429
    eventually(lambda: live.http.post("/login", content=large).status_code == 400)


def test_the_pool_has_a_connection_for_all_that_may_run_and_for_each_thread(live, rig, queues):
    pool = databases.configure({"ENGINE": "postgresql"}, data_dir=Path())["OPTIONS"]["pool"]
    in_loop_threads, without_database = (queues.sockets_reads, queues.identifications), (queues.assets,)
    of_requests = [
        q for q in vars(queues).values() if hasattr(q, "limits") and q not in in_loop_threads + without_database
    ]
    own_threads = len(rig.exchange._timers) + len(["sequencer", "damage", "mail", "clock", "an advance"])

    needed = sum(queue.limits.at_once for queue in of_requests) + admission.LOOP_THREADS + own_threads
    assert needed <= pool["max_size"]
