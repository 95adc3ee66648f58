"""Connections to a PostgreSQL of the tests' own, whose processes are frozen."""

import os
import signal
import threading
from contextlib import ExitStack, closing

import psycopg
import pytest
from django.db import ConnectionHandler, OperationalError

from journal.backends.postgresql import deadline
from journal.backends.postgresql.deadline import statement_limit
from m7site.config import addresses, databases
from tests.support.live import eventually
from tests.support.outside import cluster_programs
from tools.cluster.stores import Postgres
from tools.cluster.supervisor import Supervisor

pytestmark = pytest.mark.processes


@pytest.fixture(scope="module")
def postgres(tmp_path_factory):
    cluster_programs()
    folder = tmp_path_factory.mktemp("frozen")
    server = Postgres(folder / "postgres", password="secret", log=folder / "log", syncs=False)
    with closing(server), closing(Supervisor(print)) as supervisor:
        supervisor.start(server.program)
        yield server
        supervisor.stop(server.program)


@pytest.fixture
def connect(postgres, tmp_path, django_db_blocker, monkeypatch):
    """Gives what a new thread would get: a connection with the project's settings, from a pool that they share."""
    monkeypatch.setattr(deadline, "QUIET_SECONDS", 0.3)
    settings = databases.configure(addresses.database(f"{postgres.url()}?connect_timeout=2"), data_dir=tmp_path)
    handler = ConnectionHandler({"default": {}, "frozen": settings})
    with django_db_blocker.unblock(), ExitStack() as stack:
        stack.callback(handler["frozen"].close_pool)
        yield lambda: stack.enter_context(closing(handler.create_connection("frozen")))


@pytest.fixture
def freeze():
    with ExitStack() as thaws:

        def freeze(pid):
            os.kill(pid, signal.SIGSTOP)
            thaws.callback(os.kill, pid, signal.SIGCONT)

        freeze.thaw = thaws.close
        yield freeze


def ask(database, statement):
    with database.cursor() as cursor:
        cursor.execute(statement)
        return cursor.fetchone()[0]


def back_end(database):
    return ask(database, "SELECT pg_backend_pid()")


def test_a_frozen_connection_is_given_up_logged_and_replaced_with_all_that_are_pooled(connect, freeze, caplog):
    held, kept, *pooled = (connect() for _ in range(6))
    frozen = [back_end(database) for database in (held, kept, *pooled)]
    for database in pooled:
        database.close()
    for pid in frozen:
        freeze(pid)

    with pytest.raises(OperationalError, match=f"process {frozen[0]} is not running the statement"):
        back_end(held)
    held.close()
    kept.close_if_suspect()

    assert {back_end(database) for database in (held, kept, *pooled)}.isdisjoint(frozen)
    assert caplog.text.count("The connection is given up.") == 1


def test_a_request_gets_a_new_connection_in_place_of_a_frozen_one_in_the_pool(connect, freeze):
    earlier = [connect(), connect(), connect()]
    frozen = [back_end(database) for database in earlier]
    for database, pid in zip(earlier, frozen, strict=True):
        database.close()
        freeze(pid)

    assert {back_end(connect()) for _ in range(4)}.isdisjoint(frozen)


def test_a_write_that_was_given_up_does_not_run_after_the_thaw(connect, freeze, postgres):
    with psycopg.connect(postgres.url(), autocommit=True) as admin:
        admin.execute("CREATE TABLE late (number int)")
        freeze(pid := back_end(database := connect()))
        with pytest.raises(OperationalError):
            ask(database, "INSERT INTO late VALUES (1) RETURNING number")

        freeze.thaw()
        eventually(lambda: not admin.execute("SELECT 1 FROM pg_stat_activity WHERE pid = %s", [pid]).fetchall())

        assert admin.execute("SELECT * FROM late").fetchall() == []


def test_a_server_that_is_frozen_whole_is_given_up(connect, freeze, postgres):
    freeze(back_end(database := connect()))
    freeze(postgres.program.process.pid)

    with pytest.raises(OperationalError, match="a new connection gets no answer either"):
        back_end(database)


def test_a_statement_that_is_running_outlasts_the_deadline(connect):
    assert ask(connect(), "SELECT 'done' FROM pg_sleep(1)") == "done"


def test_long_work_and_migrations_outlast_the_usual_limit_of_a_statement(connect, monkeypatch):
    monkeypatch.setattr(deadline, "STATEMENT_SECONDS", 0.1)
    database, slow = connect(), "SELECT 'done' FROM pg_sleep(0.7)"

    with statement_limit(60), statement_limit(0.1):
        assert ask(database, slow) == "done"
    with database.schema_editor(atomic=False):
        assert ask(database, slow) == "done"
    with pytest.raises(OperationalError, match="past the statement's time limit"):
        ask(database, "SELECT pg_sleep(20)")


def test_a_process_that_freezes_in_the_middle_of_a_statement_is_given_up_at_its_limit(connect, freeze):
    database, observer = connect(), connect()
    pid = back_end(database)
    observer.inc_thread_sharing()

    def freeze_once_it_runs():
        eventually(lambda: ask(observer, f"SELECT wait_event = 'PgSleep' FROM pg_stat_activity WHERE pid = {pid}"))
        freeze(pid)

    (freezing := threading.Thread(target=freeze_once_it_runs)).start()
    with statement_limit(1), pytest.raises(OperationalError, match="past the statement's time limit"):
        ask(database, "SELECT pg_sleep(20)")
    freezing.join()
