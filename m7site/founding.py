"""Preparing a database to be an exchange, for `setup`, `demo` and `serve`."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.core.management import CommandError, call_command
from django.db import Error as DatabaseError
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from base.errors import Refusal
from journal.turn import Turn
from logins.actions import give_password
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
        raise CommandError(f"Cannot use the database: {' '.join(str(error).split())}") from None
    except OSError as error:
        raise CommandError(f"Cannot use {error.filename or 'a file'}: {error.strerror}.") from None


def is_migrated() -> bool:
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


def migrate() -> None:
    settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not is_migrated():
        call_command("migrate", verbosity=0, skip_checks=True)


def is_founded() -> bool:
    if connection.vendor == "sqlite" and not settings.DATA_DIR.exists():
        return False
    return User._meta.db_table in connection.introspection.table_names() and User.objects.exists()


def require_founded() -> None:
    if not is_founded():
        raise CommandError("There is no exchange here yet. Run `manage.py setup` or `manage.py demo` first.")


def found(turn: Turn, *, email: str, name: str, password_hash: str) -> None:
    """Create what no exchange is without: an operator and the pre-defined risk set."""
    with editing(turn, actor=SYSTEM) as register:
        register.create(USERS, records.User(FIRST_OPERATOR, name, email, Role.OPERATOR))
    give_password(turn, user=FIRST_OPERATOR, password_hash=password_hash)
    create_predefined_set(turn, actor=SYSTEM)
