"""This module indexes the active and hibernated orders in memory. Only `LiveOrders.swap` changes them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from heapq import heapify, heappop, heappush
from typing import TypeAlias

from base.units import Quantity
from trading.book.order import ACTIVE, BLOCK, ENDED, INDICATIVE, OFF_BOOK, QUOTE, STOP, Order
from trading.book.order_book import Book
from trading.book.stops import Stops

_WholeKey: TypeAlias = tuple[int, int | None, Quantity]
_StepsKey: TypeAlias = tuple[str, int, str, str, bool]
QuoteKey: TypeAlias = tuple[str, int, str, str]
_APART_TYPES = frozenset((STOP, BLOCK, INDICATIVE, *OFF_BOOK))
_INDEXED_TYPES = _APART_TYPES | {QUOTE}
_STALE_EXPIRIES = 10_000


def _whole_key(order: Order) -> _WholeKey:
    """An order that trades whole meets only those of its span and quantity, so these have books of their own."""
    return order.contract_id, order.last_contract_id, order.quantity


def quote_key(order: Order) -> QuoteKey:
    return order.group_id, order.contract_id, order.market_area_id, order.side


def _steps_key(order: Order) -> _StepsKey:
    return order.member_id, order.contract_id, order.market_area_id, order.side, bool(order.peak)


class LiveOrders:
    def __init__(self) -> None:
        self.by_id: dict[int, Order] = {}
        self.id_of_m7_id: dict[int, int] = {}
        """This finds the orders that have an `m7_id`."""
        self.of_member: dict[str, dict[int, None]] = defaultdict(dict)
        self.of_contract: dict[int, dict[int, None]] = defaultdict(dict)
        """`of_member` and `of_contract` hold ids. A set would be larger, and the garbage collector would walk it."""
        self.books: dict[int, dict[str, Book]] = defaultdict(lambda: defaultdict(Book))
        self.stops: dict[int, dict[str, Stops]] = defaultdict(lambda: defaultdict(Stops))
        self.apart: set[int] = set()
        """These are the ids of the stops, offers, blocks, indicative and all-or-none orders. None is in `books`."""
        self.quotes: dict[QuoteKey, int] = {}
        """This finds the order that is a side of a balancing group's quote in a book."""
        self.energy: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
        """This sums a member's active orders of one side by contract, in millionths of MW minutes."""
        self.indicative: dict[tuple[int, str], Counter[str]] = {}
        """This counts each member's open indicative orders, by contract and market area."""
        self._steps: Counter[_StepsKey] = Counter()
        self.whole_books: dict[_WholeKey, dict[str, Book]] = {}
        self.shared_whole_books: set[_WholeKey] = set()
        """These have books in several market areas, so a rise in capacity may join their orders."""
        self._expiries: list[tuple[datetime, int]] = []
        """This is a heap. An entry stays in it when its order ends or gets another expiry time."""

    def books_for(self, order: Order, *, is_whole: bool) -> Mapping[str, Book]:
        """Give the books whose orders an order could meet, by market area, whatever lies between them."""
        return self.whole_books.get(_whole_key(order), {}) if is_whole else self.books.get(order.contract_id, {})

    def steps_beside(self, order: Order) -> int:
        """Count the slices of its member's icebergs on an iceberg's side of its book, or the stops on a stop's."""
        return self._steps[_steps_key(order)]

    def swap(self, old: Order | None, new: Order) -> None:
        """Replace an order's old revision with its new one in every index."""
        if new.type not in _INDEXED_TYPES and new.restriction != "AON" and new.stop_price is None:
            if old and old.priority and old.priority != new.priority:
                self.books[old.contract_id][old.market_area_id].remove(old)
            if new.priority:
                self.books[new.contract_id][new.market_area_id].put(new)
        else:
            self._swap_apart(old, new)
        if new.peak or new.stop_price is not None:
            key = _steps_key(new)
            if steps := self._steps.pop(key, 0) + new.steps - (old.steps if old else 0):
                self._steps[key] = steps
        added = (new.quantity if new.state == ACTIVE else 0) - (old.quantity if old and old.state == ACTIVE else 0)
        if new.type == INDICATIVE:
            self._count_indicative(old, new)
        elif added:
            energy = self.energy[new.member_id, new.side]
            if left := energy.pop(new.contract_id, 0) + added * new.minutes:
                energy[new.contract_id] = left
        if old and old.m7_id:
            self.id_of_m7_id.pop(old.m7_id, None)
        if new.m7_id and new.state != ENDED:
            self.id_of_m7_id[new.m7_id] = new.id
        if new.state == ENDED:
            self.by_id.pop(new.id, None)
            self.of_member[new.member_id].pop(new.id, None)
            self.of_contract[new.contract_id].pop(new.id, None)
        else:
            self.by_id[new.id] = new
            self.of_member[new.member_id][new.id] = self.of_contract[new.contract_id][new.id] = None
            if new.valid_until and (not old or old.state == ENDED or old.valid_until != new.valid_until):
                self._add_expiry(new.valid_until, new.id)

    @property
    def next_expiry(self) -> datetime | None:
        """Give the earliest expiry time. Its order may have ended or changed since."""
        return self._expiries[0][0] if self._expiries else None

    def expiry_due(self, now: datetime) -> datetime | None:
        at = self.next_expiry
        return at if at and at <= now else None

    def pop_expired(self, now: datetime) -> Order | None:
        """Give the next order that has expired. The caller must end it, and undoing that puts it back on the heap."""
        while self.expiry_due(now):
            at, order_id = heappop(self._expiries)
            if (order := self.by_id.get(order_id)) and order.valid_until == at:
                return order
        return None

    def forget_if_empty(self, contracts: Iterable[int]) -> None:
        for contract in contracts:
            if not self.of_contract[contract]:
                del self.of_contract[contract]
                self.books.pop(contract, None)
                self.stops.pop(contract, None)

    def _swap_apart(self, old: Order | None, new: Order) -> None:
        """Index an order that is in no plain book, a stop, which moves into one when it is triggered, or a quote."""
        if old and old.priority and old.priority != new.priority:
            if old.is_whole:
                self._remove_whole(old)
            else:
                self.books[old.contract_id][old.market_area_id].remove(old)
        if old and (old.type, old.state) == (STOP, ACTIVE):
            self.stops[old.contract_id][old.market_area_id].remove(old)
        if (new.type, new.state) == (STOP, ACTIVE):
            self.stops[new.contract_id][new.market_area_id].put(new)
        if new.priority and new.is_whole:
            self._put_whole(new)
        elif new.priority:
            self.books[new.contract_id][new.market_area_id].put(new)
        is_apart = new.state != ENDED and (new.is_whole or new.type in _APART_TYPES)
        (self.apart.add if is_apart else self.apart.discard)(new.id)
        if new.type == QUOTE:
            self._swap_quote(new)

    def _swap_quote(self, order: Order) -> None:
        """The newest order is the side, because a process may read it before the end of the one that it replaced."""
        key = quote_key(order)
        if order.state != ENDED:
            self.quotes[key] = max(order.id, self.quotes.get(key, 0))
        elif self.quotes.get(key) == order.id:
            del self.quotes[key]

    def _count_indicative(self, old: Order | None, new: Order) -> None:
        if added := (new.state != ENDED) - bool(old and old.state != ENDED):
            counts = self.indicative.setdefault(key := (new.contract_id, new.market_area_id), Counter())
            counts[new.member_id] += added
            if not counts.total():
                del self.indicative[key]

    def _put_whole(self, order: Order) -> None:
        books = self.whole_books.setdefault(key := _whole_key(order), defaultdict(Book))
        books[order.market_area_id].put(order)
        if len(books) > 1:
            self.shared_whole_books.add(key)

    def _remove_whole(self, order: Order) -> None:
        books = self.whole_books[key := _whole_key(order)]
        books[order.market_area_id].remove(order)
        if books[order.market_area_id].is_empty:
            del books[order.market_area_id]
        if len(books) < 2:
            self.shared_whole_books.discard(key)
        if not books:
            del self.whole_books[key]

    def _add_expiry(self, at: datetime, order_id: int) -> None:
        heappush(self._expiries, (at, order_id))
        if len(self._expiries) > 2 * len(self.by_id) + _STALE_EXPIRIES:
            self._expiries = [(order.valid_until, order.id) for order in self.by_id.values() if order.valid_until]
            heapify(self._expiries)
