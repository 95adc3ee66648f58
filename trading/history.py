"""What orders and trades were before their latest revision, which only the journal's log knows."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

import msgspec
from django.db.models import QuerySet

from journal import audiences
from journal.models import Event
from trading import models, shapes
from trading.trade import STANDS

EVENTS_IN_MEMORY = 5_000
FILLS = ("PEXE", "FEXE")


class Step(NamedTuple):
    """A trade came into a state."""

    seq: int
    at: datetime
    state: str


class _Heading(msgspec.Struct):
    id: int
    state: str
    last_action: str = ""
    actor: str | None = None


_heading = msgspec.json.Decoder(_Heading).decode
_order = msgspec.json.Decoder(shapes.Order).decode


def steps(trade: models.Trade) -> list[Step]:
    """Oldest first. Most trades never change, and cost no query."""
    first = Step(trade.seq, trade.executed_at, STANDS)
    if trade.changed_seq is None:
        return [first]
    after = trade.changed_seq if trade.revision == 2 else trade.seq
    # The event that `changed_seq` names may be the public one, which the buyer's follows.
    events = _events("trade", trade.buy_member_id).filter(seq__range=(after, trade.changed_seq + 1))
    own = events.filter(data__startswith=f'{{"id":{trade.id},').order_by("seq").values_list("seq", "at", "data")
    later = (Step(seq, at, _heading(data).state) for seq, at, data in own)
    return [first, *(step for step in later if step.state != STANDS)]


def orders_before(seq: int, member: str, ids: Collection[int]) -> dict[int, shapes.Order]:
    """A member's orders as they were just before an event. The log is read backwards until all are found."""
    found: dict[int, shapes.Order] = {}
    events = _events("order", member).order_by("-seq").values_list("seq", "data")
    while len(found) < len(ids) and (batch := list(events.filter(seq__lt=seq)[:EVENTS_IN_MEMORY])):
        seq = batch[-1][0]
        for _, data in batch:
            if (order := _heading(data).id) in ids and order not in found:
                found[order] = _order(data)
    return found


def actors(trades: QuerySet[models.Trade], member: str | None, seqs: range) -> dict[tuple[int, int], str]:
    """By trade and order: who had last commanded the order when it traded, where that was not its owner.

    `trades` are all those of `member`, or of anyone, among these events.
    """
    events = _events("order", member).filter(seq__gte=seqs.start, seq__lt=seqs.stop, data__contains='"actor":"')
    fills: dict[int, list[tuple[int, str]]] = defaultdict(list)
    for seq, data in events.values_list("seq", "data").iterator(EVENTS_IN_MEMORY):
        if (order := _heading(data)).last_action in FILLS and order.actor:
            fills[order.id].append((seq, order.actor))
    made: dict[int, list[tuple[int, int]]] = defaultdict(list)
    sides = trades.order_by("id").values_list("seq", "id", "buy_order", "sell_order")
    for seq, trade, *orders in sides.iterator(EVENTS_IN_MEMORY) if fills else ():
        for order_id in fills.keys() & orders:
            made[order_id].append((seq, trade))
    # A fill is announced after its trade, and before the order's next trade.
    return {
        (made[order_id][after - 1][1], order_id): actor
        for order_id, own in fills.items()
        for seq, actor in own
        if (after := bisect_left(made[order_id], (seq, 0)))
    }


def actor_of(trade: models.Trade, side: str) -> str | None:
    """The same for one side, `buy` or `sell`, of one trade."""
    member, order = getattr(trade, f"{side}_member_id"), getattr(trade, f"{side}_order_id")
    events = _events("order", member).filter(seq__gt=trade.seq, data__startswith=f'{{"id":{order},').order_by("seq")
    return next((_heading(data).actor for data in events.values_list("data", flat=True)[:1]), None)


def _events(type_: str, member: str | None) -> QuerySet[Event]:
    events = Event.objects.filter(type=type_)
    return events.filter(audience=audiences.member(member)) if member else events
