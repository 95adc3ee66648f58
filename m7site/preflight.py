"""What a command makes sure of before it changes anything."""

import re
import tempfile
from pathlib import Path

import psycopg
from django.conf import settings
from django.core.management import CommandError
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from psycopg.rows import TupleRow

CONNECT_SECONDS = 5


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
    parameters = {"connect_timeout": CONNECT_SECONDS, **connection.get_connection_params(), "autocommit": True}
    try:
        return psycopg.connect(**parameters)
    except (psycopg.Error, UnicodeError) as error:
        raise CommandError(f"Cannot connect to the database in DATABASE_URL: {_cause(error)}.") from None


def _cause(error: Exception) -> str:
    """libpq reports each address that it tried, with hints on lines of their own."""
    first = str(error).partition("\n")[0].removeprefix("connection failed: ").removeprefix("connection is bad: ")
    return re.sub(r"\s*FATAL:\s+", " ", first).rstrip(". ")


def has_database() -> bool:
    """Asks without making SQLite's file."""
    return connection.vendor != "sqlite" or Path(connection.settings_dict["NAME"]).exists()


def check_database() -> None:
    """It answers, and no later version has migrated it."""
    if connection.vendor == "postgresql" and connection.connection is None:
        connect_postgres().close()
    if not has_database():
        return
    loader = MigrationLoader(connection)
    replaced = {key for migration in loader.disk_migrations.values() for key in migration.replaces}
    if unknown := loader.applied_migrations.keys() - loader.disk_migrations.keys() - replaced:
        raise CommandError(
            f"The database is newer than this version of m7site (it has the migration {'.'.join(max(unknown))}); "
            "install the version that last ran on it."
        )
