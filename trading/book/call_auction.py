"""A call auction finds one price for a crossed book, and pairs the orders that accept it. No book is changed.

Every function takes each side's orders best first, and reads them only as far as it needs to.
"""

from collections import Counter, deque
from collections.abc import Container, Iterable, Iterator
from heapq import heappop, heappush
from itertools import count, takewhile
from typing import NamedTuple, Protocol

from base.units import Price, Quantity
from trading.book.pairing import Pair


class Resting(Protocol):
    """This is all that is needed of an order, which may be in memory or in the tables."""

    @property
    def id(self) -> int: ...
    @property
    def member_id(self) -> str: ...
    @property
    def price(self) -> Price: ...
    @property
    def quantity(self) -> Quantity: ...
    @property
    def shown(self) -> Quantity: ...
    @property
    def peak(self) -> Quantity | None: ...
    @property
    def peak_price_delta(self) -> Price | None: ...


class Slice(NamedTuple):
    """A slice is a whole order, or one part of an iceberg at the price that this part will have."""

    order: int
    member: str
    price: Price
    quantity: Quantity


class Outcome(NamedTuple):
    price: Price
    volume: Quantity
    """This much trades between different members."""
    surplus: Quantity
    """This much more is bid than offered at the price. It is negative if more is offered."""
    keeps_all_apart: bool = False
    """Price and time alone would pair members only with themselves, so every member passes over its own orders."""


class _Meeting(NamedTuple):
    bid: Slice
    ask: Slice
    quantity: Quantity


class _Everyone:
    def __contains__(self, member: object) -> bool:
        return True


EVERYONE = _Everyone()


def slices(orders: Iterable[Resting], sign: int) -> Iterator[Slice]:
    """Give one side's slices by price and time. An iceberg's next slice goes to the back of its price."""
    hidden: list[tuple[int, int, Quantity, Resting]] = []
    places = count()

    def next_hidden() -> Slice:
        rank, _, left, order = heappop(hidden)
        quantity = min(left, order.peak or left)
        if quantity < left:
            heappush(hidden, (rank - (order.peak_price_delta or 0) * sign, next(places), left - quantity, order))
        return Slice(order.id, order.member_id, -rank * sign, quantity)

    for order in orders:
        while hidden and hidden[0][0] < -order.price * sign:
            yield next_hidden()
        yield Slice(order.id, order.member_id, order.price, order.shown)
        if order.shown < order.quantity:
            rank = -(order.price + (order.peak_price_delta or 0)) * sign
            heappush(hidden, (rank, next(places), order.quantity - order.shown, order))
    while hidden:
        yield next_hidden()


def outcome(
    bids: Iterable[Slice], asks: Iterable[Slice], *, tick: Price, last: Price | None, preventing: Container[str]
) -> Outcome | None:
    """Give the price with the most volume, then the least left over, then nearest to `last`, or else the middle.

    What price and time would pair within one member is first taken out of both sides. If that is all that would trade,
    the best two orders of different members set the price. There is none unless two such orders cross.
    """
    buying, selling = _crossing(iter(bids), iter(asks))
    demand, supply = _by_price(buying), _by_price(selling)
    volume, marginal, is_prevented = 0, None, False
    for meeting in _meetings(buying, selling, ()):
        bid, ask, quantity = meeting
        if bid.price < ask.price:
            break
        if bid.member == ask.member:
            demand[bid.price] -= quantity
            supply[ask.price] -= quantity
            is_prevented = is_prevented or bid.member in preventing
        else:
            volume, marginal = volume + quantity, meeting
    if marginal:
        low, high = _least_left_over(demand, supply, marginal.ask.price, marginal.bid.price, tick)
        price = _choose(low, high, tick, last)
    elif limits := _best_of_two_members(buying, selling):
        price = _choose(*limits, tick, last)
    else:
        return None
    if is_prevented or not marginal:
        meetings = _meetings_at(buying, selling, price, preventing if marginal else EVERYONE)
        volume = sum(quantity for bid, ask, quantity in meetings if bid.member != ask.member)
    surplus = sum(s.quantity for s in buying if s.price >= price) - sum(s.quantity for s in selling if s.price <= price)
    return Outcome(price, volume, surplus, keeps_all_apart=not marginal)


def pairs(bids: Iterable[Slice], asks: Iterable[Slice], price: Price, *, apart: Container[str]) -> Iterator[Pair]:
    """Pair the orders that accept a price, by price and time. A bid of a member in `apart` passes over its own asks.

    Once some of these pairs have traded, the book that is left gives just the others.
    """
    for bid, ask, quantity in _meetings_at(bids, asks, price, apart):
        yield Pair(bid.order, ask.order, quantity, price)


def _meetings_at(
    bids: Iterable[Slice], asks: Iterable[Slice], price: Price, apart: Container[str]
) -> Iterator[_Meeting]:
    return _meetings(takewhile(lambda s: s.price >= price, bids), takewhile(lambda s: s.price <= price, asks), apart)


def _meetings(bids: Iterable[Slice], asks: Iterable[Slice], apart: Container[str]) -> Iterator[_Meeting]:
    unread = iter(asks)
    ask, offered = None, 0
    passed: deque[tuple[Slice, Quantity]] = deque()
    """These asks all belong to one member, because another member's bid takes them before it reads on."""
    for bid in bids:
        wanted, is_apart = bid.quantity, bid.member in apart
        while wanted and passed and not (is_apart and passed[0][0].member == bid.member):
            earlier, left = passed.popleft()
            yield _Meeting(bid, earlier, quantity := min(wanted, left))
            wanted -= quantity
            if quantity < left:
                passed.appendleft((earlier, left - quantity))
        while wanted:
            if not (ask and offered):
                if not (ask := next(unread, None)):
                    break
                offered = ask.quantity
            if is_apart and ask.member == bid.member:
                passed.append((ask, offered))
                offered = 0
            else:
                yield _Meeting(bid, ask, quantity := min(wanted, offered))
                wanted, offered = wanted - quantity, offered - quantity
        if wanted and not passed:
            return


def _crossing(bids: Iterator[Slice], asks: Iterator[Slice]) -> tuple[list[Slice], list[Slice]]:
    """Give the slices of each side that reach the other side's best."""
    bid, ask = next(bids, None), next(asks, None)
    if not (bid and ask and bid.price >= ask.price):
        return [], []
    highest, lowest = bid.price, ask.price
    return [bid, *takewhile(lambda s: s.price >= lowest, bids)], [ask, *takewhile(lambda s: s.price <= highest, asks)]


def _by_price(side: list[Slice]) -> Counter[Price]:
    levels = Counter[Price]()
    for each in side:
        levels[each.price] += each.quantity
    return levels


def _least_left_over(
    demand: Counter[Price], supply: Counter[Price], low: Price, high: Price, tick: Price
) -> tuple[Price, Price]:
    """Narrow a range of prices to those with the least surplus. It only falls as the price rises, so they adjoin."""
    falls = Counter({limit + tick: quantity for limit, quantity in demand.items()}) + supply
    surplus = demand.total() - sum(quantity for price, quantity in falls.items() if price <= low)
    steps = sorted(price for price in falls if low < price <= high)
    least, best = abs(surplus), (low, high)
    for start, following in zip([low, *steps], [*steps, high + tick], strict=True):
        surplus -= falls[start] if start > low else 0
        if abs(surplus) <= least:
            least, best = abs(surplus), (start if abs(surplus) < least else best[0], following - tick)
    return best


def _choose(low: Price, high: Price, tick: Price, last: Price | None) -> Price:
    """Give the tick of a range that is nearest to the last price, or else to the middle. Halves go up."""
    twice = low + high if last is None else 2 * last
    return min(high, max(low, (twice + tick) // (2 * tick) * tick))


def _best_of_two_members(bids: list[Slice], asks: list[Slice]) -> tuple[Price, Price] | None:
    """Give the limits of the widest crossing pair of different members, where one member has both best orders."""
    if not bids:
        return None
    owner = bids[0].member
    bid, ask = (next((each for each in side if each.member != owner), None) for side in (bids, asks))
    choices = [(ask.price, bids[0].price)] if ask else []
    choices += [(asks[0].price, bid.price)] if bid else []
    return max(choices, key=lambda limits: limits[1] - limits[0], default=None)
