"""This module empties tables within one transaction, in a time that hardly depends on what they hold."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from django.db import OperationalError, connection, transaction
from psycopg.errors import LockNotAvailable

from base.errors import UNAVAILABLE

LARGE_BYTES = 256 * 1_024
"""PostgreSQL truncates a larger table. Deleting from a smaller one is quicker, and waits for no reader."""
LOCK_MILLISECONDS = 200
"""This is below PostgreSQL's `deadlock_timeout`, so the reset backs off before a reader is failed."""
READERS_SECONDS = 3.0


@contextmanager
def emptied(tables: Collection[str], *, never_truncated: Collection[str]) -> Iterator[None]:
    """Run the block in the transaction that has emptied the tables, and check the references at its end.

    Truncating a table empties those that refer to it, so `never_truncated` must name all that other tables refer to.
    """
    with _without_row_by_row_work(), transaction.atomic(), connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT FROM journal_head FOR UPDATE")  # A command such as `create_token` takes turns.
            _truncate_large([table for table in tables if table not in never_truncated])
        for table in tables:
            cursor.execute(f"DELETE FROM {table}")
        yield
        connection.check_constraints()


@contextmanager
def _without_row_by_row_work() -> Iterator[None]:
    """SQLite drops a table's pages at once only if it checks no references. Some builds also overwrite each page."""
    if connection.vendor != "sqlite":
        yield
        return
    with connection.constraint_checks_disabled(), connection.cursor() as cursor:
        (overwrites,) = cursor.execute("PRAGMA secure_delete").fetchone()
        cursor.execute("PRAGMA secure_delete = OFF")
        try:
            yield
        finally:
            cursor.execute(f"PRAGMA secure_delete = {overwrites}")


def _truncate_large(tables: list[str]) -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT t FROM unnest(%s::text[]) t WHERE pg_relation_size(t) > %s", [tables, LARGE_BYTES])
        if not (large := [table for (table,) in cursor.fetchall()]):
            return
        connection.check_constraints()  # No table is truncated while a check of its rows is pending.
        ends_at = time.monotonic() + READERS_SECONDS
        while not _try_to_truncate(large):
            if time.monotonic() > ends_at:
                raise UNAVAILABLE(cause="a long read, such as an export, is under way")


def _try_to_truncate(tables: list[str]) -> bool:
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(f"SET LOCAL lock_timeout = {LOCK_MILLISECONDS}")
            cursor.execute(f"TRUNCATE {', '.join(tables)} CASCADE")
            cursor.execute("SET LOCAL lock_timeout TO DEFAULT")
    except OperationalError as error:
        if not isinstance(error.__cause__, LockNotAvailable):
            raise
        return False
    return True
