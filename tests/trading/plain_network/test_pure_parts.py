"""The router, the merged book and the pairing meet many more networks here than a whole exchange could."""

import random
from collections import Counter, defaultdict
from itertools import permutations

from markets.network.routing import Router
from tests.support.rig import C
from tests.trading.model import USERS
from tests.trading.plain_network.flow import NEVER, random_borders, random_order
from tests.trading.plain_network.grid import Delivery, Grid, carried
from tests.trading.plain_network.model import NetworkModel, Placed
from trading.book.merged_book import MergedBook
from trading.book.order import Order
from trading.book.order_book import Book
from trading.book.pairing import Rules, pair_up

TRADED, ONE_QUARTER = (1, None), range(1)


def random_grid(chance, areas):
    """Some borders already carry a flow, which may be above their limit."""
    grid = Grid(dict.fromkeys(random_borders(chance, areas), NEVER))
    for border in grid.closings:
        for link in (border, border[::-1]):
            grid.limits[*link, 0] = chance.choice((0, 1, 3, 5, 8, 13, 30))
        grid.add({border: chance.choice((0, 0, 0, -7, 4))}, ONE_QUARTER)
    return grid


def available_of(grid):
    available = defaultdict(dict)
    for here, there in sorted(link for border in grid.closings for link in (border, border[::-1])):
        available[here][there] = grid.spare(here, there, ONE_QUARTER)
    return dict(available)


def random_market(seed):
    """Give a model whose orders cross only between its areas, with those areas and its lot."""
    chance = random.Random(seed)
    areas, is_all_or_none = "ABCDEF"[: chance.randint(3, 6)], seed % 4 == 0
    grid, lot = random_grid(chance, areas), chance.choice((1, 1, 5))
    model = NetworkModel(grid, {TRADED: Delivery(ONE_QUARTER, lot, is_all_or_none)})
    middles = {area: chance.randint(-2, 2) * 100 for area in areas}
    for number, since in enumerate(chance.sample(range(-99, 0), 16), 1):
        order = Placed(id=number, owner=chance.choice(USERS), **random_order(chance, model, areas, TRADED))
        order.price = middles[order.home] + chance.choice((0, 0, 100)) * (-1 if order.side == "BUY" else 1)
        order.price += order.side == "SELL"
        order.since = since  # The model gives out its own places from 1 on.
        order.show_next()
        model.orders[number] = order
    model.preventing = set(chance.choice(((), (C,), USERS)))
    return model, areas, lot


def books_of(model):
    """Give the model's orders in books by market area, in a group for each quantity if they are all-or-none."""
    groups, is_whole = defaultdict(lambda: defaultdict(Book)), model.deliveries[TRADED].is_all_or_none
    blank = dict.fromkeys(Order.__struct_fields__)
    for plain in model.orders.values():
        terms = {name: getattr(plain, name) for name in ("id", "side", "price", "quantity", "shown", "peak")}
        terms |= {"member_id": plain.owner, "market_area_id": plain.home, "priority": plain.since + 100}
        terms |= {"peak_price_delta": plain.peak_price_delta, "restriction": "AON" if is_whole else "NON"}
        groups[is_whole and plain.quantity][plain.home].put(Order(**blank | terms))
    return list(groups.values())


def test_a_router_agrees_with_networkx_through_a_series_of_sendings():
    seen = Counter()
    for seed in range(150):
        chance = random.Random(seed)
        areas = "ABCDEFGH"[: chance.randint(3, 8)]
        grid = random_grid(chance, areas)
        router, cut_off = Router(available_of(grid)), set()
        for ends in chance.choices(chance.sample(list(permutations(areas, 2)), 4), k=10):
            wanted = chance.choice((5, 10, 40))
            lot = chance.choice((1, 1, 5, wanted))
            quantity = carried(grid.links(ONE_QUARTER), *ends, wanted, lot)
            route = grid.send(*ends, quantity, ONE_QUARTER)

            assert router.route(*ends, wanted, lot) == (quantity, route), seed
            assert router.send(*ends, wanted, lot) == quantity, seed

            seen.update(none=not quantity, part=0 < quantity < wanted, whole=quantity == wanted)
            seen.update(reopened=bool(quantity) and (ends, lot) in cut_off, long=len(route) > 5)
            cut_off |= set() if quantity else {(ends, lot)}
    assert min(seen.values()) >= 10, seen


def test_a_route_takes_back_a_first_path_that_blocks_two_others():
    links = ["AB", "BC", "CD", "AE", "EF", "FC", "BG", "GH", "HD"]
    grid = Grid(dict.fromkeys(map(tuple, links), NEVER))
    grid.limits.update((*link, 0) for link in links)

    route = Router(available_of(grid)).route("A", "D", 2, 1)

    assert route.flows == {tuple(link): 1 for link in links if link != "BC"} == grid.send("A", "D", 2, ONE_QUARTER)


def test_an_area_sees_what_the_model_sees():
    seen = Counter()
    for seed in range(200):
        model, areas, lot = random_market(seed)
        home, side = areas[seed % 3], ("BUY", "SELL")[seed % 5 % 2]
        books = defaultdict(Book)
        for order in (order for group in books_of(model) for book in group.values() for order in book.resting(side)):
            books[order.market_area_id].put(order)
        merged = MergedBook(books, home=home, available=available_of(model.grid), lot=lot)
        expected = model.seen_from(home, TRADED, side)

        assert [(order.id, quantity) for order, quantity in merged.seen(side)] == expected, seed

        seen.update(cut=any(quantity < model.orders[number].shown for number, quantity in expected))
        seen.update(hidden=len(expected) < len(model.resting(TRADED, side)))
    assert min(seen.values()) >= 50, seen


def test_a_round_has_the_models_pairs_and_prices():
    seen = Counter()
    for seed in range(300):
        model, _, lot = random_market(seed)
        rules = Rules(tick=1, lot=lot, may_trade=lambda _: True, preventing=model.preventing)

        pairs = pair_up(books_of(model), Router(available_of(model.grid)), rules, at_most=1_000)

        assert pairs == [(deal.buy, deal.sell, deal.quantity, deal.price) for deal in model.round(TRADED)], seed
        seen += model.seen
    cases = ("self-trade skipped", "round's price moved", "split route", "against a cut", "AON in a round")
    assert min(seen[case] for case in (*cases, "iceberg with a delta in a round")) >= 20, seen
