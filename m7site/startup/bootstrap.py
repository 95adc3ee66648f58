"""The commands check and migrate their database with these functions."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.core.management import CommandError, call_command
from django.core.management.commands.migrate import Command as MigrateCommand
from django.db import Error as DatabaseError
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from base.errors import Refusal
from journal.integrity import is_damage
from m7site.startup import locks, preflight
from members.models import User
from operations.first_migration import quick_if_empty


@contextmanager
def plain_errors() -> Iterator[None]:
    """End a command with one sentence where the cause is not a bug."""
    try:
        yield
    except Refusal as refusal:
        raise CommandError(refusal.message) from None
    except DatabaseError as error:
        if is_damage(error):
            raise CommandError(f"The database is damaged; `{settings.PROGRAM} verify` says where.") from None
        raise CommandError(f"Cannot use the database: {' '.join(str(error).split())}") from None
    except OSError as error:
        raise CommandError(f"Cannot use {error.filename or 'a file'}: {error.strerror}.") from None


def is_migrated() -> bool:
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


@contextmanager
def migration_lock() -> Iterator[None]:
    if connection.vendor == "sqlite":
        preflight.check_data_folder()
    with locks.migrating():
        preflight.check_database()
        yield


@contextmanager
def migrated() -> Iterator[None]:
    """Migrate, and run the block, while processes that started at the same time wait."""
    with migration_lock():
        if not is_migrated():
            with quick_if_empty():
                call_command(MigrateCommand(), verbosity=0, skip_checks=True)
        yield


def migrate() -> None:
    """Bring an existing exchange up to date. The lock is taken only if a migration is due."""
    if not is_migrated():
        with migrated():
            pass


def is_founded() -> bool:
    """Say whether the database holds an exchange.

    Every command asks this first, so it also refuses a database that this version cannot use.
    """
    preflight.check_database()
    if not preflight.has_database():
        return False
    return User._meta.db_table in connection.introspection.table_names() and User.objects.exists()


def require_founded() -> None:
    if not is_founded():
        program = settings.PROGRAM
        raise CommandError(f"There is no exchange here yet. Run `{program} setup` or `{program} demo` first.")


def require_current() -> None:
    """Refuse an older database. A command that may run beside an older version's servers must not migrate it."""
    require_founded()
    if not is_migrated():
        raise CommandError(
            f"The database is older than this version of m7site; run `{settings.PROGRAM} migrate` first."
        )
