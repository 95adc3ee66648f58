"""This module loads a backup, and takes from it all that could let anyone in or reach anyone outside."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from django.conf import settings
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.core.management import CommandError
from django.db import connection

from base.clock import Clock, instant_text
from journal.journal import read_head
from journal.models import IS_COPY, new_epoch
from members.connections.models import Connection
from members.logins.models import Counter, Credentials, Mail, Policy, Required
from members.models import NOT_DELETED, ApiToken, ExchangeIdentity, User
from operations.backup import actions as backups
from operations.backup import archive
from operations.backup.archive import Header, Rows
from reports import mail as report_mail
from sandbox import logins
from sandbox.demo import identities
from sandbox.demo.market import logins_path
from sandbox.models import FirstRows, FirstStart, Sandbox
from sandbox.options import Start
from sandbox.reset import first_start
from sandbox.setup import store_scenario

MARK = "SANDBOX copy of "
LEFT_OUT = {
    model._meta.db_table
    for model in (
        *(ApiToken, Credentials, Counter, Mail),
        Connection,  # Each would count as lost, and its disconnect action would change the books.
        *(Sandbox, FirstStart, FirstRows),  # The backup may be a sandbox's.
    )
}


def check_data_folder() -> None:
    """Refuse a data folder that may be the real exchange's."""
    database, own = settings.DATA_DIR / "exchange.sqlite3", Path(connection.settings_dict["NAME"])
    for path in (logins_path(), settings.DATA_DIR / settings.ADDRESS_FILE, *{database} - {own}):
        if path.exists():
            raise in_use(f"{settings.DATA_DIR} has been an exchange's data folder")


def in_use(cause: str) -> CommandError:
    return CommandError(
        f"{cause}, and nothing was changed. A copy needs a new M7_DATA_DIR, and an empty database or no DATABASE_URL. "
        "To go on with a copy, leave out --from-backup."
    )


def create(path: Path, header: Header, start: Start) -> None:
    """Make the copy whole, or leave the database as it was. That must hold no exchange."""
    try:
        with backups.loaded(path, header, through=_without_secrets):
            if not User.objects.exists():
                raise archive.damaged(path)
            clock = _mark_as_copy(header, start)
            store_scenario(start.scenario)
            Policy.objects.update(second_factor=Required.NOBODY)
            report_mail.drop_waiting()
            _replace_identity()
            logins.give({user.code: user.email or "" for user in User.objects.filter(NOT_DELETED).order_by("code")})
            first_start.keep(clock, has_bots=False)
    except BaseException:
        logins_path().unlink(missing_ok=True)
        raise


def _mark_as_copy(header: Header, start: Start) -> Clock:
    head, clock = read_head(), Clock()
    head.set_clock(clock)
    made_at = max(head.at, clock.now(header.made_at))
    if start.at and start.at < made_at:
        raise CommandError(f"The backup was made at {instant_text(made_at)}, and its copy cannot start earlier.")
    head.epoch, head.is_sandbox, head.counters[IS_COPY] = new_epoch(), True, 1
    head.clock_set_to, head.clock_stands_at = start.at, start.at or made_at
    head.clock_speed = 1 if start.speed is None else start.speed
    head.save()
    head.set_clock(clock)
    return clock


def _without_secrets(batches: Iterable[Rows]) -> Iterator[Rows]:
    """Secrets are never stored, as a database keeps what is deleted for a while.

    A backup has no sessions and no signing key. Links and stream tokens end with the passwords that they sign.
    """
    for batch in batches:
        if batch.table == User._meta.db_table:
            column = batch.columns.index("password")
            for row in batch.rows:
                row[column] = UNUSABLE_PASSWORD_PREFIX
        if batch.table not in LEFT_OUT:
            yield batch


def _replace_identity() -> None:
    """Statements, REMIT files and nominations name the exchange by these, so the copy's cannot pass for real ones."""
    identity = ExchangeIdentity.current()
    identity.name = (MARK + identity.name.removeprefix(MARK))[: ExchangeIdentity._meta.get_field("name").max_length]
    for field, made_up in (identities.company("SANDBOX", 99) | {"mic": "XDEM"}).items():
        if getattr(identity, field):
            setattr(identity, field, made_up)
    identity.save()
