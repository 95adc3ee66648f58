"""For tests that run `manage.py` as users do."""

import atexit
import shutil
import tempfile
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from urllib.parse import urlencode, urlsplit
from uuid import uuid4

import psycopg

from tests.support.live import open_socket
from tests.support.outside import postgres_url
from tests.support.rig import HOUR
from tools.benchmarks.support import running

DEMO = ("demo", "--no-bots", "--at", "2027-01-12T15:00Z")
SQLITE_FILE = "exchange.sqlite3"

_templates = ExitStack()
atexit.register(_templates.close)


@cache
def _migrated(vendor):
    """Migrating takes longer than most tests, so it is done once. Give the file, or the database's name."""
    folder = Path(_templates.enter_context(tempfile.TemporaryDirectory()))
    env = {"DATABASE_URL": _templates.enter_context(new_postgres_database())} if vendor == "postgresql" else {}
    running.manage(folder, "migrate", env=env).check_returncode()
    return urlsplit(env["DATABASE_URL"]).path[1:] if env else folder / SQLITE_FILE


def with_tables(data_dir):
    if not (data_dir / SQLITE_FILE).exists():
        data_dir.mkdir(exist_ok=True)
        shutil.copy(_migrated("sqlite"), data_dir)


@contextmanager
def new_postgres_database(*, has_tables=False):
    server, name = postgres_url(), f"m7_test_{uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE {_migrated('postgresql') if has_tables else 'DEFAULT'}")
        try:
            yield urlsplit(server)._replace(path=f"/{name}").geturl()
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


class RunningExchange(running.RunningExchange):
    """On SQLite, its tables are there before its first start."""

    def __enter__(self):
        if not (self._env or {}).get("DATABASE_URL"):
            with_tables(self.data_dir)
        return super().__enter__()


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
