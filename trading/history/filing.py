"""This module files the revisions of orders: it copies them from the event log into their table, in the background.

An order therefore pays nothing for its history. Housekeeping prunes no event that has not been filed.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from operator import attrgetter
from typing import Any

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
from trading import schemas
from trading.book.order_types import TYPE_AMOUNTS
from trading.models import AutomaticHibernation, OrderRevision

BATCH_EVENTS = 2_500
BATCHES_PER_RUN = 200
PUT_OFF_EVENTS = 60_000
FILED = "filed"
"""This counter on the journal's head is the event up to which every revision is in the table."""

_TypeAmounts: Any = msgspec.defstruct("_TypeAmounts", TYPE_AMOUNTS)


class Revision(_TypeAmounts, frozen=True, array_like=True, gc=False):  # type: ignore[misc, call-arg]
    """The fields are the columns of `OrderRevision`: first `TYPE_AMOUNTS`, and then these."""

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
    valid_until: datetime | None

    @property
    def at(self) -> datetime:
        return EPOCH + self.at_us * TICK


COLUMNS = Revision.__struct_fields__
REVISIONS = Table(OrderRevision, COLUMNS, update=("revision",))
"""Writing a revision that is there already is no error, since two processes may file the same batch."""

_decode = msgspec.json.Decoder(schemas.Order).decode
_amount = lru_cache(maxsize=16_384)(millionths)
_type_amounts = attrgetter(*TYPE_AMOUNTS)


def microseconds(instant: datetime) -> int:
    return (instant - EPOCH) // TICK


def filed_seq() -> int:
    filed: int = read_head().counters.get(FILED, 0)
    return filed


def file_revisions(stopping: threading.Event | None = None, *, is_busy: Callable[[], bool] = lambda: False) -> bool:
    """File the log's revisions, and say whether all that it held at the start are filed. Processes may overlap.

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
    """Give the number up to which there are at most `size` of these events. Only an index is read."""
    numbers = events.filter(seq__gt=after, seq__lte=last).order_by("seq").values_list("seq", flat=True)
    return next(iter(numbers[size - 1 : size]), last)


def revisions_in(events: QuerySet[Event], *, after: int, last: int) -> Iterator[Revision]:
    """Give the revisions among these events, which are not filed yet, oldest first."""
    rows = events.filter(type="order", seq__gt=after, seq__lte=last).order_by("seq").values_list("seq", "data")
    found = (revision_of(seq, _decode(data)) for seq, data in rows.iterator(BATCH_EVENTS))
    return with_automatic_marked(found, after=after, last=last)


def revision_of(seq: int, o: schemas.Order) -> Revision:
    return Revision(
        *[None if text is None else _amount(text) for text in _type_amounts(o)],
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
        o.valid_until,
    )


def with_automatic_marked(revisions: Iterable[Revision], *, after: int, last: int) -> Iterator[Revision]:
    """Name the exchange as the actor of each UHIB that no user sent. The revisions lie between those two events."""
    rows = AutomaticHibernation.objects.filter(last_seq__gt=after, first_seq__lte=last)
    spans = list(rows.values_list("first_seq", "last_seq"))
    for revision in revisions:
        has_no_actor = revision.last_action == "UHIB" and not revision.actor
        is_automatic = has_no_actor and any(low <= revision.seq <= high for low, high in spans)
        yield replace(revision, actor=SYSTEM.code) if is_automatic else revision


def _file_batch(after: int, last: int) -> None:
    with snapshot():
        revisions = list(revisions_in(Event.objects.all(), after=after, last=last))
    with between_turns(), transaction.atomic():
        REVISIONS.write(revisions)
        # A turn would first catch up with the market, so this takes none. It locks the head last, to move the counter.
        head, _ = lock()
        if head.counters.get(FILED, 0) != after:  # Another process has filed this batch meanwhile.
            transaction.set_rollback(True)
            return
        head.counters[FILED] = last
        head.save(update_fields=["counters"])
        AutomaticHibernation.objects.filter(last_seq__lte=last).delete()
