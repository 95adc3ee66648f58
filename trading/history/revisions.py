"""This module reads what orders and trades were before their latest revision. Call its functions in a snapshot."""

from collections.abc import Collection, Iterator
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery
from msgspec import UNSET
from msgspec.structs import replace

from base.clock import EPOCH, TICK
from base.errors import UNAVAILABLE
from base.units import price_text, quantity_text
from journal import audiences
from journal.journal import read_head
from journal.models import AuditEntry, Event
from journal.queries import first_seq_at, head_seq
from members.directory import SYSTEM
from members.visibility import MemberSet
from trading import models, queries, schemas
from trading.book.order import BUY, LIFT, Order
from trading.book.order_types import TYPE_AMOUNTS, TYPE_FIELDS
from trading.book.trade import CANCELLED, RECALL_GRANTED, RECALL_REJECTED, RECALL_REQUESTED, STANDS
from trading.history import filing
from trading.history.filing import Revision, microseconds

MAX_UNFILED_EVENTS = 100_000
"""One request searches at most this many of a member's events for revisions that are not filed yet."""
ROWS_IN_MEMORY = 5_000
WHOLE_SINCE = "history_since_us"
"""This counter on the journal's head holds `whole_since`, in microseconds since 1970."""
STATE_AFTER = {
    "trade.recall_requested": RECALL_REQUESTED,
    "trade.recall_granted": RECALL_GRANTED,
    "trade.recall_rejected": RECALL_REJECTED,
    "trade.cancelled": CANCELLED,
}
"""These actions of the audit trail change a trade, and each leads to this state."""


class Step(NamedTuple):
    """A step is the instant at which a trade came into a state."""

    at: datetime
    state: str


def steps(trade: models.Trade) -> list[Step]:
    """Give the states that a trade has been in, oldest first. Most trades never change, and cost no query."""
    first = Step(trade.executed_at, STANDS)
    if trade.changed_seq is None:
        return [first]
    entries = AuditEntry.objects.filter(subject=trade.id, action__in=STATE_AFTER).order_by("id")
    return [first, *(Step(at, STATE_AFTER[action]) for at, action in entries.values_list("at", "action"))]


def trades_changed(start: datetime, end: datetime) -> dict[int, Step]:
    """Give the last step in that time of each trade that had one, by the trade's id."""
    entries = AuditEntry.objects.filter(at__gte=start, at__lt=end, action__in=STATE_AFTER).order_by("at", "id")
    rows = entries.values_list("subject", "at", "action")
    return {int(trade): Step(at, STATE_AFTER[action]) for trade, at, action in rows}


def whole_since() -> datetime | None:
    """Give the instant before which some revisions or orders are no longer kept, or None if all are."""
    since = read_head().counters.get(WHOLE_SINCE)
    return EPOCH + since * TICK if since else None


def revisions(order: models.Order, *, after: int, limit: int) -> list[Revision]:
    """Give an order's next revisions, oldest first. Those that are not filed come from the log and the order's row."""
    rows = models.OrderRevision.objects.filter(order=order.id, revision__gt=after).order_by("revision")
    found = list(_revisions_of(rows[:limit]))
    after = found[-1].revision if found else after
    if len(found) < limit and after < order.revision:
        found += islice(_unfiled(order, after=after), limit - len(found))
    return found


def _unfiled(order: models.Order, *, after: int) -> Iterator[Revision]:
    last = order.changed_seq
    if after < order.revision - 1 and (filed := filing.filed_seq()) < last:
        own = Event.objects.filter(audience=audiences.member(order.member_id))
        start = max(filed, first_seq_at(order.entered_at) - 1)
        end = filing.end_of_batch(own, after=start, last=last, size=MAX_UNFILED_EVENTS)
        of_order = own.filter(data__startswith=f'{{"id":{order.id},')
        for revision in filing.revisions_in(of_order, after=start, last=end):
            if after < revision.revision < order.revision:
                after = revision.revision
                yield revision
        if end < last and after < order.revision - 1:
            raise UNAVAILABLE(cause="this order's history is still being filed")
    latest = filing.revision_of(last, queries.show_order(order))
    yield from filing.with_automatic_marked([latest], after=last - 1, last=last)


def filed_between(orders: Collection[int], start: datetime, end: datetime) -> Iterator[Revision]:
    """Give the filed revisions of these orders in that time, by order and then oldest first."""
    rows = models.OrderRevision.objects.filter(
        order__in=orders, at_us__gte=microseconds(start), at_us__lt=microseconds(end)
    )
    return _revisions_of(rows.order_by("order_id", "revision"))


def unfiled_between(members: MemberSet, start: datetime, end: datetime) -> Iterator[Revision]:
    """Give these members' revisions in that time that only the log has so far."""
    events = Event.objects.all() if members.is_all else Event.objects.filter(audience__in=members.audiences)
    found = filing.revisions_in(events, after=max(filing.filed_seq(), first_seq_at(start) - 1), last=head_seq())
    return (revision for revision in found if start <= revision.at < end)


def filed_before(orders: Collection[int], instant: datetime) -> dict[int, Revision]:
    """Give the last filed revision before an instant of each of these orders that has one, by the order's id."""
    own = models.OrderRevision.objects.filter(order=OuterRef("id"), at_us__lt=microseconds(instant))
    last = Subquery(own.order_by("-revision").values("seq")[:1])
    numbers = models.Order.objects.filter(id__in=orders).annotate(last=last).values("last")
    return {found.order_id: found for found in _revisions_of(models.OrderRevision.objects.filter(seq__in=numbers))}


def order_at(order: Order, revision: Revision) -> Order:
    """Give the order as members saw it at that revision."""
    same = ("revision", "price", "quantity", "filled", "last_action", "state", "type", "text", "valid_until")
    return replace(
        order,
        **{name: getattr(revision, name) for name in (*same, *TYPE_AMOUNTS)},
        shown=revision.quantity if revision.shown is None else revision.shown,
        actor=None if revision.actor == SYSTEM.code else revision.actor,
        updated_at=revision.at,
    )


def who_acted(revision: Revision, *, owner: str) -> str | None:
    """Give the user whose command made this revision.

    An order's own `actor` outlasts fills and expiry, so it does not say that. Whoever rejects an offer is a
    counterparty, and is not named.
    """
    is_commanded = revision.last_action[0] in "UA" and not revision.last_action.endswith("REJ")
    return (revision.actor or owner) if is_commanded and revision.actor != SYSTEM.code else None


def lifted_by(order: models.Order) -> int | None:
    """Give the order that a lift took. That is the other side of its only trade, made at its entry."""
    if order.type != LIFT:
        return None
    own, other = ("buy_order", "sell_order") if order.side == BUY else ("sell_order", "buy_order")
    made = models.Trade.objects.filter(executed_at=order.entered_at, **{own: order.id})
    found: int | None = made.order_by("executed_at", "id").values_list(other, flat=True).first()
    return found


def show_revision(r: Revision, *, owner: str, lifts: int | None = None) -> schemas.OrderRevision:
    return schemas.OrderRevision(
        revision=r.revision,
        at=r.at,
        last_action=r.last_action,
        state=r.state,
        price=price_text(r.price),
        quantity=quantity_text(r.quantity),
        filled=quantity_text(r.filled),
        user=owner,
        actor=who_acted(r, owner=owner),
        type=r.type,
        text=r.text,
        valid_until=r.valid_until,
        shown=None if r.shown is None else quantity_text(r.shown),
        lifts=lifts or UNSET,
        **{name: _amount_text(name, getattr(r, name)) for name in TYPE_AMOUNTS},
    )


def _amount_text(name: str, value: int | None) -> str | None:
    write = price_text if TYPE_FIELDS[name].unit == "price" else quantity_text
    return None if value is None else write(value)


def _revisions_of(rows: QuerySet[models.OrderRevision]) -> Iterator[Revision]:
    return (Revision(*values) for values in rows.values_list(*filing.COLUMNS).iterator(ROWS_IN_MEMORY))
