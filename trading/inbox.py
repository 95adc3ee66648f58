"""A caller's messages, newest first: the stored ones and the routine ones, merged in the journal's order."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, TypeAlias

import msgspec

from base.errors import INVALID_FIELD
from base.rest import PageQuery, given
from base.wire import MAX_ID, Label, whole_number
from journal import audiences
from journal.database import snapshot
from journal.models import Event
from markets.listing import Listing
from markets.queries import notices_for, reader_of
from members.directory import Caller
from messages.notices import Severity
from messages.queries import Message, show
from messages.readers import Reader
from trading import models, queries, routine, shapes
from trading.trade import BOOK

MAX_LOOKED_AT = 5_000
"""Events and trades that one page reads. Where few of them are for the caller, the page is short."""
MIN_BATCH = 200

Seen: TypeAlias = tuple[int, Message | None]
"""A number in the journal that was looked at, and the caller's message there."""


class MessageQuery(PageQuery, frozen=True):
    severity: Severity | None = None
    market_area: Label | None = None
    member: Label | None = None
    routine: Annotated[bool, msgspec.Meta(description="Include the notices of each order and trade.")] = True


@dataclass(frozen=True)
class Batch:
    messages: list[Message]
    cursor: int | None
    """Where the next page starts, if there may be one."""


def read(listing: Listing, caller: Caller, wanted: MessageQuery) -> Batch:
    size, before = wanted.page_size, whole_number(wanted.cursor) if wanted.cursor else MAX_ID
    if before is None:
        raise INVALID_FIELD(field="cursor", cause="is not one that this list gave out")
    filters = given(severity=wanted.severity, market_area=wanted.market_area, member=wanted.member)
    found: list[Message] = []
    with snapshot():
        stored = notices_for(listing, caller).filter(seq__lt=before, **filters)[: size + 1]
        sources: list[Iterator[Seen]] = [((notice.seq, show(notice)) for notice in stored)]
        if wanted.routine and wanted.severity in (None, "info"):
            reader, step = reader_of(listing, caller), max(size + 1, MIN_BATCH)
            if caller.member and wanted.member in (None, caller.member):
                sources.append(_of_orders(listing, reader, caller.member, before, step))
            if not wanted.member:
                sources.append(_of_trades(listing, reader, before, step))
        merged = heapq.merge(*sources, key=lambda seen: -seen[0])
        for seq, message in islice(merged, MAX_LOOKED_AT):
            if message and wanted.market_area in (None, message.market_area):
                if len(found) == size:
                    return Batch(found, before)
                found.append(message)
            before = seq
        return Batch(found, before if next(merged, None) else None)


def _of_orders(listing: Listing, reader: Reader, member: str, before: int, step: int) -> Iterator[Seen]:
    """Reads every type of event, as the index is by audience alone and other types count as work too."""
    events = Event.objects.filter(audience=audiences.member(member)).order_by("-seq").values_list("seq", "type", "data")
    while rows := list(events.filter(seq__lt=before)[:step]):
        messages = routine.messages_of(listing, reader, [found for row in rows if (found := routine.happening(*row))])
        yield from ((seq, messages.get(seq)) for seq, _, _ in rows)
        before = rows[-1][0]


def _of_trades(listing: Listing, reader: Reader, before: int, step: int) -> Iterator[Seen]:
    rows = models.Trade.objects.order_by("-seq")
    while trades := list(map(queries.trade_of, rows.filter(seq__lt=before)[:step])):
        public = [routine.Happening(t.seq, shapes.show_public_trade(t)) for t in trades if t.type == BOOK]
        messages = routine.messages_of(listing, reader, public)
        yield from ((trade.seq, messages.get(trade.seq)) for trade in trades)
        before = trades[-1].seq
