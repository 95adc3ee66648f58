"""This module reads, locks and writes the head row. Through the ORM, each of those would cost more than an order."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec
from django.db import connections

from journal.models import Head
from journal.table import Table

_CHANGING = ("id", "seq", "token", "at", "reference_version", "counters", "is_sandbox")
_ROW = Table(Head, _CHANGING)
_COLUMNS = ", ".join(field.attname for field in Head._meta.concrete_fields)


def read() -> Head | None:
    database = connections["default"]
    with database.cursor() as cursor:
        cursor.execute(f"SELECT {_COLUMNS} FROM journal_head")
        values = cursor.fetchone()
    return _head_of(values, database.vendor) if values else None


def lock() -> tuple[Head, datetime | None]:
    """Lock the head row. Give it, and the database's real time if the database has a clock of its own."""
    database = connections["default"]
    with database.cursor() as cursor:
        if database.vendor == "postgresql":
            cursor.execute(f"SELECT *, clock_timestamp() FROM (SELECT {_COLUMNS} FROM journal_head FOR UPDATE) held")
        else:  # BEGIN IMMEDIATE has locked the whole file.
            cursor.execute(f"SELECT {_COLUMNS}, NULL FROM journal_head")
        *values, real_time = cursor.fetchone()
    return _head_of(values, database.vendor), real_time


def _head_of(values: Sequence[Any], vendor: str) -> Head:
    head = Head.from_db("default", _COLUMNS.split(", "), values)
    head.counters = msgspec.json.decode(head.counters)
    if vendor != "postgresql":  # SQLite knows no zones and no durations.
        instants = head.at, head.clock_set_to, head.clock_stands_at
        head.at, head.clock_set_to, head.clock_stands_at = (at and at.replace(tzinfo=UTC) for at in instants)  # type: ignore[assignment]
        head.clock_offset = timedelta(microseconds=head.clock_offset)  # type: ignore[arg-type]
    return head


def lock_holders() -> list[int]:
    """Give the PostgreSQL processes that have held or awaited the row's lock for longer than any turn should."""
    database = connections["default"]
    if database.vendor != "postgresql":
        return []
    with database.cursor() as cursor:
        cursor.execute(
            "SELECT DISTINCT pid FROM pg_locks JOIN pg_stat_activity USING (pid)"
            " WHERE datname = current_database() AND relation = 'journal_head'::regclass AND mode = 'RowShareLock'"
            " AND xact_start < clock_timestamp() - current_setting('lock_timeout')::interval ORDER BY pid"
        )
        return [pid for (pid,) in cursor.fetchall()]


def store(head: Head) -> None:
    _ROW.amend([tuple(getattr(head, name) for name in _CHANGING)])
