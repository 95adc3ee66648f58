import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing

import psycopg
import pytest
from django.core.management import call_command
from django.db.migrations.state import ProjectState

from operations.first_migration import quick_if_empty
from tests.support.processes import SQLITE_FILE, new_postgres_database, with_tables
from tools.benchmarks.support.running import MANAGE, environment

BY_DJANGO_ALONE = """
import django
from django.core.management import call_command
from django.core.management.commands.migrate import Command

django.setup()
call_command(Command(), verbosity=0)
"""
POSTGRES_SCHEMA = """
SELECT concat_ws(' ', attrelid::regclass, attnum, attname, format_type(atttypid, atttypmod), attnotnull, attidentity,
                 attcollation, pg_get_expr(adbin, adrelid))
  FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
  LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
 WHERE relnamespace = 'public'::regnamespace
UNION SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'
UNION SELECT concat_ws(' ', conrelid::regclass, conname, pg_get_constraintdef(oid)) FROM pg_constraint
"""


def test_the_migrations_match_the_models(db, capsys):
    call_command("makemigrations", check=True, dry_run=True)

    assert "No changes detected" in capsys.readouterr().out


def migrate_by_django_alone(folder, **settings):
    env = environment(folder, {"DJANGO_SETTINGS_MODULE": "m7site.settings", **settings})
    subprocess.run([sys.executable, "-c", BY_DJANGO_ALONE], cwd=MANAGE.parent, env=env, check=True)


@pytest.mark.processes
def test_the_quick_first_migration_makes_djangos_own_schema_on_sqlite(tmp_path):
    def schema(folder):
        with closing(sqlite3.connect(folder / SQLITE_FILE)) as database:
            return set(database.execute("SELECT name, sql FROM sqlite_master"))

    with_tables(tmp_path / "quick")
    migrate_by_django_alone(tmp_path / "plain")

    assert schema(tmp_path / "quick") == schema(tmp_path / "plain")
    assert "trading_order" in dict(schema(tmp_path / "quick"))


@pytest.mark.processes
def test_the_quick_first_migration_makes_djangos_own_schema_on_postgresql(tmp_path):
    def schema(url):
        with psycopg.connect(url) as database:
            return {line for (line,) in database.execute(POSTGRES_SCHEMA)}

    with ExitStack() as stack:
        quick, plain = (stack.enter_context(new_postgres_database(has_tables=has)) for has in (True, False))
        migrate_by_django_alone(tmp_path, DATABASE_URL=plain)

        assert schema(quick) == schema(plain)
        assert any(line.startswith("trading_order 1 ") for line in schema(quick))


def test_a_database_that_has_tables_is_migrated_in_djangos_own_way(db):
    with quick_if_empty():
        assert ProjectState.reload_model.__module__ == ProjectState.__module__
