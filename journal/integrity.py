"""Checks for damage in the database itself: pages that cannot be read, and indexes that disagree with tables."""

import gzip
import math
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import Error as DatabaseError
from django.db import connection, transaction

from journal.backends.postgresql.deadline import statement_limit
from journal.database import snapshot

REMEDY = "Make a backup now and restore it, which mends an index. If that fails, restore an earlier one."
_ZEROED_BYTES = 1_024
_POSTGRES_INDEXES = """
    SELECT i.indexrelid::regclass::text, coalesce(pg_get_expr(i.indpred, i.indrelid), 'true'), (
        SELECT string_agg(
            pg_get_indexdef(i.indexrelid, k + 1, false) || CASE
                WHEN opcname LIKE '%%pattern_ops' THEN ' USING ~<~'
                WHEN i.indoption[k] & 1 = 1 THEN ' DESC' ELSE '' END,
            ', ' ORDER BY k)
        FROM generate_series(0, i.indnkeyatts - 1) k JOIN pg_opclass c ON c.oid = i.indclass[k])
    FROM pg_index i JOIN pg_class r ON r.oid = i.indexrelid JOIN pg_am a ON a.oid = r.relam
    WHERE i.indrelid = %s::regclass AND i.indisvalid AND a.amname = 'btree' ORDER BY 1
"""
"""This lists each index of a table, with the condition and the order of a query that reads all of it."""


class Damaged(Exception):
    """The database is damaged. The text is a sentence that says where."""

    def __init__(self, place: str, detail: object) -> None:
        words = str(detail).removeprefix("*** in database main ***").strip().partition("\n")[0].rstrip(".")
        super().__init__(f"The database is damaged in {place} ({words}).")


def is_damage(error: BaseException) -> bool:
    """Say whether a statement failed because the database is damaged."""
    cause = error.__cause__ or error
    if isinstance(cause, sqlite3.Error):
        return getattr(cause, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB"))
    return getattr(cause, "sqlstate", None) in ("XX001", "XX002")


def check_everything() -> None:
    """Read every table and index, and compare them. Raise `Damaged` on a fault."""
    if connection.vendor == "sqlite":
        _check_sqlite("integrity_check")
        for table in _tables():
            _check_long_values(table)
        return
    with statement_limit(math.inf), snapshot():
        for table in _tables():
            _check_postgres_table(table)


def check_pages() -> None:
    """Raise `Damaged` if a page of SQLite's file is faulty. This is several times quicker than `check_everything`."""
    _check_sqlite("quick_check")


def _rows(statement: str, *values: str) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(statement, values or None)
        return list(cursor.fetchall())


def _tables() -> list[str]:
    """Give the exchange's tables that exist, as the database may be older than the code or hold others' tables too."""
    with reading("its list of tables"):
        return sorted(connection.introspection.django_table_names(only_existing=True))


@contextmanager
def reading(place: str) -> Iterator[None]:
    """Raise `Damaged`, naming this place, if a query of the block meets damage."""
    try:
        yield
    except DatabaseError as error:
        # PostgreSQL reports much damage, such as a missing part of a long value, as an internal error.
        if is_damage(error) or getattr(error.__cause__, "sqlstate", None) == "XX000":
            raise Damaged(place, error) from None
        raise


def _check_sqlite(pragma: str) -> None:
    def check(place: str, argument: str) -> None:
        with reading(place):
            if (verdict := _rows(f"PRAGMA {pragma}({argument})")[0][0]) != "ok":
                raise Damaged(place, verdict)

    try:
        check("its file", "1")
    except Damaged:
        for table in _tables():  # SQLite names only a page, so look for the table that it belongs to.
            check(f"the table {table} or an index of it", connection.ops.quote_name(table))
        raise


def _check_long_values(table: str) -> None:
    """The last page of a long value has no structure for SQLite to check, so look for a run of zeros in the values."""
    for _, column, kind, *_ in _rows(f"PRAGMA table_info({table})"):
        if kind.lower() in ("text", "blob"):
            value = f'CAST("{column}" AS BLOB)'
            with connection.cursor() as cursor:
                cursor.execute(f"SELECT {value} FROM {table} WHERE instr({value}, zeroblob({_ZEROED_BYTES}))")
                if not all(_is_compressed_whole(content) for (content,) in cursor):
                    raise Damaged(f"the table {table}", f"part of a value in {column} is zeroed")


def _is_compressed_whole(content: bytes) -> bool:
    """Of all that the exchange stores, only compressed data can have a run of zeros, and that has a checksum."""
    try:
        (gzip.decompress if content.startswith(b"\x1f\x8b") else zlib.decompress)(content)
    except (zlib.error, gzip.BadGzipFile, EOFError):
        return False
    return True


def _check_postgres_table(table: str) -> None:
    with reading(f"the table {table}"):
        _rows(f"SELECT count(whole::text) FROM {table} whole")  # The cast reads long values too.
    amcheck = _rows(
        "SELECT oid::regprocedure::text FROM pg_proc"
        " WHERE proname = 'bt_index_check' AND pronargs = 2 AND has_function_privilege(oid, 'EXECUTE')"
    )
    for index, condition, order in _rows(_POSTGRES_INDEXES, table):
        with reading(place := f"the index {index} or its table {table}"):
            rows = f"SELECT 1 FROM {table} WHERE {condition}"
            stored = _count(rows, without=("indexscan", "indexonlyscan", "bitmapscan"))
            indexed = _count(f"{rows} ORDER BY {order}", without=("seqscan", "bitmapscan", "sort", "incremental_sort"))
            if stored != indexed:
                raise Damaged(place, f"the table has {stored:,} rows and the index {indexed:,}")
            if amcheck:
                _rows(f"SELECT {amcheck[0][0].partition('(')[0]}(%s::regclass, true)", index)


def _count(query: str, *, without: tuple[str, ...]) -> int:
    """Count a query's rows while the planner avoids these ways of finding them."""
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("; ".join(["SET LOCAL jit = off", *(f"SET LOCAL enable_{way} = off" for way in without)]))
        cursor.execute(f"SELECT count(*) FROM ({query} OFFSET 0) found")
        count: int = cursor.fetchone()[0]
        transaction.set_rollback(True)  # This takes the settings back.
    return count
