"""One bidding level, or several that capacities join, in an order that does not depend on the book's.

Periods are numbered from 0 here. Joined levels are cleared as one long level: the periods of the second follow those of
the first, and links carry power between the periods that are the same time of day.

Welfare and surplus are price times volume times minutes, so that they are whole numbers unless a ratio is not.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import NamedTuple

from auctions.bids import Block, Book, Capacity, Group, Terms, by_group
from auctions.clearing.market import Exact, Market
from auctions.clearing.network import Flows, Network, net_imports
from auctions.clearing.routing import Link, joined
from auctions.clearing.steps import Sides, curve_steps, merged
from auctions.outcome import VOLUME_UNIT
from base.units import ONE, Price, Quantity

PER_CASH = 60 * ONE
"""This much welfare is a millionth of the currency."""


class Node(NamedTuple):
    """A node is a block, or the two blocks of a loop, which count as one that may both buy and sell.

    Its relatives are given by their places in the level, where a parent comes before its children.
    """

    blocks: list[Block]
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
    def __init__(self, names: Sequence[str], book: Book) -> None:
        """It takes the book's bids and capacities that are in the levels of these names."""
        terms = self.terms = book.terms
        self.names, self.marginal = names, terms.price_rule == "marginal"
        self.minutes = terms.minutes * len(names)
        starts = {name: place * len(terms.minutes) for place, name in enumerate(names)}
        self.curves: list[dict[str, Sides]] = [{} for _ in self.minutes]
        for order in sorted((each for each in book.linear if each.level in starts), key=lambda each: each.portfolio):
            for period, points in order.curves.items():
                self.curves[starts[order.level] + period - 1][order.portfolio] = curve_steps(points)
        self.markets = [Market(merged(each.values()), floor=terms.floor, cap=terms.cap) for each in self.curves]
        self.nodes = _nodes([block for block in book.blocks if block.level in starts], terms, starts)
        groups = defaultdict[Group, list[int]](list)
        for place, node in enumerate(self.nodes):
            if (group := node.blocks[0].group) and not group.is_loop:
                groups[group].append(place)
        self.exclusive = list(groups.values())
        """This has the places of each exclusive group's blocks."""
        self.is_strict = bool(book.capacities) or any(node.blocks[0].group for node in self.nodes)
        """A strict level's proof is held against what blocks add to the welfare, and not only against the whole."""
        self.networks = [Network(links, self.markets) for links in self._links(book.capacities, starts) if links]
        self.links = [link for network in self.networks for link in network.links]

    def _links(self, capacities: Sequence[Capacity], starts: Mapping[str, int]) -> list[list[Link]]:
        """By time. A capacity is cut to just above all that is for sale, as a huge one costs the solver precision."""
        most = [VOLUME_UNIT] * len(self.terms.minutes)
        for period, market in enumerate(self.markets):
            most[self.time(period)] -= market.edges[0]
        for node in self.nodes:
            for period, volume in node.sales.items():
                most[self.time(period)] += max(volume, 0)
        links: list[list[Link]] = [[] for _ in most]
        for source, target, number, limit in sorted(each for each in capacities if each.source in starts):
            time = number - 1
            if capacity := min(limit, most[time]) // VOLUME_UNIT * VOLUME_UNIT:
                links[time].append(Link(starts[source] + time, starts[target] + time, capacity))
        return links

    def name(self, period: int) -> str:
        return self.names[period // len(self.terms.minutes)]

    def time(self, period: int) -> int:
        """Which of the session's periods it is, from 0."""
        return period % len(self.terms.minutes)

    def flows(self, ratios: Sequence[Exact]) -> Flows:
        """The best beside these blocks."""
        sales = self.sales(ratios) if self.networks else []
        return {link: flow for network in self.networks for link, flow in network.flows(sales).items()}

    def sales(self, ratios: Sequence[Exact], flows: Flows | None = None) -> list[Exact]:
        """The blocks' net sale in each period, with the net import if flows are given."""
        sales: list[Exact] = [0] * len(self.markets)
        for node, ratio in zip(self.nodes, ratios, strict=True):
            if ratio:
                for period, volume in node.sales.items():
                    sales[period] += ratio * volume
        for period, imported in net_imports(flows or {}).items():
            sales[period] += imported
        return sales

    def welfare(self, ratios: Sequence[Exact], markets: Sequence[Market], flows: Flows) -> Exact:
        periods = zip(self.minutes, markets, self.sales(ratios, flows), strict=True)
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
        gains = [max(surplus, 0) for surplus in self.best_surpluses(prices)]
        bound = sum(gain for node, gain in zip(self.nodes, gains, strict=True) if node.parent is None)
        for group in self.exclusive:
            bound -= sum(sorted(gains[place] for place in group)[:-1])
        for minutes, market, price in zip(self.minutes, self.markets, prices, strict=True):
            bound += minutes * sum((limit - price) * volume for limit, volume in market.buys if limit > price)
            bound += minutes * sum((price - limit) * volume for limit, volume in market.sells if limit < price)
        for source, target, capacity in self.links:
            bound += self.minutes[source] * capacity * max(prices[target] - prices[source], 0)
        return bound


def levels(book: Book) -> list[Level]:
    if book.terms.price_rule == "lowest_cost":
        if book.capacities:
            raise ValueError("Capacities couple levels only under marginal.")
        for block in book.blocks:
            if max(block.volumes) > 0:
                raise ValueError(f"Block {block.id} buys, and under lowest_cost blocks only sell.")
    _check_capacities(book)
    _check_groups(book.blocks)
    names = sorted(book.levels())
    places = {name: place for place, name in enumerate(names)}
    groups = joined(
        [(places[each.source], places[each.target]) for each in book.capacities if each.limit >= VOLUME_UNIT]
    )
    together = {tuple(sorted(groups.get(place, {place}))) for place in places.values()}
    return [Level([names[place] for place in group], book) for group in sorted(together)]


def _check_capacities(book: Book) -> None:
    seen = set()
    for source, target, period, limit in book.capacities:
        if (
            limit < 0
            or source == target
            or not 1 <= period <= len(book.terms.minutes)
            or (source, target, period) in seen
        ):
            raise ValueError(f"The capacity from {source} to {target} in period {period} is invalid or repeated.")
        seen.add((source, target, period))


def _check_groups(blocks: Sequence[Block]) -> None:
    parents = {block.parent for block in blocks}
    for group, members in by_group(blocks).items():
        if group.is_loop and len(members) != 2:
            raise ValueError(f"The {group.name} of {group.portfolio} does not have two blocks.")
        if any(block.parent or block.id in parents for block in members):
            raise ValueError(f"The {group.name} of {group.portfolio} has a block with a parent or a child.")


def _nodes(blocks: Sequence[Block], terms: Terms, starts: Mapping[str, int]) -> list[Node]:
    """Siblings are sorted by what they bid, because ids that a file leaves blank follow the order of its rows."""
    children: defaultdict[int | None, list[Block]] = defaultdict(list)
    for block in blocks:
        children[block.parent].append(block)
    downward = list(children[None])
    for block in downward:
        downward += [child for child in children[block.id] if child.level == block.level]
    if len(downward) < len(blocks):
        stray = min({block.id for block in blocks} - {block.id for block in downward})
        raise ValueError(f"Block {stray} does not descend from a C01 block of its bidding level.")
    digests: dict[int, str] = {}
    for block in reversed(downward):
        below = sorted(digests[child.id] for child in children[block.id])
        digests[block.id] = sha256(repr((block.price, tuple(block.volumes), below)).encode()).hexdigest()
    for siblings in children.values():
        siblings.sort(key=lambda block: (digests[block.id], block.level, block.portfolio, block.group or (), block.id))

    nodes: list[Node] = []
    waiting: list[tuple[list[Block], int | None]] = [([block], None) for block in children[None] if not block.loop]
    waiting += [(pair, None) for group, pair in by_group(children[None]).items() if group.is_loop]
    for place, (together, parent) in enumerate(waiting):
        start, sales, cost = starts[together[0].level], dict[int, Quantity](), 0
        for block in together:
            for time, volume in enumerate(block.volumes):
                if volume:
                    sales[start + time] = sales.get(start + time, 0) - volume
                    cost -= block.price * volume * terms.minutes[time]
        weights = {period: volume * terms.minutes[period - start] for period, volume in sales.items()}
        root = place if parent is None else nodes[parent].root
        nodes.append(Node(together, parent, root, [], sales, weights, cost))
        if parent is not None:
            nodes[parent].children.append(place)
        waiting += [([child], place) for child in children[together[0].id]]
    return nodes
