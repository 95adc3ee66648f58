"""A backup is a consistent copy, made while trading goes on. A restore loads all of it or nothing."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import msgspec
from django.conf import settings
from django.core.management import CommandError
from django.db import DataError, IntegrityError, connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from base.clock import instant_text, real_now
from journal import audiences
from journal.database import snapshot
from journal.journal import Journal
from journal.models import RESTORED, Head, new_epoch
from journal.queries import head_seq
from journal.turn import Turn
from markets import notices
from markets.models import Halt, PendingSweep
from members.directory import SYSTEM
from members.logins.actions import distrust_restored
from messages.actions import announce
from operations.backup import archive, ids, tables
from operations.backup.archive import Header, Rows
from operations.first_migration import quick_if_empty
from reports import mail as report_mail


def back_up(path: Path) -> tuple[Header, int]:
    """Write a backup, and return its header and number of rows. The database may be older than the code."""
    with snapshot():
        loader = MigrationLoader(connection)
        applied = sorted(key for key in loader.applied_migrations if key in loader.graph.nodes)
        header = Header(archive.FORMAT, real_now(), head_seq(), applied)
        return header, archive.write(path, header, tables.read(tables.after(applied)))


def checked(path: Path) -> Header:
    """Refuse a backup that is damaged or too new, before anything is begun."""
    header = archive.check(path)
    if not set(header.migrations) <= set(MigrationLoader(None).graph.nodes):
        raise CommandError(f"{path} was made by a newer version of m7site. Restore it with that.")
    return header


@contextmanager
def loaded(path: Path, header: Header, *, through: Callable[[Iterable[Rows]], Iterable[Rows]] = iter) -> Iterator[None]:
    """Load the rows into the tables of their own version, and migrate them. The database must hold no exchange.

    `through` may change the rows before they are stored. The block runs in a transaction, and the database is left
    as it was unless the block succeeds too.
    """
    with _whole_or_nothing():
        _migrate(header.migrations)
        try:
            with transaction.atomic():
                tables.load(tables.after(header.migrations), through(archive.batches(path)))
        except (LookupError, TypeError, ValueError, msgspec.ValidationError, DataError, IntegrityError):
            raise archive.damaged(path) from None
        _migrate(MigrationLoader(None).graph.leaf_nodes())
        with transaction.atomic():
            yield


def restore(journal: Journal, path: Path, *, keep_tokens: bool) -> Header:
    header = checked(path)
    with loaded(path, header):
        gaps = ids.skip(made_at=header.made_at, now=real_now())
        distrust_restored(keep_tokens=keep_tokens)
        report_mail.drop_waiting()
        _halt_in_new_epoch()
    with journal.turn() as turn:
        tell_restored(turn, header, gaps=gaps, keep_tokens=keep_tokens)
    journal.run_due()
    return header


def tell_restored(turn: Turn, header: Header, *, gaps: Mapping[str, tuple[int, int]], keep_tokens: bool) -> None:
    made = {"made_at": header.made_at, "seq": header.seq, "skipped_ids": gaps, "tokens_kept": keep_tokens}
    turn.audit(RESTORED, actor=SYSTEM.code, subject=turn.head.epoch, new=made)
    announce(turn, notices.RESTORED, audiences.EVERYONE, at=instant_text(header.made_at))


def _migrate(targets: list[tables.Migration]) -> None:
    executor = MigrationExecutor(connection, _check_deferred)
    # Only each app's last migration is named, as naming one that is applied already would mean going back to it.
    earlier = {
        key for target in targets for key in executor.loader.graph.forwards_plan(target)[:-1] if key[0] == target[0]
    }
    with quick_if_empty():
        executor.migrate([target for target in targets if target not in earlier])


def _check_deferred(step: str, *_: object) -> None:
    """PostgreSQL alters no table whose rows await a deferred check, and a restore is one transaction."""
    if step == "apply_success" and connection.vendor == "postgresql":
        connection.check_constraints()


def _halt_in_new_epoch() -> None:
    """Store a new epoch and a halt with the rows, so that no crash leaves a restored exchange trading."""
    head = Head.objects.get()
    Head.objects.update(epoch=new_epoch())
    if not Halt.objects.filter(area=None).exists():
        Halt.objects.create(at=head.at, actor=SYSTEM.code)
    if not PendingSweep.objects.exists():
        PendingSweep.objects.create(at=head.at)


@contextmanager
def _whole_or_nothing() -> Iterator[None]:
    """Run the block on a database with none of the exchange's tables, and keep the result only if it succeeds."""
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
            ours = {*connection.introspection.django_table_names(), "django_migrations"}
            for table in ours.intersection(connection.introspection.table_names()):
                cursor.execute(f"DROP TABLE {connection.ops.quote_name(table)} CASCADE")
            yield
        return
    # SQLite cannot migrate within a transaction, so a file beside the real one takes its place when it is done.
    settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
    real = Path(connection.settings_dict["NAME"])
    draft = real.with_name(f".{real.name}.restoring")
    connection.close()
    _remove(draft)
    draft.touch(mode=0o600)  # SQLite would let everyone read a file that it makes.
    connection.settings_dict["NAME"] = draft
    try:
        yield
        connection.close()  # The last connection folds the write-ahead log into the file.
        _remove(real)
        draft.replace(real)
    finally:
        connection.close()
        connection.settings_dict["NAME"] = real
        _remove(draft)


def _remove(database: Path) -> None:
    for suffix in ("", "-wal", "-shm"):
        database.with_name(database.name + suffix).unlink(missing_ok=True)
