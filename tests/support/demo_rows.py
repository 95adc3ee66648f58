"""The tests' database holds the demo between tests, so a test's transaction starts from it and is rolled back to it.

Founding the demo takes half a second, so it is done once for each start, and its rows are copied after that.
"""

from datetime import date, time
from typing import NamedTuple

from django.apps import apps
from django.core.management.color import no_style
from django.db import connection, transaction

from base import services
from journal.memory import References
from sandbox.demo import market
from stream.instruments import Announcer


class Founded(NamedTuple):
    logins: dict
    tables: dict
    references: References
    announcer: Announcer

    def hand_over(self, turn):
        """Pass on which instruments the founding has announced. Finding that out again is half of a rig's start."""
        own = turn.live_state(Announcer)
        own._told, own._checked = dict(self.announcer._told), self.announcer._checked


class DemoRows:
    def __init__(self):
        self.founded = {}
        self._start = None
        self._sequences = ""

    def hold(self, rig):
        """Commit the demo as `market.create` makes it at this rig's time, unless the database holds that already."""
        start = rig.clock.now()
        if start != self._start:
            self.clear()
            if start in self.founded:
                _insert(self.founded[start].tables)
            else:
                self.founded[start] = _found(rig)
            self._start, self._sequences = start, _restart_sequences()
        elif self._sequences:  # PostgreSQL does not roll back the ids that an earlier test has taken.
            with connection.cursor() as cursor:
                cursor.execute(self._sequences)

    def clear(self):
        """Empty the tables. On PostgreSQL this is several times quicker than Django's `flush`, which truncates them."""
        assert not connection.in_atomic_block, "use the fixture `db` in place of the mark `django_db`"
        self._start = None
        with transaction.atomic(), connection.cursor() as cursor:
            for table in _tables() + ["sqlite_sequence"] * (connection.vendor == "sqlite"):
                cursor.execute(f"DELETE FROM {table}")


demo_rows = DemoRows()


def _tables():
    return [model._meta.db_table for model in apps.get_models(include_auto_created=True)]


def _found(rig):
    _restart_sequences()
    services.use(rig)
    try:
        logins = market.create(rig.journal)
        with rig.journal.turn() as turn:
            announcer = turn.live_state(Announcer)
    finally:
        services.use(None)
    return Founded(logins, {table: _rows(table) for table in _tables()}, rig.journal.refresh(), announcer)


def _rows(table):
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT * FROM {table}")
        return [[str(value) if isinstance(value, time | date) else value for value in row] for row in cursor.fetchall()]


@transaction.atomic
def _insert(tables):
    with connection.cursor() as cursor:
        for table, rows in tables.items():
            if rows and connection.vendor == "sqlite":
                cursor.executemany(f"INSERT INTO {table} VALUES ({', '.join(['%s'] * len(rows[0]))})", rows)
            elif rows:
                with cursor.copy(f"COPY {table} FROM STDIN") as copy:
                    for row in rows:
                        copy.write_row(row)


def _restart_sequences():
    """Let PostgreSQL's ids go on after the stored rows. Give one statement that takes them back to that point."""
    if connection.vendor == "sqlite":
        return ""
    with connection.cursor() as cursor:
        cursor.execute(
            "".join(connection.ops.sequence_reset_sql(no_style(), apps.get_models(include_auto_created=True)))
        )
        cursor.execute("SELECT sequencename, last_value FROM pg_sequences")
        settings = [f"setval('{name}', {last or 1}, {last is not None})" for name, last in cursor.fetchall()]
    return f"SELECT {', '.join(settings)}"
