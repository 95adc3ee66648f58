"""Copies the revisions of orders from the event log into their own table, in the background.

An order therefore pays nothing for its history. Housekeeping prunes no event that has not been filed.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import lru_cache

import msgspec
from django.db import transaction
from django.db.models import QuerySet
from msgspec.structs import replace

from base.clock import EPOCH, TICK
from base.units import Price, Quantity, millionths
from journal.database import snapshot
from journal.head import lock
from journal.journal import between_turns, read_head
from journal.models import Event
from journal.queries import head_seq
from journal.table import Table
from members.directory import SYSTEM
from trading import shapes
from trading.models import AutomaticHibernation, OrderRevision

BATCH_EVENTS = 2_500
BATCHES_PER_RUN = 200
PUT_OFF_EVENTS = 60_000
FILED = "filed"
"""The head's counter of the event up to which every revision is in the table."""


class Revision(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """The fields are the columns of `OrderRevision`."""

    seq: int
    order_id: int
    revision: int
    at_us: int
    price: Price
    quantity: Quantity
    filled: Quantity
    last_action: str
    state: str
    type: str
    text: str
    actor: str | None
    shown: Quantity | None
    peak: Quantity | None
    peak_price_delta: Price | None
    stop_price: Price | None
    valid_until: datetime | None

    @property
    def at(self) -> datetime:
        return EPOCH + self.at_us * TICK


COLUMNS = Revision.__struct_fields__
REVISIONS = Table(OrderRevision, COLUMNS, update=("revision",))
"""Writing a revision that is there already is no error, since two processes may file the same batch."""

_decode = msgspec.json.Decoder(shapes.Order).decode
_amount = lru_cache(maxsize=16_384)(millionths)


def microseconds(instant: datetime) -> int:
    return (instant - EPOCH) // TICK


def filed_seq() -> int:
    filed: int = read_head().counters.get(FILED, 0)
    return filed


def file_revisions(stopping: threading.Event | None = None, *, is_busy: Callable[[], bool] = lambda: False) -> bool:
    """Say whether all that was in the log at the start is filed now. Several processes may do this at once.

    While `is_busy` says that orders are waiting, a small backlog is left for later.
    """
    last = head_seq()
    for _ in range(BATCHES_PER_RUN):
        if (filed := filed_seq()) >= last:
            return True
        if (stopping and stopping.is_set()) or (last - filed < PUT_OFF_EVENTS and is_busy()):
            break
        _file_batch(filed, end_of_batch(Event.objects.all(), after=filed, last=last, size=BATCH_EVENTS))
    return False


def end_of_batch(events: QuerySet[Event], *, after: int, last: int, size: int) -> int:
    """The number up to which there are at most `size` of these events. Only an index is read."""
    numbers = events.filter(seq__gt=after, seq__lte=last).order_by("seq").values_list("seq", flat=True)
    return next(iter(numbers[size - 1 : size]), last)


def revisions_in(events: QuerySet[Event], *, after: int, last: int) -> Iterator[Revision]:
    """The revisions among these events, which are not filed yet, oldest first."""
    rows = events.filter(type="order", seq__gt=after, seq__lte=last).order_by("seq").values_list("seq", "data")
    found = (revision_of(seq, _decode(data)) for seq, data in rows.iterator(BATCH_EVENTS))
    return with_automatic_marked(found, after=after, last=last)


def revision_of(seq: int, o: shapes.Order) -> Revision:
    return Revision(
        seq,
        o.id,
        o.revision,
        microseconds(o.updated_at),
        _amount(o.price),
        _amount(o.quantity),
        _amount(o.filled),
        o.last_action,
        o.state,
        o.type,
        o.text,
        o.actor,
        None if o.shown is None else _amount(o.shown),
        None if o.peak is None else _amount(o.peak),
        None if o.peak_price_delta is None else _amount(o.peak_price_delta),
        None if o.stop_price is None else _amount(o.stop_price),
        o.valid_until,
    )


def with_automatic_marked(revisions: Iterable[Revision], *, after: int, last: int) -> Iterator[Revision]:
    """Name the exchange as the actor of each UHIB that no user sent. The revisions lie between those two events."""
    rows = AutomaticHibernation.objects.filter(last_seq__gt=after, first_seq__lte=last)
    spans = list(rows.values_list("first_seq", "last_seq"))
    for revision in revisions:
        is_unsigned = revision.last_action == "UHIB" and not revision.actor
        is_automatic = is_unsigned and any(low <= revision.seq <= high for low, high in spans)
        yield replace(revision, actor=SYSTEM.code) if is_automatic else revision


def _file_batch(after: int, last: int) -> None:
    with snapshot():
        revisions = list(revisions_in(Event.objects.all(), after=after, last=last))
    with between_turns(), transaction.atomic():
        REVISIONS.write(revisions)
        # This is no turn, which would first catch up with the market. It locks the head last, only to move the counter.
        head, _ = lock()
        if head.counters.get(FILED, 0) != after:  # Another process has filed this batch meanwhile.
            transaction.set_rollback(True)
            return
        head.counters[FILED] = last
        head.save(update_fields=["counters"])
        AutomaticHibernation.objects.filter(last_seq__lte=last).delete()
