"""The active and hibernated orders in memory, indexed for each question that a turn asks. Only `swap` changes them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import datetime
from heapq import heapify, heappop, heappush
from typing import TypeAlias

from base.units import Quantity
from trading.book import Book
from trading.order import ACTIVE, ENDED, ICEBERG, LIMIT, STOP, Order
from trading.stops import Stops

_WholeKey: TypeAlias = tuple[int, str, int | None, Quantity]
_StepsKey: TypeAlias = tuple[str, int, str, str, bool]
_IN_PLAIN_BOOK = (LIMIT, ICEBERG)
_STALE_EXPIRIES = 10_000


def _whole_key(order: Order) -> _WholeKey:
    """Orders that trade whole can only meet those of the same span and quantity, so these have a book to themselves."""
    return order.contract_id, order.market_area_id, order.last_contract_id, order.quantity


def _steps_key(order: Order) -> _StepsKey:
    return order.member_id, order.contract_id, order.market_area_id, order.side, bool(order.peak)


class LiveOrders:
    def __init__(self) -> None:
        self.by_id: dict[int, Order] = {}
        self.of_member: dict[str, dict[int, None]] = defaultdict(dict)
        self.of_contract: dict[int, dict[int, None]] = defaultdict(dict)
        """These two hold ids. A set would be larger, and the garbage collector would walk it."""
        self.books: dict[int, dict[str, Book]] = defaultdict(lambda: defaultdict(Book))
        self.stops: dict[int, dict[str, Stops]] = defaultdict(lambda: defaultdict(Stops))
        self.apart: set[int] = set()
        """Those of a kind that is not in `books`: stops, offers, blocks and other orders that trade whole."""
        self.energy: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
        """What a member's active orders of one side have open, by contract, in millionths of MW minutes."""
        self._steps: Counter[_StepsKey] = Counter()
        self._whole_books: dict[_WholeKey, Book] = {}
        self._expiries: list[tuple[datetime, int]] = []
        """A heap. An entry stays in it when its order ends or gets another time."""

    def book_for(self, incoming: Order, *, is_whole: bool) -> Book:
        if is_whole:
            return self._whole_books.get(_whole_key(incoming)) or Book()
        return self.books[incoming.contract_id][incoming.market_area_id]

    def steps_beside(self, order: Order) -> int:
        """Count the slices of its member's icebergs on an iceberg's side of its book, or the stops on a stop's."""
        return self._steps[_steps_key(order)]

    def swap(self, old: Order | None, new: Order) -> None:
        if new.type in _IN_PLAIN_BOOK and new.restriction != "AON" and new.stop_price is None:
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
        if added := (new.quantity if new.state == ACTIVE else 0) - (old.quantity if old and old.state == ACTIVE else 0):
            energy = self.energy[new.member_id, new.side]
            if left := energy.pop(new.contract_id, 0) + added * new.minutes:
                energy[new.contract_id] = left
        if new.state == ENDED:
            self.by_id.pop(new.id, None)
            self.of_member[new.member_id].pop(new.id, None)
            self.of_contract[new.contract_id].pop(new.id, None)
        else:
            self.by_id[new.id] = new
            self.of_member[new.member_id][new.id] = self.of_contract[new.contract_id][new.id] = None
            if new.valid_until and (not old or old.state == ENDED or old.valid_until != new.valid_until):
                self._expect(new.valid_until, new.id)

    def expiry_due(self, now: datetime) -> datetime | None:
        """Since when an order may have been waiting for its end."""
        return self._expiries[0][0] if self._expiries and self._expiries[0][0] <= now else None

    def pop_expired(self, now: datetime) -> Order | None:
        """The caller must end it. Undoing that puts it back."""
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
        """Also for a stop that has been triggered, which moves to a book."""
        if old and old.priority and old.priority != new.priority:
            book = self.book_for(old, is_whole=old.is_whole)
            book.remove(old)
            if old.is_whole and book.is_empty:
                del self._whole_books[_whole_key(old)]
        if old and (old.type, old.state) == (STOP, ACTIVE):
            self.stops[old.contract_id][old.market_area_id].remove(old)
        if (new.type, new.state) == (STOP, ACTIVE):
            self.stops[new.contract_id][new.market_area_id].put(new)
        if new.priority:
            if new.is_whole:
                self._whole_books.setdefault(_whole_key(new), Book())
            self.book_for(new, is_whole=new.is_whole).put(new)
        is_apart = new.state != ENDED and (new.is_whole or new.type not in _IN_PLAIN_BOOK)
        (self.apart.add if is_apart else self.apart.discard)(new.id)

    def _expect(self, at: datetime, order_id: int) -> None:
        heappush(self._expiries, (at, order_id))
        if len(self._expiries) > 2 * len(self.by_id) + _STALE_EXPIRIES:
            self._expiries = [(order.valid_until, order.id) for order in self.by_id.values() if order.valid_until]
            heapify(self._expiries)
