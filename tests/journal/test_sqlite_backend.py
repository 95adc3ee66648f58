import os
import sqlite3
from contextlib import closing

import pytest
from django.db import ConnectionHandler

from journal.backends.sqlite import log
from m7site.config import addresses, databases

ROW = bytes(100_000)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "exchange.sqlite3"


@pytest.fixture
def database(tmp_path, django_db_blocker, monkeypatch):
    """A connection with the project's settings, whose log is due for a checkpoint after about five rows."""
    monkeypatch.setattr(log, "CHECKPOINT_BYTES", 500_000)
    monkeypatch.setattr(log, "RETRY_BYTES", 250_000)
    settings = databases.configure(addresses.database("sqlite://"), data_dir=tmp_path)
    umask = os.umask(0o022)
    with django_db_blocker.unblock(), closing(ConnectionHandler({"default": settings})["default"]) as database:
        database.cursor().execute("CREATE TABLE rows (body BLOB)")
        yield database
    os.umask(umask)


def insert(database, count, *, in_transactions=False):
    cursor = database.cursor()
    for _ in range(count):
        if in_transactions:
            cursor.execute("BEGIN IMMEDIATE")
        cursor.execute("INSERT INTO rows VALUES (%s)", [ROW])
        database.commit()


def log_bytes(file):
    return file.with_name(f"{file.name}-wal").stat().st_size


def other_connection(file):
    return closing(sqlite3.connect(file, timeout=0, isolation_level=None))


def test_a_connection_syncs_fully_and_never_checkpoints_by_itself(database):
    pragmas = {"journal_mode": "wal", "synchronous": 2, "fullfsync": 1, "wal_autocheckpoint": 0}

    assert {name: database.cursor().execute(f"PRAGMA {name}").fetchone()[0] for name in pragmas} == pragmas


def test_a_new_database_and_its_log_are_private_in_a_folder_that_existed(database, tmp_path):
    assert [file.stat().st_mode & 0o777 for file in tmp_path.iterdir()] == [0o600] * 3


@pytest.mark.parametrize("in_transactions", [False, True])
def test_a_writer_keeps_the_log_short_and_nobody_can_write_during_its_checkpoints(database, file, in_transactions):
    refusals = []

    def try_to_write(statement):
        if "wal_checkpoint" in statement:
            try:
                other.execute("BEGIN IMMEDIATE").execute("ROLLBACK")
                refusals.append(None)
            except sqlite3.OperationalError as error:
                refusals.append(str(error))

    with other_connection(file) as other:
        database.connection.set_trace_callback(try_to_write)
        insert(database, 30, in_transactions=in_transactions)

    assert set(refusals) == {"database is locked"}
    assert log_bytes(file) < 700_000


def test_no_checkpoint_runs_while_another_connection_writes_and_the_next_makes_up_for_it(database, file):
    insert(database, 5)
    before = file.stat().st_size

    with other_connection(file) as other:
        other.execute("BEGIN IMMEDIATE")
        database.checkpoint_if_due()
        assert file.stat().st_size == before
    database.checkpoint_if_due()

    assert file.stat().st_size > 5 * len(ROW)


def test_a_long_reader_holds_up_no_writer_and_the_log_shrinks_after_it(database, file):
    with other_connection(file) as reader:
        reader.execute("BEGIN").execute("SELECT * FROM rows").fetchall()
        insert(database, 20)
        assert log_bytes(file) > 20 * len(ROW)

    insert(database, 5)

    assert log_bytes(file) < 700_000
