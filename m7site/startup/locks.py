"""Locks between an exchange's processes, which end with the process that holds them.

On PostgreSQL each is an advisory lock on a connection of its own. Beside SQLite it is a transaction on an empty
database, which is a file lock that works on every system.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from pathlib import Path

import psycopg
from django.conf import settings
from django.core.management import CommandError
from django.db import connection
from psycopg.rows import TupleRow

from journal.backends.postgresql.deadline import statement_limit
from journal.backends.sqlite.base import create_private
from m7site.startup.preflight import connect_postgres

KEYS = {"migrating": 0x6D37_0001, "serving": 0x6D37_0002}
MIGRATION_WAIT_SECONDS = 3_600.0
SERVER_WAIT_SECONDS = 2.0
"""PostgreSQL takes a moment to see that a predecessor has gone."""
CHECK_SECONDS = 5.0


def migrating() -> AbstractContextManager[None]:
    """Wait for any other process that is migrating."""
    busy = "Another process has been migrating this database for an hour; start this one when it has finished."
    return _held("migrating", is_shared=False, seconds=MIGRATION_WAIT_SECONDS, busy=busy)


def serving() -> AbstractContextManager[None]:
    """A server without Redis counts throttling load alone, and takes every other's sockets for lost."""
    is_shared = bool(settings.REDIS_URL) and connection.vendor == "postgresql"
    busy = (
        "Another server is running on this database; stop it, "
        "or give both PostgreSQL in DATABASE_URL and the same Redis in REDIS_URL."
    )
    return _held("serving", is_shared=is_shared, seconds=SERVER_WAIT_SECONDS, busy=busy)


@contextmanager
def _held(name: str, *, is_shared: bool, seconds: float, busy: str) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            if connection.vendor == "postgresql":
                stack.enter_context(closing(_AdvisoryLock(KEYS[name], is_shared=is_shared, seconds=seconds)))
            else:
                path = Path(f"{Path(connection.settings_dict['NAME']).resolve()}.{name}")
                create_private(path)
                file = stack.enter_context(closing(sqlite3.connect(path, timeout=seconds, isolation_level=None)))
                file.execute("PRAGMA journal_mode=OFF")
                file.execute("BEGIN EXCLUSIVE")
        except psycopg.errors.LockNotAvailable:
            raise CommandError(busy) from None
        except (psycopg.Error, sqlite3.Error) as error:
            if isinstance(error, sqlite3.Error) and error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise CommandError(busy) from None
            raise CommandError(f"Cannot use the database: {str(error).splitlines()[0].rstrip('.')}.") from None
        yield


class _AdvisoryLock:
    """Taken again when its connection is lost, as in a restart of PostgreSQL."""

    def __init__(self, key: int, *, is_shared: bool, seconds: float) -> None:
        self._statements = (
            f"SET lock_timeout = {round(seconds * 1_000)}; SET statement_timeout = 0;"
            # So that the lock of a machine that has vanished is free within half a minute.
            "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;"
            f"SET tcp_user_timeout = 25000; SELECT pg_advisory_lock{'_shared' if is_shared else ''}({key})"
        )
        self._wait_seconds = seconds
        self._closed = threading.Event()
        self._session = self._take()
        self._thread = threading.Thread(target=self._keep, name="lock", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join(timeout=1)

    def _take(self) -> psycopg.Connection[TupleRow]:
        session = connect_postgres()
        try:
            with statement_limit(self._wait_seconds + CHECK_SECONDS):
                session.execute(self._statements)
        except BaseException:
            session.close()
            raise
        return session

    def _keep(self) -> None:
        while not self._closed.wait(CHECK_SECONDS):
            try:
                self._session.execute("SELECT 1")
            except psycopg.Error:
                self._session.close()
                with suppress(CommandError, psycopg.Error):
                    self._session = self._take()
        self._session.close()
