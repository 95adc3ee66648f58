"""One bidding level, in an order that does not depend on the book's. Periods are numbered from 0 here.

Welfare and surplus are price times volume times minutes, so that they are whole numbers unless a ratio is not.
"""

from collections import defaultdict
from collections.abc import Sequence
from hashlib import sha256
from typing import NamedTuple

from auctions.bids import Block, Book, Linear, Terms
from auctions.clearing.market import Exact, Market
from auctions.clearing.steps import Sides, curve_steps, merged
from base.units import ONE, Price, Quantity

PER_CASH = 60 * ONE
"""This much welfare is a millionth of the currency."""


class Node(NamedTuple):
    """A block. Its relatives are given by their places in the level, where a parent comes before its children."""

    block: Block
    parent: int | None
    root: int
    children: list[int]
    sales: dict[int, Quantity]
    """By period. A purchase is negative."""
    weights: dict[int, int]
    """The sales times their minutes."""
    cost: int

    def surplus(self, prices: Sequence[Exact]) -> Exact:
        return sum(weight * prices[period] for period, weight in self.weights.items()) - self.cost


class Level:
    def __init__(self, name: str, terms: Terms, linear: Sequence[Linear], blocks: Sequence[Block]) -> None:
        self.name, self.terms = name, terms
        self.marginal = terms.price_rule == "marginal"
        self.curves: list[dict[str, Sides]] = [{} for _ in terms.minutes]
        for order in sorted(linear, key=lambda order: order.portfolio):
            for period, points in order.curves.items():
                self.curves[period - 1][order.portfolio] = curve_steps(points)
        self.markets = [Market(merged(each.values()), floor=terms.floor, cap=terms.cap) for each in self.curves]
        self.nodes = _nodes(blocks, terms)

    def sales(self, ratios: Sequence[Exact]) -> list[Exact]:
        """The blocks' net sale in each period."""
        sales: list[Exact] = [0] * len(self.markets)
        for node, ratio in zip(self.nodes, ratios, strict=True):
            if ratio:
                for period, volume in node.sales.items():
                    sales[period] += ratio * volume
        return sales

    def welfare(self, ratios: Sequence[Exact], markets: Sequence[Market]) -> Exact:
        periods = zip(self.terms.minutes, markets, self.sales(ratios), strict=True)
        cost = sum(ratio * node.cost for node, ratio in zip(self.nodes, ratios, strict=True))
        return sum(minutes * market.welfare(sale) for minutes, market, sale in periods) - cost

    def best_surpluses(self, prices: Sequence[Price]) -> list[Exact]:
        """What each block would earn at these prices, with those of its descendants that add to it."""
        surpluses = [node.surplus(prices) for node in self.nodes]
        for place in reversed(range(len(self.nodes))):
            if (parent := self.nodes[place].parent) is not None:
                surpluses[parent] += max(surpluses[place], 0)
        return surpluses

    def bound(self, prices: Sequence[Price]) -> Exact:
        """Welfare is the sum of all surpluses at any prices, so it cannot pass the most that each bid could earn."""
        families = zip(self.nodes, self.best_surpluses(prices), strict=True)
        bound = sum(max(surplus, 0) for node, surplus in families if node.parent is None)
        for minutes, market, price in zip(self.terms.minutes, self.markets, prices, strict=True):
            bound += minutes * sum((limit - price) * volume for limit, volume in market.buys if limit > price)
            bound += minutes * sum((price - limit) * volume for limit, volume in market.sells if limit < price)
        return bound


def levels(book: Book) -> list[Level]:
    bids: defaultdict[str, tuple[list[Linear], list[Block]]] = defaultdict(lambda: ([], []))
    for order in book.linear:
        bids[order.level][0].append(order)
    for block in book.blocks:
        if book.terms.price_rule == "lowest_cost" and max(block.volumes) > 0:
            raise ValueError(f"Block {block.id} buys, and under lowest_cost blocks only sell.")
        bids[block.level][1].append(block)
    return [Level(name, book.terms, *bids[name]) for name in sorted(bids)]


def _nodes(blocks: Sequence[Block], terms: Terms) -> list[Node]:
    """Siblings are sorted by what they bid, because ids that a file leaves blank follow the order of its rows."""
    children: defaultdict[int | None, list[Block]] = defaultdict(list)
    for block in blocks:
        children[block.parent].append(block)
    downward = list(children[None])
    for block in downward:
        downward += children[block.id]
    if len(downward) < len(blocks):
        stray = min({block.id for block in blocks} - {block.id for block in downward})
        raise ValueError(f"Block {stray} does not descend from a C01 block of its bidding level.")
    digests: dict[int, str] = {}
    for block in reversed(downward):
        below = sorted(digests[child.id] for child in children[block.id])
        digests[block.id] = sha256(repr((block.price, tuple(block.volumes), below)).encode()).hexdigest()
    for siblings in children.values():
        siblings.sort(key=lambda block: (digests[block.id], block.portfolio, block.id))

    nodes: list[Node] = []
    waiting: list[tuple[Block, int | None]] = [(block, None) for block in children[None]]
    for place, (block, parent) in enumerate(waiting):
        sales = {period: -volume for period, volume in enumerate(block.volumes) if volume}
        weights = {period: volume * terms.minutes[period] for period, volume in sales.items()}
        root = place if parent is None else nodes[parent].root
        nodes.append(Node(block, parent, root, [], sales, weights, block.price * sum(weights.values())))
        if parent is not None:
            nodes[parent].children.append(place)
        waiting += [(child, place) for child in children[block.id]]
    return nodes
