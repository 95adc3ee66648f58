"""A call auction's price and pairs, against examples and against a brute force that tries every tick unit by unit."""

import random
from collections import Counter
from typing import NamedTuple

from trading.book import call_auction


class Resting(NamedTuple):
    member_id: str
    quantity: int
    price: int
    peak: int | None = None
    peak_price_delta: int | None = None
    id: int = 0

    @property
    def shown(self):
        return min(self.quantity, self.peak or self.quantity)


def sides(bids, asks):
    return (
        call_auction.slices(sorted(bids, key=lambda order: -order.price), 1),
        call_auction.slices(sorted(asks, key=lambda order: order.price), -1),
    )


def outcome(bids, asks, last=None, tick=1, preventing=()):
    bids, asks = ([Resting(*order) for order in side] for side in (bids, asks))
    found = call_auction.outcome(*sides(bids, asks), tick=tick, last=last, preventing=preventing)
    return found and found[:3]


def test_each_step_of_the_price_rule_decides_only_what_those_before_leave_open():
    assert outcome([("A", 10, 52), ("A", 10, 50)], [("B", 5, 48), ("B", 15, 50)], last=52) == (50, 20, 0)
    assert outcome([("A", 10, 52), ("A", 5, 51)], [("B", 10, 48)], last=48) == (52, 10, 0)
    bid, ask = [("A", 10, 55)], [("B", 12, 40)]
    assert [outcome(bid, ask, last)[0] for last in (0, 44, 99, None)] == [40, 44, 55, 48]
    assert outcome(bid, ask, tick=5) == (50, 10, -2)
    assert outcome([("A", 1, -40)], [("B", 1, -41)]) == (-40, 1, 0)
    assert outcome([("A", 1, 39)], ask) is outcome(bid, []) is None


def test_a_member_cannot_pin_the_price_with_volume_that_it_would_trade_with_itself():
    assert outcome([("A", 10, 60), ("M", 100, 45)], [("B", 10, 40), ("M", 100, 45)])[:2] == (50, 10)
    assert outcome([("M", 100, 45)], [("M", 100, 45)]) is None
    assert outcome([("M", 100, 90), ("A", 10, 50)], [("M", 100, 40)])[:2] == (45, 10)


def units(orders, sign):
    """Take the side apart as a trader would see it go: the best shown slice, and then the next slice at the back."""
    queue, found = [(order.price, order.quantity, order) for order in orders], []
    while queue:
        price, left, order = best = max(queue, key=lambda entry: entry[0] * sign)
        queue.remove(best)
        size = min(left, order.peak or left)
        found += [(price, order.member_id, order.id)] * size
        if size < left:
            queue.append((price + order.peak_price_delta, left - size, order))
    return found


def brute_price(bids, asks, last, tick):
    own = {n for n, (bid, ask) in enumerate(zip(bids, asks, strict=False)) if bid[0] >= ask[0] and bid[1] == ask[1]}
    table = {}
    for price in range(-40 * tick, 40 * tick, tick):
        demand = sum(unit[0] >= price for n, unit in enumerate(bids) if n not in own)
        supply = sum(unit[0] <= price for n, unit in enumerate(asks) if n not in own)
        table[price] = min(demand, supply), -abs(demand - supply)
    best = max(table.values())
    prices = [price for price, rank in table.items() if rank == best]
    twice = prices[0] + prices[-1] if last is None else 2 * last
    return min(prices, key=lambda price: (abs(2 * price - twice), -price)) if best[0] else None


def brute_pairs(bids, asks, price, apart):
    offered, found = [ask for ask in asks if ask[0] <= price], []
    for bid in (bid for bid in bids if bid[0] >= price):
        if ask := next((ask for ask in offered if ask[1] != bid[1] or bid[1] not in apart), None):
            offered.remove(ask)
            found.append((bid, ask))
    return found


def test_seeded_books_agree_with_brute_force():
    cases = Counter()
    for seed in range(1_500):
        rng = random.Random(seed)
        tick, members = rng.choice((1, 5)), "ABCDEF"[: rng.randint(1, 6)]
        last, preventing = rng.choice((None, rng.randint(-8 * tick, 8 * tick))), rng.sample(members, rng.randint(0, 1))
        book = {1: [], -1: []}
        for number in range(rng.randint(0, 14)):
            sign = rng.choice((1, -1))
            iceberg = (rng.randint(1, 3), -sign * tick * rng.randint(0, 2)) if rng.random() < 0.3 else (None, None)
            terms = rng.choice(members), rng.randint(1, 7), tick * rng.randint(-6, 6)
            book[sign].append(Resting(*terms, *iceberg, number))
        bids, asks = units(book[1], 1), units(book[-1], -1)

        found = call_auction.outcome(*sides(*book.values()), tick=tick, last=last, preventing=preventing)

        assert bool(found) == any(bid[0] >= ask[0] and bid[1] != ask[1] for bid in bids for ask in asks), seed
        price = brute_price(bids, asks, last, tick)
        cases[price is not None, found is not None] += 1
        if not found:
            assert price is None, seed
            continue
        assert (None if found.keeps_all_apart else found.price) == price, seed
        apart = members if found.keeps_all_apart else preventing
        expected = brute_pairs(bids, asks, found.price, apart)
        pairs = call_auction.pairs(*sides(*book.values()), found.price, apart=apart)
        unit_by_unit = [(pair.buy, pair.sell) for pair in pairs for _ in range(pair.quantity)]
        assert unit_by_unit == [(bid[2], ask[2]) for bid, ask in expected], seed
        assert found.volume == sum(bid[1] != ask[1] for bid, ask in expected) > 0, seed
        assert found.surplus == sum(b[0] >= found.price for b in bids) - sum(a[0] <= found.price for a in asks), seed
    assert min(cases.values()) > 20
    assert len(cases) == 3
