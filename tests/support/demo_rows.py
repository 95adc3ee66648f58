"""Founding the demo takes half a second, so it is done once for each start, and its rows are copied after that."""

import json
from copy import deepcopy
from datetime import date, time

from django.apps import apps
from django.core.management.color import no_style
from django.db import connection, transaction

from sandbox.demo import market

_founded = {}


def found(journal):
    """Fill an empty database as `market.create` does, and give the logins."""
    start = journal.clock.now()
    models = [m for m in apps.get_models(include_auto_created=True) if not m.__module__.startswith("django.")]
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":  # Emptying the tables after a test with a server leaves their last ids here.
            cursor.execute("DELETE FROM sqlite_sequence")
        if start not in _founded:
            _reset_sequences(cursor, models)  # PostgreSQL does not roll back those that an earlier test has used.
            logins = market.create(journal)
            tables = {model: _rows(cursor, model._meta.db_table) for model in models}
            _founded[start] = logins, tables, journal.refresh()
        else:
            logins, tables, references = _founded[start]
            _insert(cursor, tables)
            journal._publish(references)  # They are never changed, only replaced, so tests can share them.
            market.logins_path().write_text(json.dumps(logins))
    return deepcopy(logins)


def _rows(cursor, table):
    cursor.execute(f"SELECT * FROM {table}")
    return [[str(value) if isinstance(value, time | date) else value for value in row] for row in cursor.fetchall()]


@transaction.atomic
def _insert(cursor, tables):
    for model, rows in tables.items():
        if rows:
            cursor.executemany(f"INSERT INTO {model._meta.db_table} VALUES ({', '.join(['%s'] * len(rows[0]))})", rows)
    _reset_sequences(cursor, tables)


def _reset_sequences(cursor, models):
    for statement in connection.ops.sequence_reset_sql(no_style(), models):
        cursor.execute(statement)
