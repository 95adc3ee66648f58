"""Rows out of and into the tables of any version, as its migrations describe them."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any, TypeAlias
from uuid import UUID

import msgspec
from django.apps.registry import Apps
from django.core.management.color import no_style
from django.db import connection, models
from django.db.migrations.loader import MigrationLoader

from operations.backup.archive import Rows

Migration: TypeAlias = tuple[str, str]
Tables: TypeAlias = dict[str, type[models.Model]]

BATCH_ROWS = 2_000
BULKY = ("BinaryField",)
SMALL_BATCHES = {"auctions_bidversion": 50, "auctions_linearorder": 50}
"""A row of these tables can have megabytes, and a batch must fit in one line of the file."""
LEFT_OUT = ("auth", "contenttypes", "logins.session", "logins.signingkey", "stream.consumer")
"""Django's own are not used. A session that has been ended since must not come back, and the secret key may be new."""
_TYPES: dict[str, Any] = {
    "BinaryField": bytes,
    "DateField": date,
    "DateTimeField": datetime,
    "DurationField": timedelta,
    "JSONField": Any,
    "TimeField": time,
    "UUIDField": UUID,
}
"""The kinds of column whose values JSON does not give back as a database takes them."""


def after(migrations: Collection[Migration]) -> Tables:
    return of(MigrationLoader(None).project_state(list(migrations)).apps)


def of(apps: Apps) -> Tables:
    return {
        model._meta.db_table: model
        for model in apps.get_models(include_auto_created=True)
        if model._meta.app_label not in LEFT_OUT and model._meta.label_lower not in LEFT_OUT
    }


def read(tables: Tables) -> Iterator[Rows]:
    """Call it in a snapshot."""
    for name, model in sorted(tables.items()):
        fields = model._meta.concrete_fields
        columns = [field.attname for field in fields]
        has_files = name == "auctions_result" or any(field.get_internal_type() in BULKY for field in fields)
        size = 1 if has_files else SMALL_BATCHES.get(name, BATCH_ROWS)
        rows = model._base_manager.values_list(*columns).iterator(size)
        while batch := list(islice(rows, size)):
            yield Rows(name, columns, batch)


def load(tables: Tables, batches: Iterable[Rows]) -> None:
    """Call it in a transaction, at whose end the references between the rows are checked."""
    insert(tables, batches)
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), list(tables.values())):
            cursor.execute(statement)
    connection.check_constraints()


def insert(tables: Tables, batches: Iterable[Rows]) -> None:
    """Add the rows, and leave the sequences as they are."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SET CONSTRAINTS ALL DEFERRED")  # A migration in this transaction has made some immediate.
        for batch in batches:
            _insert(cursor, tables[batch.table], batch)


def _insert(cursor: Any, model: type[models.Model], batch: Rows) -> None:
    field_of = {field.attname: field for field in model._meta.concrete_fields}
    fields = [field_of[name] for name in batch.columns]
    database = cursor.db
    for index, field in enumerate(fields):
        if kind := _TYPES.get(field.get_internal_type()):
            for row in batch.rows:
                if row[index] is not None:
                    row[index] = field.get_db_prep_save(msgspec.convert(row[index], kind), database)
    target = f"{model._meta.db_table} ({', '.join(database.ops.quote_name(field.column) for field in fields)})"
    if database.vendor == "postgresql":
        with database.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
            for row in batch.rows:
                copy.write_row(row)
    else:
        cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(fields))})", batch.rows)
