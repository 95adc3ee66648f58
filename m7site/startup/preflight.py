"""What a command makes sure of before it changes anything."""

import os
import re
import sqlite3
import tempfile
from contextlib import suppress
from pathlib import Path

import psycopg
from django.conf import settings
from django.core.management import CommandError
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from psycopg.rows import TupleRow

from base.data_dir import SECRET_FILES, make_private
from journal import integrity
from journal.backends.postgresql.deadline import WatchedConnection
from journal.models import IS_COPY, Head
from m7site.config.databases import TIME_OUT_SECONDS

OLDEST_SQLITE = (3, 33)
"""It is the first with UPDATE … FROM."""
SQLITE_SUFFIXES = ("", "-wal", "-shm", ".migrating", ".serving")


def check_data_folder() -> None:
    try:
        settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=settings.DATA_DIR).close()
    except OSError as error:
        raise CommandError(
            f"Cannot write to the data folder {settings.DATA_DIR} ({error.strerror}); set M7_DATA_DIR to another."
        ) from None


def connect_postgres() -> psycopg.Connection[TupleRow]:
    """A connection outside the pool, which would keep trying and then report only that it had waited."""
    parameters = {**connection.get_connection_params(), "autocommit": True}
    try:
        return WatchedConnection.connect(**parameters)
    except (psycopg.Error, UnicodeError) as error:
        raise CommandError(f"Cannot connect to the database in DATABASE_URL: {_cause(error)}.") from None


def _cause(error: Exception) -> str:
    """libpq reports each address that it tried, with hints on lines of their own."""
    first = str(error).partition("\n")[0].removeprefix("connection failed: ").removeprefix("connection is bad: ")
    return re.sub(r"\s*FATAL:\s+", " ", first).rstrip(". ")


def has_database() -> bool:
    """Asks without making SQLite's file."""
    return connection.vendor != "sqlite" or Path(connection.settings_dict["NAME"]).exists()


def _check_sqlite_version() -> None:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise CommandError(
            f"This Python has SQLite {'.'.join(map(str, sqlite3.sqlite_version_info))}, and m7site needs "
            f"{'.'.join(map(str, OLDEST_SQLITE))} or later; use a newer Python, or PostgreSQL in DATABASE_URL."
        )


def _check_postgres_settings(session: psycopg.Connection[TupleRow]) -> None:
    """The URL's own options can override ours, and a pooler such as PgBouncer can drop them."""
    names = [*TIME_OUT_SECONDS, "synchronous_commit"]
    rows = session.execute("SELECT name, setting, current_setting(name) FROM pg_settings WHERE name = ANY(%s)", [names])
    for name, value, shown in sorted(rows):
        if seconds := TIME_OUT_SECONDS.get(name):
            needed, is_met = f"{seconds}s", 0 < int(value) <= seconds * 1_000
        else:
            needed, is_met = "on", value in ("on", "remote_apply")
        if not is_met:
            raise CommandError(
                f"PostgreSQL has {name} = {shown} where m7site needs {needed}; take it out of the options in "
                f"DATABASE_URL or, behind a pooler, run ALTER ROLE CURRENT_USER SET {name} = '{needed}'."
            )


def _make_files_private() -> None:
    """Files that an earlier version stored, or that were copied here, may be open to others."""
    paths = [settings.DATA_DIR / name for name in SECRET_FILES]
    if connection.vendor == "sqlite":
        paths += [Path(f"{Path(connection.settings_dict['NAME']).resolve()}{suffix}") for suffix in SQLITE_SUFFIXES]
    for path in paths:
        try:
            make_private(path)
        except OSError as error:
            raise CommandError(f"Cannot make {path} private ({error.strerror}); run this as its owner.") from None


def check_copys_settings() -> None:
    """A sandbox copy must not take a real exchange's work from its Redis or broker, or sign anything with its key."""
    if settings.REDIS_URL:
        raise CommandError("A sandbox copy uses no Redis, and REDIS_URL may name the real exchange's. Unset it.")
    if settings.AMQP_URL:
        raise CommandError("A sandbox copy has --amqp, and AMQP_URL may name the real exchange's broker. Unset it.")
    if os.environ.get("SECRET_KEY"):
        raise CommandError("A sandbox copy makes its own key, and SECRET_KEY may be the real exchange's. Unset it.")


def check_database() -> None:
    """The database is usable and private, and no later version has migrated it."""
    if connection.vendor == "sqlite":
        _check_sqlite_version()
    elif connection.connection is None:
        with connect_postgres() as session:
            _check_postgres_settings(session)
    _make_files_private()
    if not has_database():
        return
    loader = MigrationLoader(connection)
    replaced = {key for migration in loader.disk_migrations.values() for key in migration.replaces}
    if unknown := loader.applied_migrations.keys() - loader.disk_migrations.keys() - replaced:
        raise CommandError(
            f"The database is newer than this version of m7site (it has the migration {'.'.join(max(unknown))}); "
            "install the version that last ran on it."
        )
    if ("journal", "0001_initial") in loader.applied_migrations:
        # Nothing runs on a damaged head, but `verify` must get far enough to name it.
        with suppress(integrity.Damaged), integrity.reading("its head"):
            if IS_COPY in (Head.objects.values_list("counters", flat=True).first() or {}):
                check_copys_settings()
