"""This module reads from the tables which resting orders a market area sees: the best price first, then the oldest.

An area sees its own book, and those of other areas as far as the capacity reaches. `MergedBook.seen` is that rule.
`orders`, `levels` and `blocks` give an area's own orders, which is all that it sees while nothing joins it to another.
In the phase SDAT, a delivery area sees only those of them that are its own.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, TypeAlias

from django.db.models import OuterRef, QuerySet

from journal.memory import References
from markets import quarters
from markets.listing import ListedContract, Listing
from markets.models import ContractPhase
from markets.network import queries
from markets.network.borders import Network, available_in
from markets.phases import CONTINUOUS
from markets.quarters import Usage
from trading import models
from trading.book.merged_book import Resting
from trading.book.order import BUY, SELL, Order
from trading.book.order_book import Book
from trading.book.phase_rules import strictest
from trading.book.reach import NO_REACH, BookKey, Reach, resting_order

FEW_ORDERS = 1_000
"""Up to this many orders are read in one query. Of more, each area's are read only as far as they are seen."""
FIRST_PAGE = 50

_COLUMNS = "id", "market_area", "side", "price", "shown", "priority", "member", "restriction", "area"

Usages: TypeAlias = dict[int, dict[str, Usage]]
"""This has each interconnector's figures, by quarter hour."""
BookPhases: TypeAlias = dict[int, dict[str, str]]
"""This has the phase of each book that does not trade continuously, by contract and market area."""


def stored_phases() -> BookPhases:
    found: BookPhases = {}
    rows = ContractPhase.objects.exclude(phase=CONTINUOUS)
    for contract, market_area, phase in rows.values_list("contract", "market_area", "phase"):
        found.setdefault(contract, {})[market_area] = phase
    return found


class Reaches:
    """This reads what deliveries can use at one instant. It caches the rows, so it serves only one snapshot."""

    def __init__(
        self, references: References, now: datetime, usages: Usages | None = None, phases: BookPhases | None = None
    ) -> None:
        """`usages` and `phases` have the rows of that snapshot that the caller has read already."""
        self.listing, self.network, self.now = references[Listing], references[Network], now
        self._usages, self._known_phases = usages or {}, phases

    @cached_property
    def phases(self) -> BookPhases:
        return stored_phases() if self._known_phases is None else self._known_phases

    def phases_of(self, key: BookKey) -> dict[str, str]:
        """Give a contract's or a span's phase in the market areas where it does not trade continuously."""
        if not (key.last_contract and self.phases and (span := quarters_of(self.listing, key))):
            return self.phases.get(key.contract, {})
        spanned = self.listing.spanned(self.listing.contracts[key.contract], len(span) * quarters.MINUTES)
        return strictest(self.phases.get(contract.id, {}) for contract in spanned)

    def of(self, key: BookKey) -> Reach:
        phases = self.phases_of(key)
        if not (span := self._open_span(key)):
            return Reach({}, 1, phases) if phases else NO_REACH
        self._load(span)
        first = self.listing.contracts[key.contract]
        borders = self.network.open_for(first.delivery_start, self.now)
        return Reach(available_in(borders, [self._usages[quarter] for quarter in span]), first.product.lot, phases)

    def joining(self, market_area: str, keys: Iterable[BookKey]) -> dict[BookKey, Reach]:
        """Give the reaches that join an area to another, for many books with one query."""
        spans = {key: span for key in keys if (span := self._open_span(key))}
        if spans:
            self._load(range(min(s.start for s in spans.values()), max(s.stop for s in spans.values())))
        reaches = ((key, self.of(key)) for key, span in spans.items() if self._usages[span.start])
        return {key: reach for key, reach in reaches if reach.joins(market_area)}

    def _open_span(self, key: BookKey) -> range:
        """Give a delivery's quarter hours, or none if it can cross no border."""
        first, span = self.listing.contracts.get(key.contract), quarters_of(self.listing, key)
        is_open = first and first.product.cross_border and self.network.open_for(first.delivery_start, self.now)
        return span if is_open else range(0)

    def _load(self, span: range) -> None:
        if not all(map(self._usages.__contains__, span)):
            self._usages |= queries.usages(span)


def quarters_of(listing: Listing, key: BookKey) -> range:
    """Give the quarter hours in which a book's orders are delivered, or none once one of its contracts has closed."""
    first, last = listing.contracts.get(key.contract), listing.contracts.get(key.last_contract or key.contract)
    if not first or not last or first.product is not last.product or last.delivery_end <= first.delivery_start:
        return range(0)
    return quarters.covering(first.delivery_start, (last.delivery_end - first.delivery_start) // timedelta(minutes=1))


def next_closing(network: Network, contract: ListedContract, now: datetime) -> datetime | None:
    """Give the instant at which the next border closes for a delivery. No event tells of that."""
    start = contract.delivery_start
    return min((start - border.closes_before for border in network.open_for(start, now)), default=None)


@dataclass(frozen=True)
class _PagedBook:
    key: BookKey
    market_area: str

    def resting(self, side: str) -> Iterator[Order]:
        rows, start, stop = orders(self.key.contract, self.market_area, side, self.key.last_contract), 0, FIRST_PAGE
        while True:
            yield from (page := _read(rows[start:stop]))
            if len(page) < stop - start:
                return
            start, stop = stop, stop * 8


def stored_books(listing: Listing, key: BookKey) -> Mapping[str, Resting]:
    """Give a listed contract's books by market area. They must be used within the caller's snapshot."""
    found = _read(_of_book(key)[:FEW_ORDERS])
    if len(found) < FEW_ORDERS:
        return _books(found)
    areas = {listing.areas[area].market_area for area in listing.contracts[key.contract].product.areas}
    return {area: _PagedBook(key, area) for area in areas}


def all_orders(key: BookKey) -> list[Order]:
    """Give the resting orders of every market area, oldest first."""
    return _read(_of_book(key).order_by("priority"))


def whole_market() -> Iterator[Order]:
    """Give the resting orders of every book, oldest first, each with its id in M7's API and the time of its place."""
    more = "contract_id", "last_contract_id", "area_id", "restriction", "m7_id", "placed_at", "entered_at"
    for row in _resting(None).order_by("priority").values_list(*_COLUMNS[:6], *more).iterator():
        yield resting_order(*row[:6], **dict(zip(more, row[6:], strict=True)))


def foreign_blocks(reaches: Reaches, market_area: str, spans: Collection[BookKey]) -> dict[int, Order]:
    """Give the other areas' blocks of these spans that an area sees, by id."""
    joining = reaches.joining(market_area, spans)
    of_span = defaultdict(list)
    rows = blocks(None).filter(contract__in={key.contract for key in joining}).exclude(market_area=market_area)
    for order in _read(rows):
        of_span[order.contract_id, order.last_contract_id].append(order)
    seen: dict[int, Order] = {}
    for key, reach in joining.items():
        books = _books(of_span[key])
        seen |= {order.id: order for side in (BUY, SELL) for order, _ in reach.seen(books, market_area, side)}
    return seen


def orders(
    contract: int | OuterRef, market_area: str, side: str, last_contract: int | None = None
) -> QuerySet[models.Order]:
    """Give one side of an area's own book, best first. All-or-none orders are listed among the others."""
    rows = _resting(market_area).filter(contract=contract, last_contract=last_contract, side=side)
    return rows.order_by(_best_price_first(side), "priority")


def levels(contract: int | OuterRef, market_area: str, side: str) -> QuerySet[models.Order, Any]:
    """Give the prices of one side, best first. Annotating them with an aggregate gives one row for each price."""
    return orders(contract, market_area, side).order_by(_best_price_first(side)).values_list("price")


def blocks(market_area: str | None) -> QuerySet[models.Order]:
    """Give a market area's own blocks of every span, in no order. None stands for all market areas."""
    return _resting(market_area).filter(models.SPANS)


def best_first(rows: Iterable[Any]) -> list[Any]:
    """Sort rows of orders, such as a selection of `blocks`, so that each side of each book is in its order."""
    return sorted(rows, key=lambda row: (-row.price if row.side == BUY else row.price, row.priority))


def _of_book(key: BookKey) -> QuerySet[models.Order]:
    return _resting(None).filter(contract=key.contract, last_contract=key.last_contract)


def _read(rows: QuerySet[models.Order]) -> list[Order]:
    return [
        resting_order(
            *public, member_id=member, restriction=restriction, area_id=area, contract_id=first, last_contract_id=last
        )
        for *public, member, restriction, area, first, last in rows.values_list(*_COLUMNS, *BookKey._fields)
    ]


def _books(found: Iterable[Order]) -> dict[str, Book]:
    books: dict[str, Book] = defaultdict(Book)
    for order in found:
        books[order.market_area_id].put(order)
    return books


def _resting(market_area: str | None) -> QuerySet[models.Order]:
    rows = models.Order.objects.filter(models.LIVE, priority__gt=0)
    return rows if market_area is None else rows.filter(market_area=market_area)


def _best_price_first(side: str) -> str:
    return "-price" if side == BUY else "price"
