"""Preparing a database to be an exchange, for `setup`, `demo` and `serve`."""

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
from journal.turn import Turn
from logins.actions import give_password
from m7site import locks, preflight
from members.directory import SYSTEM
from members.models import User
from members.roles import Role
from reference import records
from reference.kinds import USERS
from reference.register import editing
from risk.actions.risk_sets import create_predefined_set

FIRST_OPERATOR = "OPERATOR"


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
            call_command(MigrateCommand(), verbosity=0, skip_checks=True)
        yield


def migrate() -> None:
    """For a founded exchange."""
    if not is_migrated():
        with migrated():
            pass


def is_founded() -> bool:
    """Every command asks this first, so it also refuses a database that this version cannot use."""
    preflight.check_database()
    if not preflight.has_database():
        return False
    return User._meta.db_table in connection.introspection.table_names() and User.objects.exists()


def require_founded() -> None:
    if not is_founded():
        program = settings.PROGRAM
        raise CommandError(f"There is no exchange here yet. Run `{program} setup` or `{program} demo` first.")


def require_current() -> None:
    """For a command that may run beside the servers of an older version, and so does not migrate."""
    require_founded()
    if not is_migrated():
        raise CommandError(
            f"The database is older than this version of m7site; run `{settings.PROGRAM} migrate` first."
        )


def found(turn: Turn, *, email: str, name: str, password_hash: str) -> None:
    """Create what no exchange is without: an operator and the pre-defined risk set."""
    with editing(turn, actor=SYSTEM) as register:
        register.create(USERS, records.User(FIRST_OPERATOR, name, email, Role.OPERATOR))
    give_password(turn, user=FIRST_OPERATOR, password_hash=password_hash)
    create_predefined_set(turn, actor=SYSTEM)
