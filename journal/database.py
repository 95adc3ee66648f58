"""Where SQLite and PostgreSQL differ: consistent reads, long turns and lists of values."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection, transaction

from journal.backends.postgresql.deadline import statement_limit

SNAPSHOT_STATEMENT_SECONDS = 3_600.0
"""Reports and exports read from snapshots, and PostgreSQL may work for long on one of their statements."""


@contextmanager
def snapshot() -> Iterator[None]:
    """Let several queries see one committed state, without holding up a turn."""
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "postgresql":
        with statement_limit(SNAPSHOT_STATEMENT_SECONDS), transaction.atomic():
            with connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
                # This time-out evicts a stuck holder of the lock, and a reader holds none.
                cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
            yield
    else:
        # The configured IMMEDIATE would take the write lock.
        connection.ensure_connection()
        sqlite: Any = connection
        configured, sqlite.transaction_mode = sqlite.transaction_mode, "DEFERRED"
        try:
            with transaction.atomic():
                yield
        finally:
            sqlite.transaction_mode = configured


def keep_alive() -> None:
    """Show PostgreSQL that a long turn is not stuck, so that it does not end the connection."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")


def checkpoint() -> None:
    """Checkpoint SQLite's write-ahead log if it is long, so that the next writer does not have to."""
    sqlite: Any = connection
    sqlite.checkpoint_if_due()


def drop_suspect_connection() -> None:
    """Take a new connection to PostgreSQL if another of this process has been given up since this one was opened."""
    if connection.vendor == "postgresql":
        postgresql: Any = connection
        postgresql.close_if_suspect()


def among(column: str) -> str:
    """Give the SQL condition that a text column has one of the values in a parameter, which is a JSON array."""
    source = "jsonb_array_elements_text(%s::jsonb)" if connection.vendor == "postgresql" else "json_each(%s)"
    return f"{column} IN (SELECT value FROM {source})"
