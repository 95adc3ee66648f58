"""This module broadcasts an `OrdrExeRprt` for every revision of an order, whichever way its command came in."""

import asyncio
from typing import NamedTuple

import msgspec

from journal.turn import Entry
from markets.listing import ListedProduct, Listing
from markets.m7_names import Names
from markets.phases import AUCTION
from members.directory import Directory
from pmi import groups
from pmi.broadcaster import Broadcaster
from pmi.groups import Group
from pmi.messages.orders import reports
from pmi.messages.orders.causes import Cause, Causes
from pmi.wire.writing import Element, element
from trading import schemas

ORDERS_PER_REPORT = 500
"""A larger change is broadcast in several messages, between which requests are served."""


class _Trade(msgspec.Struct):
    aggressor: str
    phase: str = ""


class _BookChange(msgspec.Struct):
    action: str


_decode_order = msgspec.json.Decoder(schemas.Order).decode
_decode_trade = msgspec.json.Decoder(_Trade).decode
_decode_book_change = msgspec.json.Decoder(_BookChange).decode


class _Revision(NamedTuple):
    entry: Entry
    order: schemas.Order
    trade: Entry | None
    """This is the last trade before the revision, and so the one that an execution is about."""
    has_new_slice: bool


class ExecutionReports:
    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster, self.causes = broadcaster, Causes()
        self._trade: Entry | None = None
        self._held: list[Entry] = []
        """An iceberg's execution waits here for the next event of its commit, which tells if it has a new slice."""
        self._unsent: dict[Group, tuple[Cause | None, list[Element]]] = {}

    async def take(self, entries: list[Entry]) -> None:
        entries, self._held = self._held + entries, []
        if not entries:
            return
        self.causes.move_to(entries[0].seq)
        for start in range(0, len(entries), 4 * ORDERS_PER_REPORT):
            if start:
                await asyncio.sleep(0)
            if revisions := self._revisions(entries, start, start + 4 * ORDERS_PER_REPORT):
                products = await self._broadcaster.products_of(each.order.contract for each in revisions)
                for revision in revisions:
                    if product := products.get(revision.order.contract):
                        self._report(revision, product)
        for group in list(self._unsent):
            self._send(group)

    def _revisions(self, entries: list[Entry], start: int, end: int) -> list[_Revision]:
        found, has_listeners = [], bool(self._broadcaster.sessions.of_user)
        for place, entry in enumerate(entries[start:end], start):
            if entry.type == "trade":
                self._trade = entry
            elif entry.type == "order" and has_listeners:
                order, has_new_slice = _decode_order(entry.data), False
                if order.peak and order.last_action == "PEXE":
                    if place + 1 == len(entries):
                        self._held = [entry]
                        break
                    following = entries[place + 1]
                    has_new_slice = following.type == "book" and _decode_book_change(following.data).action == "remove"
                found.append(_Revision(entry, order, self._trade, has_new_slice))
        return found

    def _report(self, revision: _Revision, product: ListedProduct) -> None:
        references, order = self._broadcaster.references, revision.order
        names, users = references[Names], references[Directory].users
        own = groups.of_orders(names, product, order.balancing_group)
        if self._broadcaster.is_heard(own):
            broker = users[code].member if (code := order.actor or order.user) in references[Listing].brokers else None
            cause = self.causes.of(revision.entry, order.member, broker)
            for fields in _steps(revision, product, names):
                self._add(own, cause, reports.own_element(fields, order, names))
        if order.counterparty:
            receivers = groups.of_orders(names, product, order.counterparty)
            if self._broadcaster.is_heard(receivers):
                member = references[Directory].member_of_group.get(order.counterparty)
                served = references[Directory].clients_of.items()
                brokers = (code for code, clients in served if (member, order.counterparty) in clients)
                cause = self.causes.of(revision.entry, member, *brokers)
                for fields in _steps(revision, product, names):
                    self._add(receivers, cause, element("Ordr", **reports.for_receiver(fields)))

    def _add(self, group: Group, cause: Cause | None, order: Element) -> None:
        """Add an order to its group's next message. A message has one cause, and a group's orders keep their order."""
        unsent = self._unsent.get(group)
        if unsent and (unsent[0] is not cause or len(unsent[1]) == ORDERS_PER_REPORT):
            self._send(group)
        self._unsent.setdefault(group, (cause, []))[1].append(order)

    def _send(self, group: Group) -> None:
        cause, orders = self._unsent.pop(group)
        report = element("OrdrExeRprt", element("OrdrList", *orders))
        if not cause:
            self._broadcaster.send(group, report)
            return
        if cause.list_exec_inst:
            report.set("listExecInst", cause.list_exec_inst)
            report.set("listId", str(cause.first_seq))
        self._broadcaster.send(group, report, correlation_id=cause.correlation_id, client_data=cause.client_data)


def _steps(revision: _Revision, product: ListedProduct, names: Names) -> list[reports.Fields]:
    """Give what M7 reports for one of our revisions. A renewal and a new slice are two steps there."""
    order = revision.order
    fields = reports.fields_of(order, product, names)
    if order.m7 and order.revision == order.m7.first_revision:
        return [reports.of_parent(fields, order.m7, product), fields]
    if order.last_action not in ("PEXE", "FEXE"):
        return [fields]
    trade = _decode_trade(revision.trade.data) if revision.trade else None
    aggressor = trade and trade.phase != AUCTION and trade.aggressor
    executed = fields | {"aggressorIndicator": "U" if not aggressor else "Y" if aggressor == order.side else "N"}
    return [reports.of_used_slice(executed), fields | {"action": "IADD"}] if revision.has_new_slice else [executed]
