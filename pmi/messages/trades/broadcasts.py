"""This source broadcasts each revision of a trade: to the accounts that made it, and to the public."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import msgspec
from msgspec.structs import replace

from journal.turn import Entry
from markets.listing import Listing
from markets.m7_names import Names
from pmi import groups
from pmi.broadcaster import Broadcaster
from pmi.groups import Group
from pmi.messages.trades import records
from pmi.messages.trades.records import Half, Record
from pmi.messages.trades.reports import Reports
from trading import models
from trading.book.trade import BOOK

TRADES_AT_ONCE = 200


class _Told(msgspec.Struct, gc=False):
    """A party's `trade` event has these fields. The other party's order is null."""

    id: int
    revision: int
    state: str
    buy_order: int | None
    sell_order: int | None


class _Note(msgspec.Struct, gc=False):
    """An `order` event has these fields, which its trader may change at any time."""

    id: int
    text: str
    label: str | None = None


class _Revision(msgspec.Struct):
    trade: int
    number: int
    state: str
    notes: dict[int, _Note]
    """This has the orders' texts and labels at the trade, by order, since the tables may be further on."""


_decode_told, _decode_note = msgspec.json.Decoder(_Told).decode, msgspec.json.Decoder(_Note).decode


class Trades:
    """The parties' events are the trigger, as the public ones lack the revision and come once for each area."""

    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster = broadcaster
        self._last = 0, 0
        """This trade and revision were broadcast last. The second party's event may come in a later call."""

    async def take(self, entries: list[Entry]) -> None:
        if not self._broadcaster.sessions.of_user or not any(entry.type == "trade" for entry in entries):
            return
        revisions = [each for each in _revisions_in(entries) if (each.trade, each.number) != self._last]
        for start in range(0, len(revisions), TRADES_AT_ONCE):
            some = revisions[start : start + TRADES_AT_ONCE]
            self._send(await self._broadcaster.read(partial(_read, some)))
            self._last = some[-1].trade, some[-1].number

    def _send(self, found: list[Record]) -> None:
        broadcaster, references = self._broadcaster, self._broadcaster.references
        names, products = references[Names], references[Listing].products
        private: dict[Group, list[tuple[Record, list[Half]]]] = defaultdict(list)
        public: dict[Group, list[Record]] = defaultdict(list)
        for record in found:
            product = products[record.product]
            for account in dict.fromkeys(half.account for half in record.halves):
                own = [half for half in record.halves if half.account == account]
                private[groups.of_trades(names, product, account)].append((record, own))
            if record.trade.type == BOOK:
                public[groups.of_public_trades(names, product)].append(record)
        reports = Reports(references)
        for group in filter(broadcaster.is_heard, private):
            broadcaster.send(group, reports.private(private[group]))
        for group in filter(broadcaster.is_heard, public):
            broadcaster.send(group, reports.public(public[group]))


def _revisions_in(entries: list[Entry]) -> Iterator[_Revision]:
    """Give each revision once, in order. The events of a new trade's orders come right after its own."""
    revisions: dict[tuple[int, int], _Revision] = {}
    awaited: dict[int, _Revision] = {}
    for entry in entries:
        if entry.type == "trade":
            told = _decode_told(entry.data)
            revision = revisions.setdefault((told.id, told.revision), _Revision(told.id, told.revision, told.state, {}))
            awaited |= {order: revision for order in (told.buy_order, told.sell_order) if order and told.revision == 1}
        elif awaited and entry.type == "order" and (note := _decode_note(entry.data)).id in awaited:
            awaited.pop(note.id).notes[note.id] = note
    return iter(revisions.values())


def _read(revisions: list[_Revision]) -> list[Record]:
    rows = records.private_rows(models.Trade.objects.filter(id__in={revision.trade for revision in revisions}))
    stored = {record.trade.id: record for record in records.private_records(rows)}
    return [_as_of(revision, stored[revision.trade]) for revision in revisions if revision.trade in stored]


def _as_of(revision: _Revision, record: Record) -> Record:
    trade = replace(record.trade, revision=revision.number, state=revision.state)
    notes = map(revision.notes.get, (trade.buy_order_id, trade.sell_order_id))
    halves = [
        half._replace(text=note.text, label=note.label) if note else half
        for half, note in zip(record.halves, notes, strict=True)
    ]
    return Record(trade, record.product, halves, record.steps[: revision.number - 1])
