"""This module reads the contracts in which capacity joins a market area to others, so that it sees foreign orders."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby, islice

from base.clock import to_ms
from base.units import Price, Quantity, quantity_text
from journal.queries import head_seq
from markets import quarters
from markets.listing import ListedContract, Listing
from markets.models import Capacity
from markets.network.borders import Network
from trading import book_view, models
from trading.book.area_view import Seen
from trading.book.order import BUY, SELL
from trading.book.reach import BookKey, Reach
from webgui.trading.screen import depth

FRESH_EVENTS = 100_000
"""After so many events, reading every contract again is cheaper than finding those that have changed."""


@dataclass
class _Level:
    price: Price
    quantity: Quantity = 0
    count: int = 0
    of_member: dict[str, Quantity] = field(default_factory=dict)
    first_at_home: dict[str, int] = field(default_factory=dict)
    """This has each member's first order in the area itself. The ladder edits no order of another area."""


@dataclass(frozen=True)
class JoinedBook:
    reach: Reach
    levels: dict[str, list[_Level]]
    borders: list[dict[str, object]]
    closing_at: datetime

    def best(self, side: str) -> tuple[Price | None, Quantity | None]:
        return next(((level.price, level.quantity) for level in self.levels[side]), (None, None))

    def ladder(self, contract: int, member: str) -> dict[str, object]:
        sides = {
            side: [(v.price, v.quantity, v.count, v.of_member.get(member), v.first_at_home.get(member)) for v in levels]
            for side, levels in self.levels.items()
        }
        return depth.shown(contract, sides) | {"borders": self.borders}

    def ladder_marking(self, contract: int, marks: depth.Marks) -> dict[str, object]:
        """Give the ladder with other marks than a member's, as a broker may see only one group of its client."""
        sides: dict[str, list[depth.Level]] = {side: [] for side in self.levels}
        for side, levels in self.levels.items():
            for level in levels:
                own, order = marks.get((side, level.price), (None, None))
                sides[side].append((level.price, level.quantity, level.count, own, order))
        return depth.shown(contract, sides) | {"borders": self.borders}


@dataclass(frozen=True)
class JoinedBooks:
    books: dict[int, JoinedBook]
    listing: Listing
    network: Network
    seq: int
    phases: book_view.BookPhases

    def has_closed_border(self, now: datetime) -> bool:
        return any(book.closing_at <= now for book in self.books.values())


def read(
    reaches: book_view.Reaches, market_area: str, contracts: list[int], earlier: JoinedBooks | None
) -> JoinedBooks:
    """Read again only the contracts whose orders, phases, capacity or open borders have changed since."""
    listing, network, seq, books = reaches.listing, reaches.network, head_seq(), {}
    if earlier and earlier.listing is listing and earlier.network is network and seq - earlier.seq < FRESH_EVENTS:
        books = dict(earlier.books)
        found = {contract: reaches.of(BookKey(contract)) for contract in _with_new_reach(earlier, reaches)}
        if books:
            changed = models.Order.objects.filter(changed_seq__gt=earlier.seq).values_list("contract", flat=True)
            found = {contract: books[contract].reach for contract in books.keys() & set(changed)} | found
    else:
        found = {key.contract: reach for key, reach in reaches.joining(market_area, map(BookKey, contracts)).items()}
    for contract in found.keys() & contracts:
        if found[contract].joins(market_area):
            books[contract] = _book(reaches, found[contract], listing.contracts[contract], market_area)
        else:
            books.pop(contract, None)
    return JoinedBooks(books, listing, network, seq, reaches.phases)


def _with_new_reach(earlier: JoinedBooks, reaches: book_view.Reaches) -> set[int]:
    starts = set(Capacity.objects.filter(changed_seq__gt=earlier.seq).values_list("start", flat=True))
    changed = {c.id for start in starts for c in earlier.listing.across_borders.get(quarters.number_of(start), ())}
    changed |= {c for c in earlier.phases.keys() | reaches.phases if earlier.phases.get(c) != reaches.phases.get(c)}
    return changed | {contract for contract, book in earlier.books.items() if book.closing_at <= reaches.now}


def _book(reaches: book_view.Reaches, reach: Reach, contract: ListedContract, home: str) -> JoinedBook:
    books = book_view.stored_books(reaches.listing, BookKey(contract.id))
    levels = {side: _levels(reach.seen(books, home, side), home) for side in (BUY, SELL)}
    borders: list[dict[str, object]] = [
        {
            "area": there,
            "import": quantity_text(max(0, reach.available[there][home])),
            "export": quantity_text(max(0, export)),
            "closes_at": to_ms(contract.delivery_start - reaches.network.between[home, there].closes_before),
        }
        for there, export in reach.available[home].items()
    ]
    closing_at = book_view.next_closing(reaches.network, contract, reaches.now)
    assert closing_at
    return JoinedBook(reach, levels, borders, closing_at)


def _levels(seen: Iterable[Seen], home: str) -> list[_Level]:
    levels = []
    for price, orders in islice(groupby(seen, key=lambda each: each[0].price), depth.LEVELS):
        levels.append(level := _Level(price))
        for order, quantity in orders:
            level.quantity += quantity
            level.count += 1
            level.of_member[order.member_id] = level.of_member.get(order.member_id, 0) + quantity
            if order.market_area_id == home:
                level.first_at_home.setdefault(order.member_id, order.id)
    return levels
