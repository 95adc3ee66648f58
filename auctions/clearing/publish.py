"""From a level's exact result to the published one: prices on the tick, steps pro rata, volumes to 0.001 MW."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from auctions.clearing.level import PER_CASH, Level, Node
from auctions.clearing.market import Exact, last_step
from auctions.clearing.network import net_imports, rounded
from auctions.clearing.prices import Result
from auctions.clearing.steps import Step
from auctions.outcome import VOLUME_UNIT, BlockResult, CurveResult, FlowResult, PeriodResult, Reason
from base.units import ONE, Price, Quantity


class Published(NamedTuple):
    welfare: Exact
    """Before volumes are rounded."""
    periods: list[PeriodResult]
    curves: list[CurveResult]
    blocks: list[BlockResult]
    flows: list[FlowResult]
    """Those above 0."""


def publish(level: Level, result: Result) -> Published:
    ratios = _lower_ids_first(level, result.volumes.ratios)
    accepted = [(place, node) for place, node in enumerate(level.nodes) if ratios[place]]
    traded = {block.id: [0] * len(level.terms.minutes) for _, node in accepted for block in node.blocks}
    welfare = -sum(ratios[place] * node.cost for place, node in accepted)
    flows = {link: flow for link, flow in rounded(result.flows).items() if flow}
    imports = net_imports(flows)
    periods, curves = [], []
    for period, (market, sale) in enumerate(zip(level.markets, level.sales(ratios, result.flows), strict=True)):
        name, number = level.name(period), level.time(period) + 1
        price = half_up(result.prices[period], level.terms.price_tick)
        bought = market.most_bought(sale, price)
        buy, sell = last_step(market.buys, bought), last_step(market.sells, bought - sale)
        welfare += level.minutes[period] * (_worth(market.buys, bought) - _worth(market.sells, bought - sale))
        bids = level.curves[period]
        blocks = {
            block.id: ratios[place] * block.volumes[number - 1]
            for place, node in accepted
            if period in node.sales
            for block in node.blocks
            if block.volumes[number - 1]
        }
        nets = [_filled(sides.buys, buy, 1) - _filled(sides.sells, sell, -1) for sides in bids.values()]
        exact = [*nets, *blocks.values()]
        volumes = _balanced(exact, int(imports.get(period, 0)))
        curves += [CurveResult(portfolio, name, number, net) for portfolio, net in zip(bids, volumes, strict=False)]
        for block_id, volume in zip(blocks, volumes[len(nets) :], strict=True):
            traded[block_id][number - 1] = volume
        # The volume follows the purchases where a rounded import has moved them.
        moved = sum(volume for volume in volumes if volume > 0) - _total(sum(each for each in exact if each > 0))
        total = _total(bought + sum(volume for volume in blocks.values() if volume > 0)) + moved
        periods.append(PeriodResult(name, number, price if total or blocks or period in imports else None, total))
    prices = [period.price for period in periods]
    crossings = []
    for (source, target, _), flow in flows.items():
        spread = (prices[target] or 0) - (prices[source] or 0)
        income = half_up(flow * spread * level.minutes[source], PER_CASH) // PER_CASH
        crossings.append(FlowResult(level.name(source), level.name(target), level.time(source) + 1, flow, income))
    excluded = {place for group in level.exclusive if any(ratios[place] for place in group) for place in group}
    results = [
        BlockResult(block.id, _millionths(ratios[place]), "accepted", tuple(traded[block.id]))
        if ratios[place]
        else BlockResult(block.id, 0, _why_rejected(node, ratios, prices, is_excluded=place in excluded), ())
        for place, node in enumerate(level.nodes)
        for block in node.blocks
    ]
    return Published(welfare, periods, curves, results, crossings)


def half_up(amount: Exact, unit: int) -> int:
    return (2 * amount + unit) // (2 * unit) * unit


def _lower_ids_first(level: Level, ratios: Sequence[Exact]) -> list[Exact]:
    twins = defaultdict(list)
    for place, node in sorted(enumerate(level.nodes), key=lambda each: each[1].blocks[0].id):
        block = node.blocks[0]
        if not node.children:
            twins[node.parent, block.group, block.level, block.price, tuple(block.volumes)].append(place)
    fair = list(ratios)
    for (parent, *_), places in twins.items():
        rest = sum(ratios[place] for place in places)
        for place in places:
            fair[place] = min(rest, 1 if parent is None else ratios[parent])
            rest -= fair[place]
    return fair


def _filled(steps: list[Step], last: tuple[Price, Exact] | None, sign: int) -> Exact:
    if last is None:
        return 0
    price, share = last
    better = sum(step.volume for step in steps if sign * step.price > sign * price)
    return better + share * sum(step.volume for step in steps if step.price == price)


def _worth(steps: list[Step], volume: Exact) -> Exact:
    worth: Exact = 0
    for price, size in steps:
        if volume <= size:
            return worth + price * volume
        worth, volume = worth + price * size, volume - size
    return worth


def _millionths(ratio: Exact) -> int:
    """A part never shows as none or all."""
    return ONE if ratio == 1 else min(max(half_up(ratio * ONE, 1), 1), ONE - 1)


def _total(volume: Exact) -> Quantity:
    """However little trades, the period keeps a volume, and so its price."""
    return max(half_up(volume, VOLUME_UNIT), VOLUME_UNIT) if volume else 0


def _balanced(volumes: list[Exact], imported: Quantity) -> list[Quantity]:
    """Round each side's total, so that they differ by the net import, and share it by largest remainder."""
    bought, sold = (sum(sign * volume for volume in volumes if sign * volume > 0) for sign in (1, -1))
    least, most = sold // VOLUME_UNIT * VOLUME_UNIT, -(-sold // VOLUME_UNIT) * VOLUME_UNIT
    sales = min(max(_total(bought) - imported, least), most)
    shares = [0] * len(volumes)
    for sign, total in ((1, sales + imported), (-1, sales)):
        side = {place: sign * volume for place, volume in enumerate(volumes) if sign * volume > 0}
        units = {place: volume // VOLUME_UNIT for place, volume in side.items()}
        spare = total // VOLUME_UNIT - sum(units.values())
        for rank, place in enumerate(sorted(side, key=lambda place: -(side[place] % VOLUME_UNIT))):
            shares[place] = sign * (units[place] + (rank < spare)) * VOLUME_UNIT
    return shares


def _why_rejected(node: Node, ratios: Sequence[Exact], prices: Sequence[Price | None], *, is_excluded: bool) -> Reason:
    if is_excluded:
        return "other_block_accepted"
    if node.parent is not None and not ratios[node.parent]:
        return "parent_rejected"
    if any(prices[period] is None for period in node.sales):
        return "no_price"
    income = sum(weight * (prices[period] or 0) for period, weight in node.weights.items())
    if income >= node.cost:
        return "rejected_in_the_money"
    return "loop_out_of_the_money" if node.blocks[0].loop else "out_of_the_money"
