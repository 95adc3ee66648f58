"""For tests that run `manage.py` as users do."""

from contextlib import contextmanager
from urllib.parse import urlencode, urlsplit
from uuid import uuid4

import psycopg

from tests.support.live import open_socket
from tests.support.outside import postgres_url
from tests.support.rig import HOUR

DEMO = ("demo", "--no-bots", "--at", "2027-01-12T15:00Z")


@contextmanager
def new_postgres_database():
    server, name = postgres_url(), f"m7_test_{uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield urlsplit(server)._replace(path=f"/{name}").geturl()
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def call(exchange, user, method, path, body=None):
    with exchange.client(user) as client:
        answer = client.request(method, path, json=body)
    assert answer.is_success, (method, path, answer.status_code, answer.text)
    return answer.json()


def everything(exchange, user, path, **filters):
    rows, path = [], f"{path}?{urlencode(filters | {'page_size': 1_000})}"
    while path:
        page = call(exchange, user, "GET", path)
        rows, path = rows + page["results"], page["next"]
    return rows


def last_hour(exchange):
    return call(exchange, "OPERATOR", "GET", f"contracts/?product={HOUR}&state=open")["results"][-1]["id"]


def lift_rules(exchange, *members):
    for member in members:
        call(exchange, "OPERATOR", "PUT", f"members/{member}/throttling/", {})


def socket_to(stack, exchange, user):
    return open_socket(stack, exchange.url, {"Authorization": f"Bearer {exchange.logins[user]['token']}"})


def assert_verified(exchange):
    verified = exchange.manage("verify")
    assert (verified.returncode, verified.stdout.startswith("Verified")) == (0, True), verified
