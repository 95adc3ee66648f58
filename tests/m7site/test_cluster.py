"""Several processes on one PostgreSQL and Redis."""

import ssl
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from functools import partial

import psycopg
import pytest
import redis
import trustme

from stream import wire
from tests.support import processes
from tests.support.live import PATIENCE_SECONDS, eventually, open_socket
from tests.support.outside import redis_url
from tests.support.processes import RunningExchange, call
from tests.support.rig import OPERATOR, A, B, C
from tools.benchmarks.support.running import MANAGE, environment

pytestmark = pytest.mark.processes


@pytest.fixture(scope="module")
def env():
    with processes.new_postgres_database(has_tables=True) as url:
        yield {"DATABASE_URL": url, "REDIS_URL": redis_url()}


@pytest.fixture(scope="module")
def servers(env, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with (
        RunningExchange(folder, *processes.DEMO, env=env) as first,
        RunningExchange(folder, "serve", env=env) as second,
    ):
        processes.lift_rules(first, "TM001")
        yield first, second
        processes.assert_verified(first)
        assert [word for word in ("ERROR", "WARNING", "Traceback") if word in first.log + second.log] == []


@pytest.fixture
def order(servers):
    return {"contract": processes.last_hour(servers[0]), "area": "NL", "side": "BUY", "price": 10, "quantity": 1}


def test_two_processes_that_race_for_a_members_last_cash_never_overspend_it(servers, order):
    limit = call(servers[0], A, "GET", "cash-limits/")["results"][0]

    def buy(server):
        with server.client(A) as client:
            return [client.post("orders/", json=order).status_code for _ in range(4)]

    for round_ in range(1, 9):  # Each round has cash for 15 of its 32 orders.
        call(servers[round_ % 2], OPERATOR, "PATCH", f"cash-limits/{limit['id']}/", {"amount": 150 * round_ + 9})
        with ThreadPoolExecutor(8) as pool:
            statuses = Counter(status for answers in pool.map(buy, servers * 4) for status in answers)
        assert statuses == {201: 15, 422: 17}
        assert [call(server, A, "GET", "cash/")["results"][0]["current"] for server in servers] == ["9.00"] * 2


def test_concurrent_senders_on_two_processes_get_exactly_the_allowed_number_through(servers, order):
    trader, rule = "TRADER04", {"window": 3_600, "l1": 150, "l2": 200, "tolerance": 3_600, "cooldown": 0}
    call(servers[0], OPERATOR, "PUT", "members/TM004/throttling/", {"short": rule})

    def send(server):
        with ExitStack() as stack:
            socket = processes.socket_to(stack, server, trader)
            for _ in range(50):
                socket.send("enter", data=order | {"price": 1})
            return [socket.next("reply")["status"] for _ in range(50)]

    with ThreadPoolExecutor(8) as pool:
        statuses = Counter(status for answers in pool.map(send, servers * 4) for status in answers)

    assert statuses == {201: 200, 429: 200}
    assert [call(server, trader, "GET", "throttling/")["short"]["load"] for server in servers] == [400, 400]

    def told():
        return [m["id"] for m in call(servers[1], OPERATOR, "GET", "messages/?member=TM004")["results"]]

    eventually(lambda: 9002 in told())
    assert told() == [9002, 9001]


def test_each_processs_subscribers_see_the_others_trades(servers, order):
    order |= {"area": "DE-AMP"}
    with ExitStack() as stack:
        private, public = ([processes.socket_to(stack, server, user) for server in servers] for user in (B, "VENDOR01"))
        for socket in private:
            socket.ask("subscribe", channel="private")
        for socket in public:
            socket.ask("subscribe", channel="book", contract=order["contract"], area="DE-TTG")

        made = []
        for number in range(10):
            call(servers[number % 2], B, "POST", "orders/", order | {"side": "SELL"})
            made.append(call(servers[1 - number % 2], C, "POST", "orders/", order)["trades"][0]["id"])

        for socket in private + public:
            assert [socket.next("trade", "public_trade")["data"]["id"] for _ in made] == made


@pytest.mark.parametrize("encoding", ["json", "proto"])
def test_both_processes_stream_the_same_bytes_live_and_in_a_replay(servers, order, encoding):
    order |= {"area": "DE-AMP", "contract": order["contract"] - 2}
    key, form = {"X-API-Key": servers[0].logins["VENDOR01"]["token"]}, wire.FORMATS[encoding]

    def subscribed(server, subject, start_seq=0):
        connection = open_socket(stack, server.url, key, f"/stream?format={encoding}").connection
        connection.send(wire.write_subscription([wire.Wish(subject, start_seq)], form))
        take(connection, 1)
        return connection

    def take(connection, count):
        return [connection.recv(timeout=PATIENCE_SECONDS) for _ in range(count)]

    with ExitStack() as stack:
        readers = [subscribed(server, "energy_power_de") for server in servers]
        for number in range(4):  # Each makes an order, its trade and its end.
            call(servers[number % 2], B, "POST", "orders/", order | {"side": "SELL"})
            call(servers[1 - number % 2], C, "POST", "orders/", order)
        live, other = (take(reader, 12) for reader in readers)
        first, *rest = (form.read(message, wire.ENVELOPE).seq for message in live)

        assert (live, rest) == (other, list(range(first + 1, first + 12)))
        assert [take(subscribed(server, "energy_power_de", first), 12) for server in servers] == [live, live]
        cycle, same = (take(subscribed(server, "energy_power_reference", 1), 100) for server in servers)
        assert cycle == same


def test_a_commit_is_announced_through_redis(servers, order, env):
    with redis.Redis.from_url(env["REDIS_URL"]) as client, client.pubsub(ignore_subscribe_messages=True) as listener:
        eventually(lambda: client.pubsub_numsub("m7site__group__journal")[0][1] >= 2)
        listener.subscribe("m7site__group__journal")
        listener.get_message(timeout=20)

        call(servers[0], B, "POST", "orders/", order | {"price": 1})

        assert b"news" in eventually(listener.get_message)["data"]


def test_a_socket_that_idles_past_rediss_read_timeout_gets_the_next_trade(servers, order):
    order |= {"area": "DE-AMP", "contract": order["contract"] - 1}
    with ExitStack() as stack:
        socket = processes.socket_to(stack, servers[1], "VENDOR01")
        socket.ask("subscribe", channel="book", contract=order["contract"], area="DE-AMP")
        time.sleep(6)  # The time-out is 5 s, of real time in other processes.

        call(servers[0], B, "POST", "orders/", order | {"side": "SELL"})
        (made,) = call(servers[0], C, "POST", "orders/", order)["trades"]

        assert socket.next("public_trade")["data"]["id"] == made["id"]
    assert "Redis" not in servers[0].log + servers[1].log


def test_celery_beat_closes_a_contract_that_nobody_touches(servers, env, tmp_path):
    def closed():
        return call(servers[1], A, "GET", "contracts/?state=closed")["results"]

    def state(name):
        return next(p["state"] for p in call(servers[0], OPERATOR, "GET", "system/")["parts"] if p["name"] == name)

    def last_run():
        return call(servers[0], OPERATOR, "GET", "system/")["tasks"][0]["last_run_at"]

    def workers_connections():
        with psycopg.connect(env["DATABASE_URL"]) as connection:
            return set(connection.execute("SELECT pid FROM pg_stat_activity WHERE application_name = 'worker'"))

    with psycopg.connect(env["DATABASE_URL"]) as connection:
        offset = datetime(2027, 1, 12, 15, 10, tzinfo=UTC) - datetime.now(UTC) + timedelta(seconds=1)
        connection.execute("UPDATE journal_head SET clock_offset = %s", [offset])
    assert closed() == []
    command = [sys.executable, "-m", "celery", "-A", "m7site", "worker", "--beat", "--concurrency", "1"]

    with subprocess.Popen(
        command, cwd=MANAGE.parent, env=environment(tmp_path, env | {"PGAPPNAME": "worker"})
    ) as celery:
        try:
            assert [contract["name"] for contract in eventually(closed)] == ["2027-01-12 16:15-16:30"]
            eventually(lambda: state("workers") == state("beat") == "ok")
            before, ran_at = workers_connections(), eventually(last_run)
            eventually(lambda: last_run() != ran_at)
            assert before & workers_connections()
        finally:
            celery.terminate()

    assert state("workers") == "missing"


def test_one_command_serves_several_workers(servers, order, env):
    with RunningExchange(
        servers[0].data_dir, "serve", "--workers", "2", env=env | {"M7_METRICS_TOKEN": "scraper"}
    ) as pool:
        assert call(pool, B, "POST", "orders/", order | {"price": 2})["state"] == "ACTI"
        with pool.client(B) as client:
            scrape = partial(client.get, f"{pool.url}/metrics", headers={"Authorization": "Bearer scraper"})
            eventually(lambda: {"m7_processes_ready 2.0", "m7_orders_total 1.0"} <= set(scrape().text.splitlines()))

    assert "Traceback" not in pool.log


def test_several_workers_serve_tls(servers, order, env, tmp_path):
    authority, trust, pem = trustme.CA(), ssl.create_default_context(), str(tmp_path / "server.pem")
    authority.configure_trust(trust)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    options = ("--workers", "2", "--tls-cert", pem, "--tls-key", pem)

    with RunningExchange(servers[0].data_dir, "serve", *options, env=env, tls=trust) as pool:
        assert call(pool, B, "POST", "orders/", order | {"price": 2})["state"] == "ACTI"
