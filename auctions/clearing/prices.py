"""Whether any prices support a choice of volumes, and which of them the price rule takes. All of it is exact."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from auctions.clearing.level import Level
from auctions.clearing.market import Exact, Market, last_step
from auctions.clearing.network import Flows, narrowed, price_order
from auctions.clearing.projection import Condition, Conflict, nearest
from auctions.clearing.routing import reachable

FAR = 10**40
"""The point nearest to a target this far along a linear objective is that objective's optimum of least norm."""


class Volumes(NamedTuple):
    ratios: list[Exact]
    markets: list[Market]
    """The level's, less any buy steps that `lowest_cost` leaves out to hold a price up."""


class Result(NamedTuple):
    """It obeys the rules, before rounding."""

    volumes: Volumes
    prices: list[Exact]
    welfare: Exact
    flows: Flows


class Hopeless(Conflict):
    """Each of these owners fails even at the prices that suit it best."""


def priced(level: Level, volumes: Volumes, *, deadline: float) -> Result:
    """Raise Conflict, with the places of the blocks at fault, if no prices support these volumes.

    Under `lowest_cost` these are the highest prices that fit, which is quick. `cheapest` gives the rule's own.
    """
    ratios, markets = volumes
    for group in level.exclusive:
        if len(rivals := [place for place in group if ratios[place]]) > 1:
            raise Conflict(rivals)
    flows = level.flows(ratios)
    sales, dearer = level.sales(ratios, flows), reachable(price_order(flows))
    for period, (market, sale) in enumerate(zip(markets, sales, strict=True)):
        if not market.takes(sale):
            nodes = enumerate(level.nodes)
            raise Conflict(place for place, node in nodes if ratios[place] and node.sales.get(period, 0) * sale > 0)
    if level.marginal:
        ranges = narrowed([market.price_range(sale) for market, sale in zip(markets, sales, strict=True)], dearer)
    else:
        ranges = [
            (high, high) if sale else (low, low)
            for sale, (low, high) in zip(sales, map(_single_buyer_range, markets, sales), strict=True)
        ]
    prices = _nearest(level, ratios, ranges, [Fraction(low + high, 2) for low, high in ranges], dearer, deadline)
    return Result(volumes, prices, level.welfare(ratios, markets, flows), flows)


def cheapest(level: Level, result: Result, *, deadline: float) -> Result:
    """With the lowest payment by buyers, and then the least sum of squared prices."""
    ratios, markets = result.volumes
    sales = level.sales(ratios)
    ranges = [
        (low, high if sale else low)
        for sale, (low, high) in zip(sales, map(_single_buyer_range, markets, sales), strict=True)
    ]
    periods = zip(level.minutes, markets, sales, strict=True)
    target = [-FAR * minutes * market.least_bought(sale) for minutes, market, sale in periods]
    return result._replace(prices=_nearest(level, ratios, ranges, target, {}, deadline))


def family_conditions(level: Level, ratios: Sequence[Exact]) -> Iterator[Condition]:
    """On prices: no accepted block loses money together with its descendants. Children come first."""
    families: dict[int, Condition] = {}
    for place in reversed(range(len(ratios))):
        if ratio := ratios[place]:
            node = level.nodes[place]
            weights, cost = {period: ratio * weight for period, weight in node.weights.items()}, ratio * node.cost
            for child in node.children:
                if family := families.pop(child, None):
                    cost += family.least
                    for period, weight in family.weights.items():
                        weights[period] = weights.get(period, 0) + weight
            families[place] = Condition(weights, cost, place)
            yield families[place]
            if level.marginal and node.parent is not None and ratio < ratios[node.parent]:
                yield families[place].reverse()


def _single_buyer_range(market: Market, sale: Exact) -> tuple[int, int]:
    """From the dearest step sold to the cheapest step bought."""
    bought = market.least_bought(sale)
    buy, sell = last_step(market.buys, bought), last_step(market.sells, bought - sale)
    if buy is None:
        return market.price_range(sale)
    return sell[0] if sell else market.floor, buy[0]


def _nearest(
    level: Level,
    ratios: Sequence[Exact],
    ranges: list[tuple[int, int]],
    target: Sequence[Exact],
    dearer: Mapping[int, set[int]],
    deadline: float,
) -> list[Exact]:
    """`dearer` has, for a period with links, those that must be at least as dear. The target obeys that already."""
    # Periods that must have one price count once, as the first of them.
    firsts = list(range(len(ranges)))
    for period, others in dearer.items():
        firsts[period] = min(other for other in others if period in dearer[other])
    conditions, hopeless = [], []
    for own, least, owner in family_conditions(level, ratios):
        weights: defaultdict[int, Exact] = defaultdict(int)
        for period, weight in own.items():
            weights[firsts[period]] += weight
        short = least - sum(weight * ranges[period][weight < 0] for period, weight in weights.items())
        if short > 0:
            free = {period: weight for period, weight in weights.items() if ranges[period][0] < ranges[period][1]}
            if least > sum(weight * ranges[period][weight > 0] for period, weight in weights.items()):
                hopeless.append(owner)
            else:
                least = short + sum(weight * ranges[period][weight < 0] for period, weight in free.items())
                conditions.append(Condition(free, least, owner))
    if hopeless:
        raise Hopeless(hopeless)
    times = {level.time(period) for condition in conditions for period in condition.weights}
    pairs = {(firsts[low], firsts[high]) for low in dearer if level.time(low) in times for high in dearer[low]}
    conditions += [
        Condition({high: 1, low: -1}, 0)
        for low, high in sorted(pairs)
        if low != high and ranges[low][1] > ranges[high][0]
    ]
    coupled = {period: target[period] for condition in conditions for period in condition.weights}
    for period in coupled:
        conditions += [Condition({period: 1}, ranges[period][0]), Condition({period: -1}, -ranges[period][1])]
    point = nearest(coupled, conditions, deadline=deadline)
    return [point.get(firsts[period], min(max(target[period], low), high)) for period, (low, high) in enumerate(ranges)]
