"""The public market holds every book as the clients have been shown it. Deltas and snapshots both come from here."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple, TypeAlias

from journal.turn import Entry
from markets.listing import Listing
from pmi.groups import Group
from pmi.messages.books.book import Change, PublicBook
from pmi.messages.books.deltas import Delta, Deltas
from pmi.messages.books.tables import Figures, Statistics, Tables
from trading.book.area_view import Seen
from trading.book.call_auction import Outcome
from trading.book.order import Order
from trading.book.reach import BookKey
from trading.book_view import Reaches
from trading.call_auctions.prices import BookId
from trading.gateway.books.mirror import decode_change

Watch: TypeAlias = Mapping[int, Mapping[str, Sequence[Group]]]
"""These are the groups of the delivery areas whose books somebody gets, by product and market area."""
Pending: TypeAlias = tuple[Entry, str]
"""This is a `book` event, with the data of the `order` event before it."""


class Wanted(NamedTuple):
    """A snapshot has these books of one product."""

    product: int
    areas: Sequence[str]
    keys: Sequence[BookKey]
    with_spans: bool


class Shown(NamedTuple):
    """This is a copy of what a market area sees of one book."""

    key: BookKey
    product: int
    revisions: dict[str, int]
    """Each delivery area that was asked for has its revision here."""
    figures: Figures
    orders: list[Seen]


class PublicMarket:
    """One thread at a time may use this. It makes no query."""

    def __init__(self) -> None:
        self._books: dict[BookKey, PublicBook] = {}
        """Only a book with an order in some area is kept."""
        self._statistics: dict[int, dict[str, Statistics | None]] = {}
        self._auctions: dict[BookId, Outcome | None] = {}
        self._revisions: dict[BookKey, Counter[str]] = defaultdict(Counter)
        self._watch: Watch = {}
        self.closing_at: datetime | None = None

    def forget(self) -> None:
        """Keep only the revisions, as old deltas may still wait in the queue of a user who logs in again."""
        self._books, self._statistics, self._auctions, self._watch, self.closing_at = {}, {}, {}, {}, None

    def advance(self, tables: Tables, events: list[Pending], watch: Watch, *, is_first: bool) -> list[Delta]:
        """Take the events up to the tables' commit, and give the deltas."""
        reaches = Reaches(tables.references, tables.now, tables.usages, tables.phases)
        changes: dict[BookKey, list[Change]] = defaultdict(list)
        for entry, order_event in events:
            change = decode_change(entry.data)
            changes[BookKey(change.contract, change.last_contract)].append(Change(entry.seq, change, order_event))
        for contract, own in tables.changed_statistics.items():
            self._statistics.setdefault(contract, {}).update(own)
        before, self._auctions = self._auctions, tables.auctions
        if is_first:
            self._load(reaches, tables.orders, changes)
        deltas = Deltas(tables.references, self._revisions)
        if watch != self._watch:
            self._change_watch(watch, deltas)

        repriced = [book for book in {*before, *self._auctions} if before.get(book) != self._auctions.get(book)]
        repriced += [(contract, area) for contract, own in tables.changed_statistics.items() for area in own]
        traded = defaultdict(set)
        for contract, area in () if is_first else repriced:
            traded[BookKey(contract)].add(area)
        for key in sorted({*changes, *traded, *self._read_reaches(tables, reaches)}, key=_in_order):
            if due := self._books.get(key) or self._add(reaches, key):
                due.take(changes.get(key, ()))
                self._derive(due, deltas, traded=traded.get(key, ()))
        if tables.has_new_listing:
            self._forget_closed(reaches.listing)
        self.closing_at = min((book.closing_at for book in self._books.values() if book.closing_at), default=None)
        return deltas.finish()

    def shown(self, listing: Listing, wanted: Wanted) -> Iterator[Shown]:
        """Copy books of watched areas. That is quick, and the caller sorts and writes them in its own time."""
        keys = [*wanted.keys, *(self._spans(listing, wanted.product) if wanted.with_spans else ())]
        for market_area, groups in self._watch.get(wanted.product, {}).items():
            if areas := [group.area for group in groups if group.area and group.area in wanted.areas]:
                for key in keys:
                    book, revisions = self._books.get(key), self._revisions.get(key) or Counter[str]()
                    is_split = book and market_area in book.mirror.split
                    for alike in [[area] for area in areas] if is_split else [areas]:
                        orders = book.seen_from(market_area, alike[0]) if book else []
                        own = {area: revisions[area] for area in alike}
                        yield Shown(key, wanted.product, own, self._figures_of(key, market_area), orders)

    def _load(self, reaches: Reaches, orders: list[Order], changes: dict[BookKey, list[Change]]) -> None:
        """The tables have these changes already. The orders that they add are left out, so that those get deltas."""
        added = set()
        for own in changes.values():
            kept = []
            for each in own:
                if each.change.action == "add":
                    added.add(each.change.id)
                if each.change.id in added:
                    kept.append(each)
            own[:] = kept
        of_book = defaultdict(list)
        for order in orders:
            if order.id not in added:
                of_book[BookKey(order.contract_id, order.last_contract_id)].append(order)
        for key, resting in of_book.items():
            self._add(reaches, key, resting)

    def _add(self, reaches: Reaches, key: BookKey, orders: Iterable[Order] = ()) -> PublicBook | None:
        """A contract that has closed gets no new book, as no client has an order of it."""
        if not (contract := reaches.listing.contracts.get(key.contract)):
            return None
        book = self._books[key] = PublicBook(key, contract.product.id, orders)
        book.read_reach(reaches)
        book.watch(self._watch.get(book.product, ()))
        return book

    def _read_reaches(self, tables: Tables, reaches: Reaches) -> Iterator[BookKey]:
        """Give the books whose capacity or phases have changed."""
        for key, book in self._books.items():
            has_closed = book.closing_at and book.closing_at <= tables.now
            is_touched = tables.changed_quarters and not tables.changed_quarters.isdisjoint(book.quarters)
            has_new_phase = tables.has_new_phases and reaches.phases_of(key) != book.reach.phases
            if tables.has_new_listing or has_closed or is_touched or has_new_phase:
                before = book.reach
                book.read_reach(reaches)
                if book.reach != before:
                    yield key

    def _change_watch(self, watch: Watch, into: Deltas) -> None:
        """A delivery area that has moved to another market area loses the old one's orders and gets the new one's."""
        before, self._watch = self._watch, watch
        was_in = {group: area for own in before.values() for area, groups in own.items() for group in groups}
        moves: dict[int, list[tuple[Group, str, str]]] = defaultdict(list)
        for product, own in watch.items():
            for area, groups in own.items():
                moves[product] += [(group, was_in[group], area) for group in groups if was_in.get(group, area) != area]
        for key, book in self._books.items():
            had = {group: book.seen_from(old, group.area) for group, old, _ in moves[book.product]}
            book.watch(watch.get(book.product, ()))
            for group, _, new in moves[book.product]:
                if entries := _replacing(had[group], book.seen_from(new, group.area)):
                    into.add(key, [group], self._figures_of(key, new), entries)

    def _derive(self, book: PublicBook, into: Deltas, *, traded: Container[str]) -> None:
        """When a market area is split or made whole again, its delivery areas lose all orders and get theirs anew."""
        watched, mirror = self._watch.get(book.product, {}), book.mirror
        switched = [area for area in mirror.views if (area in mirror.split) != book.reach.is_split(area)]
        had = {group: book.seen_from(area, group.area) for area in switched for group in watched[area]}
        for area, steps in mirror.derive(book.reach).items():
            entries = [(order, 0 if action == "remove" else quantity) for action, order, quantity in steps]
            parts: list[tuple[Sequence[Group], list[Seen]]] = [(watched[area], entries)]
            if area in switched:
                parts = [([each], _replacing(had[each], book.seen_from(area, each.area))) for each in watched[area]]
            elif area in mirror.split:
                parts = [([each], [e for e in entries if e[0].area_id == each.area]) for each in watched[area]]
            for groups, own in parts:
                if own or area in traded:
                    into.add(book.key, groups, self._figures_of(book.key, area), own)
        if book.mirror.is_empty:
            del self._books[book.key]

    def _figures_of(self, key: BookKey, market_area: str) -> Figures:
        if key.last_contract:
            return Figures(None, None)
        statistics = self._statistics.get(key.contract, {}).get(market_area)
        return Figures(statistics, self._auctions.get((key.contract, market_area)))

    def _spans(self, listing: Listing, product: int) -> list[BookKey]:
        """A span that has been emptied is still listed, so that its next delta follows a known revision."""
        spans = ((key, listing.contracts.get(key.contract)) for key in {*self._books, *self._revisions} if key[1])
        return sorted((key for key, first in spans if first and first.product.id == product), key=_in_order)

    def _forget_closed(self, listing: Listing) -> None:
        kept = {*listing.contracts, *(key.contract for key in self._books)}
        self._statistics = {contract: own for contract, own in self._statistics.items() if contract in kept}
        for key in [key for key in self._revisions if key.contract not in kept]:
            del self._revisions[key]


def _replacing(old: list[Seen], new: list[Seen]) -> list[Seen]:
    return [(order, 0) for order, _ in old] + new


def _in_order(key: BookKey) -> tuple[int, int]:
    return key.contract, key.last_contract or 0
