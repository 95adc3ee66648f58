"""From the solver's floating-point ratios to the exact ones that they stand for."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

from auctions.clearing.level import Level
from auctions.clearing.market import Exact, Market
from auctions.clearing.prices import Volumes
from auctions.clearing.projection import Condition, Conflict, nearest
from auctions.clearing.routing import joined
from base.units import Price

NOISE = 1e-9
"""The relative error that a vertex from the solver is taken to have."""


def snap(level: Level, rough: Sequence[float], ceilings: Mapping[int, Price], *, deadline: float) -> Volumes:
    """Make exact every equation that nearly holds: a child tied to its parent, a step just filled, a family just even.

    `ceilings` has, by period, the lowest buy price that the solver admitted under `lowest_cost`.
    """
    markets = [market.down_to(ceilings.get(period, market.floor)) for period, market in enumerate(level.markets)]
    ratios: list[Exact] = []
    # A part-filled child leads itself and the descendants that are tied to it.
    leaders: dict[int, int] = {}
    for place, (node, ratio) in enumerate(zip(level.nodes, rough, strict=True)):
        if node.parent is None or ratio < NOISE:
            ratios.append(round(ratio))
        elif ratio > ratios[node.parent] - NOISE:
            ratios.append(ratios[node.parent])
            if node.parent in leaders:
                leaders[place] = leaders[node.parent]
        else:
            ratios.append(Fraction(ratio).limit_denominator(10**10))
            leaders[place] = place
    if leaders:
        equations = _filled_steps(level, Volumes(ratios, markets), leaders)
        equations += _even_families(level, ratios, leaders, ceilings)
        conditions = [*equations, *(equation.reverse() for equation in equations)]
        for place in sorted(set(leaders.values())):
            parent = level.nodes[place].parent
            above = {leaders[parent]: 1} if parent in leaders else {}
            conditions += [Condition({place: 1}, 0), Condition({place: -1, **above}, 0 if above else -1)]
        with suppress(Conflict):
            point = nearest({place: ratios[place] for place in leaders.values()}, conditions, deadline=deadline)
            for place, leader in leaders.items():
                ratios[place] = point[leader]
    return Volumes(ratios, markets)


def _filled_steps(level: Level, volumes: Volumes, leaders: Mapping[int, int]) -> list[Condition]:
    """Periods joined by links that are neither full nor idle share one equation, if each has a step just filled."""
    weights: defaultdict[int, Counter[int]] = defaultdict(Counter)
    noise: defaultdict[int, float] = defaultdict(float)
    for place, leader in leaders.items():
        for period, volume in level.nodes[place].sales.items():
            weights[period][leader] += volume
    for period, parts in weights.items():
        noise[level.time(period)] += NOISE * sum(map(abs, parts.values()))
    flows, loose = dict(level.flows(volumes.ratios)), []
    for link, flow in flows.items():
        end = 0 if 2 * flow < link.capacity else link.capacity
        if math.fabs(flow - end) <= noise[level.time(link.source)]:
            flows[link] = end
        else:
            loose.append((link.source, link.target))
    sales, groups, equations = level.sales(volumes.ratios, flows), joined(loose), []
    for group in dict.fromkeys(frozenset(groups.get(period, {period})) for period in weights):
        misses = {period: _to_nearest_edge(volumes.markets[period], sales[period]) for period in group}
        if all(math.fabs(miss) <= noise[level.time(period)] for period, miss in misses.items()):
            parts = Counter()
            for period in sorted(group):
                parts.update(weights.get(period, {}))
            now = sum(volumes.ratios[key] * part for key, part in parts.items())
            equations.append(Condition(parts, now + sum(misses.values())))
    return equations


def _to_nearest_edge(market: Market, sale: Exact) -> Exact:
    after = bisect_left(market.edges, sale)
    return min((edge - sale for edge in market.edges[max(after - 1, 0) : after + 1]), key=math.fabs)


def _even_families(
    level: Level, ratios: Sequence[Exact], leaders: Mapping[int, int], ceilings: Mapping[int, Price]
) -> list[Condition]:
    whole = -1
    prices = [ceilings.get(period, 0) for period in range(len(level.markets))]
    # Each family's surplus by the ratio that it depends on, where all its periods have a ceiling.
    families: dict[int, defaultdict[int, Exact]] = {}
    equations = []
    for place, node in reversed(list(enumerate(level.nodes))):
        children = [child for child in node.children if ratios[child]]
        if ratios[place] and node.sales.keys() <= ceilings.keys() and all(child in families for child in children):
            family = families[place] = defaultdict(int, {leaders.get(place, whole): node.surplus(prices)})
            for child in children:
                for key, surplus in families[child].items():
                    family[key] += surplus
            parts = {key: surplus for key, surplus in family.items() if key != whole}
            total = family[whole] + sum(ratios[key] * surplus for key, surplus in parts.items())
            if parts and math.fabs(total) <= NOISE * sum(map(math.fabs, parts.values())):
                equations.append(Condition(parts, -family[whole]))
    return equations
