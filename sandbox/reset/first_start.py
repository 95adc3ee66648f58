"""A sandbox keeps the rows of its first start in its own database, so that one transaction can return to them.

The logins are no part of those rows. A reset leaves them as they are, so it neither ends a token nor revives one.
"""

import secrets
import zlib
from collections.abc import Iterable, Iterator
from datetime import timedelta

import msgspec
from django.apps import apps
from django.contrib.auth.hashers import is_password_usable
from django.db import connection, models, transaction
from django.db.migrations.recorder import MigrationRecorder

from base.clock import Clock
from journal.journal import read_head
from journal.memory import Reference, stamp_name
from journal.models import Head, new_epoch
from journal.table import Table
from members.logins.models import Credentials, Policy, Session, SigningKey
from members.models import NOT_DELETED, ApiToken, BalancingGroup, Member, User
from operations.backup import ids, tables
from operations.backup.archive import Rows
from sandbox import logins
from sandbox.models import FirstRows, FirstStart
from sandbox.reset.emptying import emptied

_USERS_LOGINS = ApiToken, Credentials, Session
_PASSWORD_COLUMNS = "code", "password", "reset_count"
_PASSWORDS = Table(User, _PASSWORD_COLUMNS)
_decode = msgspec.json.Decoder(Rows).decode


def _names(*kinds: type[models.Model]) -> set[str]:
    return {model._meta.db_table for model in kinds}


UNTOUCHED = _names(*_USERS_LOGINS, Policy, SigningKey, FirstStart, FirstRows)


def applied_migrations() -> list[list[str]]:
    return sorted(map(list, MigrationRecorder(connection).applied_migrations()))


@transaction.atomic
def keep(clock: Clock, *, has_bots: bool) -> None:
    """Make the present market the one to which a reset returns. Nothing else may be changing it."""
    ids.rewind()  # A reset does so too, and must lead to the same ids.
    start = FirstStart(at=max(read_head().at, clock.now()), speed=clock.speed, has_bots=has_bots)
    store(start, tables.read({name: model for name, model in tables.of(apps).items() if name not in UNTOUCHED}))


@transaction.atomic
def store(start: FirstStart, batches: Iterable[Rows]) -> None:
    """The rows must fit the tables as they are now."""
    start.migrations = applied_migrations()
    start.save()
    FirstRows.objects.all().delete()
    for number, batch in enumerate(batches):
        if batch.table not in UNTOUCHED:
            FirstRows.objects.create(number=number, content=zlib.compress(msgspec.json.encode(batch), 1))


def batches() -> Iterator[Rows]:
    for number in list(FirstRows.objects.order_by("number").values_list("number", flat=True)):
        yield _decode(zlib.decompress(FirstRows.objects.get(number=number).content))


def return_to(start: FirstStart, *, speed: float, references: Iterable[type[Reference]]) -> None:
    """Put the first start's rows in place of the present ones, in a new epoch. The caller holds off all turns."""
    every = _names(*apps.get_models(include_auto_created=True))
    with emptied(sorted(every - UNTOUCHED - _names(Head, User)), never_truncated=_names(Member, BalancingGroup)):
        version = read_head().reference_version
        passwords = list(User.objects.filter(NOT_DELETED).values_list(*_PASSWORD_COLUMNS))
        with connection.cursor() as cursor:
            cursor.execute(f"DELETE FROM {User._meta.db_table}")
        tables.insert(tables.of(apps), filter(_is_no_head, batches()))
        _keep_logins(passwords)
        Head.objects.update(
            epoch=new_epoch(),
            # The version only rises, so that no thread takes reference data from before the reset for newer.
            reference_version=version + 1,
            counters=read_head().counters | {stamp_name(kind): secrets.randbits(63) for kind in references},
            clock_stands_at=start.at,
            clock_speed=speed,
        )
        ids.rewind()


def _is_no_head(batch: Rows) -> bool:
    """The head's row is changed in place, because other processes may be waiting for its lock."""
    if batch.table != Head._meta.db_table:
        return True
    Head.objects.update(**dict(zip(batch.columns, batch.rows[0], strict=True)) | {"clock_offset": timedelta(0)})
    return False


def _keep_logins(passwords: list[tuple[str, str, int]]) -> None:
    """Users that were made since lose their logins. Those that were deleted or missing get the listed ones."""
    present, users = {code for code, _, _ in passwords}, User.objects.filter(NOT_DELETED)
    returning = {
        code: email or ""
        for code, email, password in users.values_list("code", "email", "password")
        if code not in present and password and is_password_usable(password)
    }
    _PASSWORDS.amend([*passwords])
    for model in _USERS_LOGINS:
        model._default_manager.filter(user__isnull=False).exclude(user__in=users.exclude(code__in=returning)).delete()
    ApiToken.objects.update(is_exempt=False)  # An exemption is a setting of the throttler.
    logins.give(returning)
