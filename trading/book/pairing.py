"""When capacity rises, resting orders of different market areas may cross. This module pairs them for one round."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from heapq import heapify, heappop, heappush
from itertools import count, takewhile
from typing import NamedTuple, TypeAlias

from base.units import Price, Quantity
from markets.network.routing import Router
from trading.book.order import BUY, SELL, Order
from trading.book.order_book import SIGN, Book, after_fill

_Entry: TypeAlias = tuple[int, int, Order]
"""An entry holds an order's negated rank, its place in time and the order, so the best is the least."""
_Rank: TypeAlias = tuple[int, int, int]
"""A pair's rank is its negated gap, and the places of its older and its newer order, so the best is the least."""

_AFTER_EVERY_PRIORITY = 2**63


class Pair(NamedTuple):
    buy: int
    sell: int
    quantity: Quantity
    price: Price


class Rules(NamedTuple):
    tick: Price
    lot: Quantity
    may_trade: Callable[[Order], bool]
    preventing: Collection[str]
    """These members prevent their own self-trades."""


def is_crossed(books: Mapping[str, Book]) -> bool:
    """Say whether some area's best bid reaches another's best ask, whatever the capacity between them."""
    bids, asks = _best_prices(books, BUY), _best_prices(books, SELL)
    return bool(bids and asks) and max(bids.values()) >= min(asks.values())


def pair_up(groups: Iterable[Mapping[str, Book]], router: Router, rules: Rules, *, at_most: int) -> list[Pair]:
    """Pair a contract's orders by widest gap, then oldest order, and price the pairs. No book is changed.

    Each group has books by market area whose orders may meet. Only an all-or-none product has more than one group.
    """
    matches = list(_Pairing(groups, router, rules).matches(at_most))
    if not matches:
        return []
    last_bid, last_ask, _ = matches[-1]
    price = (last_bid.price + last_ask.price + rules.tick) // (2 * rules.tick) * rules.tick
    return [Pair(bid.id, ask.id, quantity, min(bid.price, max(ask.price, price))) for bid, ask, quantity in matches]


def _best_prices(books: Mapping[str, Book], side: str) -> dict[str, Price]:
    return {area: price for area, book in books.items() if (price := book.best_price(side)) is not None}


class _Queue:
    """A queue reads one side of one book as far as it is needed, and keeps what the round has left of those orders."""

    def __init__(self, area: str, book: Book, side: str, *, worst: Price, rules: Rules) -> None:
        self.area, self._sign, self._preventing = area, SIGN[side], rules.preventing
        crossing = takewhile(lambda order: order.price * self._sign >= worst * self._sign, book.resting(side))
        self._unread = (self._entry(order, order.priority) for order in crossing if rules.may_trade(order))
        self._next = next(self._unread, None)
        self._read: dict[str, list[_Entry]] = defaultdict(list)
        """Each member that prevents self-trades has a heap of its own, and all the others share one."""

    def best(self, *, without: str | None = None) -> _Entry | None:
        while True:
            best = min((heap[0] for owner, heap in self._read.items() if heap and owner != without), default=None)
            if self._next is None or (best and best < self._next):
                return best
            heappush(self._heap_of(self._next[2]), self._next)
            self._next = next(self._unread, None)

    def fill(self, entry: _Entry, quantity: Quantity, *, new_place: int) -> None:
        """Take a quantity from an entry that `best` gave. An iceberg's next slice goes to the back of its level."""
        _, place, order = entry
        heappop(heap := self._heap_of(order))
        if quantity < order.quantity:
            heappush(heap, self._entry(after_fill(order, quantity), place if quantity < order.shown else new_place))

    def _entry(self, order: Order, place: int) -> _Entry:
        return -order.price * self._sign, place, order

    def _heap_of(self, order: Order) -> list[_Entry]:
        return self._read[order.member_id if order.member_id in self._preventing else ""]


class _Pairing:
    def __init__(self, groups: Iterable[Mapping[str, Book]], router: Router, rules: Rules) -> None:
        self._router, self._rules = router, rules
        self._queues: list[tuple[_Queue, _Queue]] = []
        """Each item has the bids of one area and the asks of another."""
        self._candidates: list[tuple[_Rank, int]] = []
        """This heap ranks the items of `_queues`. A rank only worsens, so it is brought up to date at the top."""
        for books in filter(is_crossed, groups):
            self._add_group(books)
        heapify(self._candidates)

    def matches(self, at_most: int) -> Iterator[tuple[Order, Order, Quantity]]:
        router, candidates, places = self._router, self._candidates, count(_AFTER_EVERY_PRIORITY)
        cut_off: list[tuple[_Rank, int]] = []
        while candidates and at_most:
            known_rank, index = heappop(candidates)
            bids, asks = self._queues[index]
            if router.is_cut_off(asks.area, bids.area, self._rules.lot):
                cut_off.append((known_rank, index))
                continue
            if not (best := self._best_of(bids, asks)):
                continue
            rank, bid, ask = best
            if rank == known_rank:
                wanted, reopenings = min(bid[2].shown, ask[2].shown), router.reopenings
                quantity = router.send(asks.area, bids.area, wanted, wanted if bid[2].is_whole else self._rules.lot)
                if not quantity:
                    cut_off.append((rank, index))
                    continue
                yield bid[2], ask[2], quantity
                at_most -= 1
                bids.fill(bid, quantity, new_place=next(places))
                asks.fill(ask, quantity, new_place=next(places))
                while cut_off and router.reopenings != reopenings:
                    heappush(candidates, cut_off.pop())
            heappush(candidates, (rank, index))

    def _add_group(self, books: Mapping[str, Book]) -> None:
        bids, asks = _best_prices(books, BUY), _best_prices(books, SELL)
        highest, lowest, rules = max(bids.values()), min(asks.values()), self._rules
        buying = [(p, _Queue(a, books[a], BUY, worst=lowest, rules=rules)) for a, p in bids.items() if p >= lowest]
        selling = [(p, _Queue(a, books[a], SELL, worst=highest, rules=rules)) for a, p in asks.items() if p <= highest]
        for bid, buyers in buying:
            for ask, sellers in selling:
                if bid >= ask:
                    self._candidates.append(((ask - bid, 0, 0), len(self._queues)))
                    self._queues.append((buyers, sellers))

    def _best_of(self, bids: _Queue, asks: _Queue) -> tuple[_Rank, _Entry, _Entry] | None:
        """Give the best pair of two queues that crosses and is no forbidden self-trade."""
        bid, ask = bids.best(), asks.best()
        choices = [(bid, ask)]
        if bid and ask and (member := bid[2].member_id) == ask[2].member_id and member in self._rules.preventing:
            choices = [(bid, asks.best(without=member)), (bids.best(without=member), ask)]
        crossed = [(bid, ask) for bid, ask in choices if bid and ask and bid[2].price >= ask[2].price]
        return min(((_rank_of(bid, ask), bid, ask) for bid, ask in crossed), default=None)


def _rank_of(bid: _Entry, ask: _Entry) -> _Rank:
    return ask[2].price - bid[2].price, min(bid[1], ask[1]), max(bid[1], ask[1])
