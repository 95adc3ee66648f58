"""Where SQLite and PostgreSQL differ: consistent reads, long turns and lists of values."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection, transaction


@contextmanager
def snapshot() -> Iterator[None]:
    """Let several queries see one committed state, without holding up a turn."""
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "postgresql":
        with transaction.atomic():
            with connection.cursor() as cursor:
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
                # That time-out evicts a stuck holder of the lock, and a reader holds none.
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
    """Show PostgreSQL that a long turn is not stuck, or it would evict it."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")


def checkpoint() -> None:
    """Copy SQLite's write-ahead log into its file beside the turns. Or every so often a commit would do all of that."""
    with connection.cursor() as cursor:
        cursor.execute("PRAGMA wal_checkpoint(PASSIVE)")


def among(column: str) -> str:
    """A condition that a text column has one of the values in a parameter, which is a JSON array."""
    source = "jsonb_array_elements_text(%s::jsonb)" if connection.vendor == "postgresql" else "json_each(%s)"
    return f"{column} IN (SELECT value FROM {source})"
