"""This module reads a caller's messages, newest first. It merges stored and routine ones in the journal's order."""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Annotated, TypeAlias

import msgspec

from base.errors import unknown_cursor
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
from trading import models, queries, schemas
from trading.book.trade import BOOK
from trading.notices import derived_notices

MAX_LOOKED_AT = 5_000
"""One page reads at most this many events and trades. Where few of them are for the caller, the page is short."""
MIN_BATCH = 200

Seen: TypeAlias = tuple[int, Message | None]
"""This pairs the number of an event that was looked at with the caller's message there, if there is one."""
Derive: TypeAlias = Callable[[list[derived_notices.RoutineEvent]], dict[int, Message]]


class MessageQuery(PageQuery, frozen=True):
    severity: Severity | None = None
    market_area: Label | None = None
    member: Label | None = None
    routine: Annotated[bool, msgspec.Meta(description="Include the notices of each order, trade and round.")] = True


@dataclass(frozen=True)
class Batch:
    messages: list[Message]
    cursor: int | None
    """The next page starts here. It is None if there can be no next page."""


def read(listing: Listing, caller: Caller, wanted: MessageQuery) -> Batch:
    size, before = wanted.page_size, whole_number(wanted.cursor) if wanted.cursor else MAX_ID
    if before is None:
        raise unknown_cursor()
    filters = given(severity=wanted.severity, market_area=wanted.market_area, member=wanted.member)
    found: list[Message] = []
    with snapshot():
        stored = notices_for(listing, caller).filter(seq__lt=before, **filters)[: size + 1]
        sources: list[Iterator[Seen]] = [((notice.seq, show(notice)) for notice in stored)]
        if wanted.routine and wanted.severity in (None, "info"):
            reader, step = reader_of(listing, caller), max(size + 1, MIN_BATCH)
            followed = (*caller.visible.codes, *caller.with_clients.client_members)
            members = (code for code in followed if wanted.member in (None, code))
            derive = partial(derived_notices.messages_of, listing, reader, asked_area=wanted.market_area)
            sources += [_of_events(derive, audiences.member(member), before, step) for member in members]
            if not wanted.member:
                sources += [_of_trades(derive, before, step), _of_events(derive, audiences.ROUNDS, before, step)]
        merged = heapq.merge(*sources, key=lambda seen: -seen[0])
        for seq, message in islice(merged, MAX_LOOKED_AT):
            if message and wanted.market_area in (None, message.market_area):
                if len(found) == size:
                    return Batch(found, before)
                found.append(message)
            before = seq
        return Batch(found, before if next(merged, None) else None)


def _of_events(derive: Derive, audience: str, before: int, step: int) -> Iterator[Seen]:
    """Look at every type of event, as the index is by audience alone and the other types count as work too."""
    events = Event.objects.filter(audience=audience).order_by("-seq").values_list("seq", "type", "data")
    while rows := list(events.filter(seq__lt=before)[:step]):
        messages = derive([found for row in rows if (found := derived_notices.routine_event(*row))])
        yield from ((seq, messages.get(seq)) for seq, _, _ in rows)
        before = rows[-1][0]


def _of_trades(derive: Derive, before: int, step: int) -> Iterator[Seen]:
    rows = models.Trade.objects.order_by("-seq")
    while trades := list(map(queries.trade_of, rows.filter(seq__lt=before)[:step])):
        public = [derived_notices.RoutineEvent(t.seq, schemas.show_public_trade(t)) for t in trades if t.type == BOOK]
        messages = derive(public)
        yield from ((trade.seq, messages.get(trade.seq)) for trade in trades)
        before = trades[-1].seq
