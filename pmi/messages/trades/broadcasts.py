"""This source broadcasts each revision of a trade: to the accounts that made it, and to the public."""

import asyncio
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import msgspec

from journal.turn import Entry
from markets.listing import Listing
from markets.m7_names import Names
from pmi import groups
from pmi.broadcaster import Broadcaster
from pmi.groups import Group
from pmi.messages.trades import records
from pmi.messages.trades.records import Half, Record
from pmi.messages.trades.reports import Reports
from trading import models, schemas
from trading.book.order import BUY, SELL
from trading.book.trade import BOOK

TRADES_AT_ONCE = 200

_decode_trade, _decode_order = msgspec.json.Decoder(schemas.Trade).decode, msgspec.json.Decoder(schemas.Order).decode


class _Revision(NamedTuple):
    told: schemas.Trade
    orders: dict[str, schemas.Order]
    """A new trade has its orders as they were then, by side."""


class Trades:
    """The parties' events are the trigger, as the public ones lack the revision and come once for each area."""

    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster = broadcaster
        self._last = 0, 0
        """This trade and revision were broadcast last. The second party's event may come in a later call."""

    async def take(self, entries: list[Entry]) -> None:
        if not self._broadcaster.sessions.of_user or not any(entry.type == "trade" for entry in entries):
            return
        revisions = [each for key, each in _revisions_in(entries).items() if key != self._last]
        for start in range(0, len(revisions), TRADES_AT_ONCE):
            some = revisions[start : start + TRADES_AT_ONCE]
            self._send(await self._records(some))
            self._last = some[-1].told.id, some[-1].told.revision
            await asyncio.sleep(0)

    async def _records(self, revisions: list[_Revision]) -> list[Record]:
        """A new trade's events have all that is needed. A query, which takes milliseconds, is for the others."""
        listing = self._broadcaster.references[Listing]
        made = [
            records.of_events(listing, told, orders[BUY], orders[SELL]) if BUY in orders and SELL in orders else None
            for told, orders in revisions
        ]
        lacking = {each.told.id for each, record in zip(revisions, made, strict=True) if not record}
        stored = await self._broadcaster.read(partial(_stored, lacking)) if lacking else {}
        return [
            record or _as_of(told, stored[told.id])
            for (told, _), record in zip(revisions, made, strict=True)
            if record or told.id in stored
        ]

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
            if record.type == BOOK:
                public[groups.of_public_trades(names, product)].append(record)
        reports = Reports(references)
        for group in filter(broadcaster.is_heard, private):
            broadcaster.send(group, reports.private(private[group]))
        for group in filter(broadcaster.is_heard, public):
            broadcaster.send(group, reports.public(public[group]))


def _revisions_in(entries: list[Entry]) -> dict[tuple[int, int], _Revision]:
    """Give each revision once, in order. The events of a new trade's orders come right after its own."""
    revisions: dict[tuple[int, int], _Revision] = {}
    awaited: dict[int, _Revision] = {}
    for entry in entries:
        if entry.type == "trade":
            told = _decode_trade(entry.data)
            revision = revisions.setdefault((told.id, told.revision), _Revision(told, {}))
            awaited |= {order: revision for order in (told.buy_order, told.sell_order) if order and told.revision == 1}
        elif awaited and entry.type == "order" and (order := _decode_order(entry.data)).id in awaited:
            awaited.pop(order.id).orders[order.side] = order
    return revisions


def _stored(trades: set[int]) -> dict[int, Record]:
    rows = records.private_rows(models.Trade.objects.filter(id__in=trades))
    return {record.id: record for record in records.private_records(rows)}


def _as_of(told: schemas.Trade, stored: Record) -> Record:
    """The tables may be some revisions further on."""
    return stored._replace(revision=told.revision, state=told.state, steps=stored.steps[: told.revision - 1])
