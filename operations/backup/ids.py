"""Moves every series of ids past those that the exchange may have given out since a backup.

A backup knows nothing of what followed it, nor of other restores. So the new ids come from the real time, which
advances faster than an exchange uses them up.
"""

from datetime import UTC, datetime, timedelta

from django.apps import apps
from django.core.management import CommandError
from django.db import connection, models

from auctions.actions.orders import FIRST_ID
from auctions.models import Session
from journal.models import Event, Head
from markets.models import Contract, Product
from trading.orders import renewals

ORIGIN = datetime(2020, 1, 1, tzinfo=UTC)
TIME_PER_ID = timedelta(microseconds=10)
"""At this rate ids keep within 15 digits, as files need, until the year 2300."""
COUNTERS = ("order", "trade", "auction_order", "cash_limit", "renewal")
"""The head's counters that give out ids."""
SKIPPED = "skipped:"
"""Starts the name of the counter of a series' skipped ids, which `verify` reads."""
FLOOR, NARROW_FLOOR = "id_floor", "narrow_id_floor"
"""The counters that hold where the last restore left the tables' own sequences."""

NARROW: tuple[type[models.Model], ...] = (Contract, Product)
"""The stream sends the ids of these in 32 bits."""
LAST_NARROW_ID = 2**31 - 1
NARROW_MARGIN = 100_000


def skip(*, made_at: datetime, now: datetime) -> dict[str, tuple[int, int]]:
    """Give the first and the last id that the main series skip. The tables must be those of this version."""
    counters = Head.objects.get().counters
    last = {name: counters.get(name, 0) for name in COUNTERS}
    last_narrow = max(counters.get(NARROW_FLOOR, 0), *map(_last_id, NARROW))
    floor, narrow = (now - ORIGIN) // TIME_PER_ID, narrow_floor(last_narrow, made_at=made_at, now=now)
    if floor <= max(last.values()):
        raise CommandError("This machine's clock is behind the backup's ids. Set the clock. Nothing was restored.")
    if narrow > LAST_NARROW_ID - NARROW_MARGIN:
        raise CommandError("The ids of contracts are used up. Check this machine's clock. Nothing was restored.")
    for name in ("order", "trade"):
        counters[SKIPPED + name] = counters.get(SKIPPED + name, 0) + floor - last[name]
    Head.objects.update(counters=counters | dict.fromkeys((*COUNTERS, FLOOR), floor) | {NARROW_FLOOR: narrow})
    _raise_sequences(floor, narrow)
    gaps = {name: (number + 1, floor) for name, number in (last | {"auction_session": _last_id(Session)}).items()}
    gaps["auction_order"] = FIRST_ID + last["auction_order"] + 1, FIRST_ID + floor
    gaps["renewal"] = renewals.FIRST_ID + last["renewal"] + 1, renewals.FIRST_ID + floor
    return gaps | {"contract": (_last_id(Contract) + 1, narrow)}


def narrow_floor(last: int, *, made_at: datetime, now: datetime) -> int:
    """32 bits cannot hold the time, so a narrow series goes on at the next id whose low bits are the clock's.

    It first passes what the backup's own exchange can have made since: a margin, and one id a second. The clock's
    bits count milliseconds, which keeps two restores apart. They take less room as less is left.
    """
    lowest = last + NARROW_MARGIN + max(0, (now - made_at) // timedelta(seconds=1))
    cycle = 1 << max(0, (LAST_NARROW_ID - lowest).bit_length() - 6)
    return lowest + ((now - ORIGIN) // timedelta(milliseconds=1) - lowest) % cycle


def keep_floors() -> None:
    """Run after migrations. One that rebuilds a table of SQLite's sets its sequence back to the highest row."""
    if connection.vendor == "sqlite" and Head._meta.db_table in connection.introspection.table_names():
        counters = Head.objects.values_list("counters", flat=True).first() or {}
        if FLOOR in counters:
            _raise_sequences(counters[FLOOR], counters[NARROW_FLOOR])


def rewind() -> None:
    """Let each table's ids go on after its rows and after a restore's floor. A rollback undoes this, too."""
    counters = Head.objects.get().counters
    with connection.cursor() as cursor:
        for model in _numbered():
            table, to = model._meta.db_table, counters.get(NARROW_FLOOR if model in NARROW else FLOOR, 0)
            to = max(to, _last_id(model))
            if connection.vendor == "postgresql":
                cursor.execute("SELECT pg_get_serial_sequence(%s, %s)", [table, model._meta.pk.column])
                cursor.execute(f"ALTER SEQUENCE {cursor.fetchone()[0]} RESTART WITH {to + 1}")
            else:
                cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
                cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [table, to])


def _numbered() -> list[type[models.Model]]:
    """The models whose ids the database counts, but for events, whose numbers belong to an epoch."""
    every = apps.get_models(include_auto_created=True)
    return [m for m in every if isinstance(m._meta.pk, models.BigAutoField) and m is not Event]


def _last_id(model: type[models.Model]) -> int:
    return model._base_manager.aggregate(last=models.Max("pk"))["last"] or 0


def _raise_sequences(floor: int, narrow: int) -> None:
    with connection.cursor() as cursor:
        for model in _numbered():
            table, to = model._meta.db_table, narrow if model in NARROW else floor
            if connection.vendor == "postgresql":
                cursor.execute("SELECT setval(pg_get_serial_sequence(%s, %s), %s)", [table, model._meta.pk.column, to])
                continue
            cursor.execute("UPDATE sqlite_sequence SET seq = max(seq, %s) WHERE name = %s", [to, table])
            if not cursor.rowcount:
                cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [table, to])
