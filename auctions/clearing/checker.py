"""Holds a published outcome against the rules, in exact arithmetic.

It shares no code with the solver on purpose, and reads curves from their points. It cannot tell whether another
choice of blocks has more welfare, nor whether prices that blocks tie together are the best of those that fit.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise

from auctions.bids import Block, Book, Points, Terms, by_group
from auctions.outcome import VOLUME_UNIT, BlockResult, FlowResult, Outcome, PeriodResult
from base.units import ONE, Price, Quantity

_Prices = Mapping[tuple[str, int], Price | None]


class _Side:
    """One side of a curve, or of several. A sale is a purchase at the opposite price, so higher is always better."""

    def __init__(self) -> None:
        self.steps: defaultdict[Price, Quantity] = defaultdict(int)

    def at_least(self, price: Price) -> Quantity:
        return sum(volume for limit, volume in self.steps.items() if limit >= price)

    def taken(self, volume: int) -> Iterator[tuple[Price, Quantity]]:
        for limit in sorted(self.steps, reverse=True):
            if volume <= 0:
                return
            yield limit, min(volume, self.steps[limit])
            volume -= self.steps[limit]

    def shares(self, volume: int, parts: list["_Side"]) -> list[Fraction]:
        """What each part gets of a volume: best prices first, and pro rata at the last."""
        if not (taken := list(self.taken(volume))):
            return [Fraction(0)] * len(parts)
        last, rest = taken[-1]
        return [part.at_least(last + 1) + Fraction(rest * part.steps.get(last, 0), self.steps[last]) for part in parts]


def violations(book: Book, outcome: Outcome) -> list[str]:
    """A sentence for each breach. They name portfolios and blocks, so they are for operators."""
    if faults := list(_shape(book, outcome)):
        return faults
    terms = book.terms
    results = {result.id: result for result in outcome.blocks}
    prices = {(period.level, period.period): period.price for period in outcome.periods}
    traded = {(curve.portfolio, curve.level, curve.period): curve.volume for curve in outcome.curves}
    curves: defaultdict[tuple[str, int], dict[str, tuple[Points, Quantity]]] = defaultdict(dict)
    for order in book.linear:
        for number, points in order.curves.items():
            curves[order.level, number][order.portfolio] = points, traded[order.portfolio, order.level, number]
    blocks: defaultdict[tuple[str, int], list[tuple[Block, BlockResult]]] = defaultdict(list)
    groups = by_group(book.blocks)
    for block in book.blocks:
        fellows = groups[block.group] if block.group else [block]
        faults += [f"Block {block.id} {fault}." for fault in _block(terms, block, results)]
        if results[block.id].outcome != (reason := _reason(terms, block, fellows, results, prices)):
            faults.append(f"Block {block.id} is marked {results[block.id].outcome}, and should be {reason}.")
        for number, volume in enumerate(block.volumes, 1):
            if volume and results[block.id].ratio:
                blocks[block.level, number].append((block, results[block.id]))
    faults += [*_families(book, results, prices), *_groups(book, results, prices), *_twins(book, results)]

    periods = {
        (each.level, each.period): _Period(
            terms, each, curves[each.level, each.period], blocks[each.level, each.period]
        )
        for each in outcome.periods
    }
    welfare = leeway = 0
    for number, flows in _flows_by_period(book, outcome).items():
        borders = _Borders(terms, number, flows, periods)
        faults += borders.faults()
        welfare += sum(map(borders.income, flows))
    for period in periods.values():
        published = period.published
        faults += [f"{published.level}, period {published.period}: {fault}." for fault in period.faults()]
        surplus, error = period.surplus()
        welfare += terms.minutes[published.period - 1] * surplus
        leeway += terms.minutes[published.period - 1] * error
    if abs(outcome.welfare * 60 * ONE - welfare) > leeway + 60 * ONE:
        faults.append("The welfare is not that of the volumes.")
    if outcome.bound < outcome.welfare:
        faults.append("The bound is below the welfare.")
    if outcome.optimal and (outcome.bound - outcome.welfare - 1) * 10_000 > outcome.bound:
        faults.append("The result is called optimal, but is not within 0.01% of its bound.")
    return faults


def _shape(book: Book, outcome: Outcome) -> Iterator[str]:
    count = len(book.terms.minutes)
    levels = {order.level for order in book.linear} | {block.level for block in book.blocks}
    levels |= {level for each in book.capacities for level in (each.source, each.target)}
    periods = [(level, number) for level in levels for number in range(1, count + 1)]
    if sorted((period.level, period.period) for period in outcome.periods) != sorted(periods):
        yield "The periods are not those of the levels with a bid or a capacity, once each."
    curves = [(order.portfolio, order.level, number) for order in book.linear for number in order.curves]
    if sorted((curve.portfolio, curve.level, curve.period) for curve in outcome.curves) != sorted(curves):
        yield "The curves are not those of the book, once each."
    if sorted(result.id for result in outcome.blocks) != sorted(block.id for block in book.blocks):
        yield "The blocks are not those of the book, once each."
    flows = [(each.source, each.target, each.period) for each in outcome.flows]
    if sorted(flows) != sorted(each[:3] for each in book.capacities):
        yield "The flows are not those of the book's capacities, once each."
    if book.capacities and book.terms.price_rule != "marginal":
        yield "Levels are coupled, which only marginal allows."
    for result in outcome.blocks:
        if len(result.volumes) != (count if result.ratio else 0):
            yield f"Block {result.id} must have a volume for each period if it is accepted, and otherwise none."


class _Period:
    def __init__(
        self,
        terms: Terms,
        published: PeriodResult,
        curves: Mapping[str, tuple[Points, Quantity]],
        blocks: list[tuple[Block, BlockResult]],
    ) -> None:
        self.terms, self.published = terms, published
        # `_Borders` sets these four, for a level that is coupled in this period.
        self.is_coupled = self.has_flow = False
        self.imported = self.import_leeway = 0
        self.traded = {portfolio: volume for portfolio, (_, volume) in curves.items()}
        self.blocks = [(block.price, result.volumes[published.period - 1], result.ratio) for block, result in blocks]
        self.buys = [self._side(points, terms.cap) for points, _ in curves.values()]
        mirrored = [tuple((-price, -volume) for price, volume in reversed(points)) for points, _ in curves.values()]
        self.sells = [self._side(points, -terms.floor) for points in mirrored]
        self.demand, self.supply = _Side(), _Side()
        for total, sides in ((self.demand, self.buys), (self.supply, self.sells)):
            for side in sides:
                for limit, volume in side.steps.items():
                    total.steps[limit] += volume

    @staticmethod
    def _side(points: Points, end: Price) -> _Side:
        side, above = _Side(), 0
        for price, volume in [(end, points[-1][1]), *reversed(points)] if points else ():
            if volume > above:
                side.steps[price] += volume - above
                above = volume
        return side

    def faults(self) -> Iterator[str]:
        price, total = self.published.price, self.published.volume
        volumes = [*self.traded.values(), *(volume for _, volume, _ in self.blocks)]
        if any(volume % VOLUME_UNIT for volume in (total, *volumes)):
            yield "a volume is finer than 0.001 MW"
        if sum(volumes) != self.imported:
            yield "purchases do not equal sales" + " plus the net import" * self.is_coupled
        if price is None:
            if self.has_flow:
                yield "power flows, but there is no price"
            elif total or any(volumes) or self.blocks:
                yield "there is a trade but no price"
            elif self.demand.steps and self.supply.steps and max(self.demand.steps) >= -max(self.supply.steps):
                yield "nothing trades, although the best buy and sell steps meet"
            return
        if total <= 0 and not self.has_flow and not (self.is_coupled and self.blocks):
            yield "there is a price but no trade"
        if not self.terms.floor <= price <= self.terms.cap or price % self.terms.price_tick:
            yield "the price is not a tick between the floor and the cap"
        yield from self._steps(price)
        if not self.blocks and not self.is_coupled and price != self._own_price():
            yield "the price is not the one that the price rule takes"

    def _steps(self, price: Price) -> Iterator[str]:
        leeway = VOLUME_UNIT * (1 + sum(ratio < ONE for _, _, ratio in self.blocks)) + self.import_leeway
        blocks_buy = sum(volume for _, volume, _ in self.blocks if volume > 0)
        # A net import is one more sale that the steps have to take as it is.
        blocks_sell = self.imported - sum(volume for _, volume, _ in self.blocks if volume < 0)
        most = min(self.demand.at_least(price) + blocks_buy, self.supply.at_least(-price) + blocks_sell)
        # A curve that turns from buying to selling at the price may trade with itself, and shows only the difference.
        both = zip(self.buys, self.sells, strict=True)
        unseen = sum(min(buys.at_least(price), sells.at_least(-price)) for buys, sells in both)
        seen = blocks_buy + sum(volume for volume in self.traded.values() if volume > 0)
        if not seen <= self.published.volume <= seen + unseen:
            yield "the volume is not the sum of the purchases"
        if abs(self.published.volume - most) > leeway:
            yield "the steps do not trade as much as they can at the price"
        bought = self.demand.shares(most - blocks_buy, self.buys)
        sold = self.supply.shares(most - blocks_sell, self.sells)
        for place, (portfolio, volume) in enumerate(self.traded.items()):
            buys, sells = self.buys[place], self.sells[place]
            if not -sells.at_least(-price) <= volume <= buys.at_least(price):
                yield f"{portfolio} trades a step that is out of the money"
            elif self.terms.price_rule == "marginal" and not (
                buys.at_least(price + 1) - sells.at_least(-price)
                <= volume
                <= buys.at_least(price) - sells.at_least(1 - price)
            ):
                yield f"{portfolio} has a step in the money that is not filled"
            elif abs(volume - bought[place] + sold[place]) > leeway:
                yield f"{portfolio} does not get its share, best prices first and then pro rata"

    def _own_price(self) -> Price:
        low, high, dearest_sold = self.left_open()
        if self.terms.price_rule == "lowest_cost" and dearest_sold is not None:
            return dearest_sold
        return _middle(low, high, self.terms.price_tick)

    def left_open(self) -> tuple[Price, Price, Price | None]:
        """Where no block trades: match the best steps for as long as that adds welfare.

        Give the lowest and the highest price that this leaves open, and the dearest step sold.
        """
        buys, sells = (sorted(map(list, side.steps.items())) for side in (self.demand, self.supply))
        if self.imported > 0:
            sells.append([1 - self.terms.floor, self.imported])
        elif self.imported < 0:
            buys.append([self.terms.cap + 1, -self.imported])
        low, high, dearest_sold = self.terms.floor, self.terms.cap, None
        while buys and sells and buys[-1][0] > -sells[-1][0]:
            high, low = buys[-1][0], -sells[-1][0]
            dearest_sold, volume = low, min(buys[-1][1], sells[-1][1])
            for side in (buys, sells):
                side[-1][1] -= volume
                if not side[-1][1]:
                    side.pop()
        low, high = max(low, buys[-1][0]) if buys else low, min(high, -sells[-1][0]) if sells else high
        return max(low, self.terms.floor), min(high, self.terms.cap), dearest_sold

    def surplus(self) -> tuple[int, int]:
        """All orders' together, which is the welfare, and how far rounding volumes may have moved it."""
        price, surplus, error = self.published.price, 0, 0
        if price is None:
            return 0, 0
        for limit, volume, ratio in self.blocks:
            surplus += volume * (limit - price)
            error += VOLUME_UNIT * abs(limit - price) * (ratio < ONE)
        for volume, buys, sells in zip(self.traded.values(), self.buys, self.sells, strict=True):
            less, exact, more = (
                sum((limit - price) * part for limit, part in buys.taken(near) if limit > price)
                + sum((limit + price) * part for limit, part in sells.taken(-near) if limit > -price)
                for near in (volume - VOLUME_UNIT, volume, volume + VOLUME_UNIT)
            )
            surplus += exact
            error += max(abs(less - exact), abs(more - exact))
        return surplus, error


def _middle(low: Price, high: Price, tick: Price) -> Price:
    return (low + high + tick) // (2 * tick) * tick


def _flows_by_period(book: Book, outcome: Outcome) -> dict[int, dict[FlowResult, Quantity]]:
    """Each flow with its limit, leaving out those that have neither."""
    limits = {each[:3]: each.limit - each.limit % VOLUME_UNIT for each in book.capacities}
    found: defaultdict[int, dict[FlowResult, Quantity]] = defaultdict(dict)
    for each in outcome.flows:
        if (limit := limits[each.source, each.target, each.period]) or each.flow or each.congestion_income:
            found[each.period][each] = limit
    return found


class _Borders:
    """One period's flows. It tells the levels at their ends what they import."""

    def __init__(
        self,
        terms: Terms,
        number: int,
        limits: Mapping[FlowResult, Quantity],
        periods: Mapping[tuple[str, int], _Period],
    ) -> None:
        self.terms, self.number, self.limits = terms, number, limits
        self.levels = {name: periods[name, number] for each in limits for name in (each.source, each.target)}
        self.prices = {name: level.published.price for name, level in self.levels.items()}
        # Only a part-filled block makes a flow that has to be rounded.
        is_rounded = any(ratio < ONE for level in self.levels.values() for _, _, ratio in level.blocks)
        for each in limits:
            for level, sign in ((self.levels[each.source], -1), (self.levels[each.target], 1)):
                level.is_coupled, level.import_leeway = True, 2 * VOLUME_UNIT * is_rounded
                level.has_flow |= bool(each.flow)
                level.imported += sign * each.flow
        # One more MW can go from the first level to the second, and that changes the total flow by the number.
        self.ways = [(each.source, each.target, 1) for each, limit in limits.items() if each.flow < limit]
        self.ways += [(each.target, each.source, -1) for each in limits if each.flow > 0]

    def income(self, flow: FlowResult) -> int:
        """Price times volume times minutes."""
        return flow.flow * self._spread(flow) * self.terms.minutes[self.number - 1]

    def faults(self) -> list[str]:
        faults = [
            f"{each.source} to {each.target}, period {self.number}: {fault}."
            for each, limit in self.limits.items()
            for fault in self._flow(each, limit)
        ]
        return faults or [f"Period {self.number}: {fault}." for fault in self._together()]

    def _spread(self, flow: FlowResult) -> Price:
        source, target = self.prices[flow.source], self.prices[flow.target]
        return 0 if source is None or target is None else target - source

    def _flow(self, each: FlowResult, limit: Quantity) -> Iterator[str]:
        if not 0 <= each.flow <= limit:
            yield "the flow is not between 0 and the capacity"
        if each.flow % VOLUME_UNIT:
            yield "the flow is finer than 0.001 MW"
        if each.flow > 0 > self._spread(each):
            yield "power flows from the dearer level to the cheaper"
        if each.flow < limit and self._spread(each) > 0:
            yield "the prices differ, but the border is not full"
        if each.congestion_income != (self.income(each) + 30 * ONE) // (60 * ONE):
            yield "the congestion income is not the flow times the price difference"

    def _together(self) -> Iterator[str]:
        own = {name: level.left_open()[:2] for name, level in self.levels.items()}
        lows, highs = self._narrowed({name: own[name] if p is None else (p, p) for name, p in self.prices.items()})
        if any(lows[name] > highs[name] for name in self.levels):
            yield "more power could flow with a gain, by way of a level that has no price"
            return
        if self._could_flow_less(highs):
            yield "the same welfare is possible with less flow"
        if not any(level.blocks for level in self.levels.values()):
            lows, highs = self._narrowed(own)
            for name, price in self.prices.items():
                if price not in (None, _middle(lows[name], highs[name], self.terms.price_tick)):
                    yield f"the price of {name} is not the one that the price rule takes"

    def _narrowed(self, ranges: Mapping[str, tuple[Price, Price]]) -> tuple[dict[str, Price], dict[str, Price]]:
        """A level is never dearer than one from which it could get more."""
        lows, highs = ({name: ends[side] for name, ends in ranges.items()} for side in (0, 1))
        while open_ways := [(a, b) for a, b, _ in self.ways if lows[a] < lows[b] or highs[a] < highs[b]]:
            for giver, taker in open_ways:
                lows[giver], highs[taker] = max(lows[giver], lows[taker]), min(highs[giver], highs[taker])
        return lows, highs

    def _could_flow_less(self, prices: Mapping[str, Price]) -> bool:
        """Look for a round trip at one price that saves flow. None stands for the steps at that price, in any level."""
        ways: list[tuple[str | None, str | None, int]] = [way for way in self.ways if prices[way[0]] == prices[way[1]]]
        for name, level in self.levels.items():
            price, net = prices[name], sum(level.traded.values())
            if net < level.demand.at_least(price) - level.supply.at_least(1 - price):
                ways.append((name, None, 0))
            if net > level.demand.at_least(price + 1) - level.supply.at_least(-price):
                ways.append((None, name, 0))
        totals: dict[str | None, int] = dict.fromkeys([None, *self.levels], 0)
        for _ in range(len(totals)):
            if not (shorter := [(a, b, change) for a, b, change in ways if totals[a] + change < totals[b]]):
                return False
            for start, end, change in shorter:
                totals[end] = min(totals[end], totals[start] + change)
        return True


def _block(terms: Terms, block: Block, results: Mapping[int, BlockResult]) -> Iterator[str]:
    result = results[block.id]
    most = ONE if block.parent is None else results[block.parent].ratio
    if block.parent is None and result.ratio not in (0, ONE):
        yield f"is a {block.code}, and is neither whole nor rejected"
    elif not 0 <= result.ratio <= most:
        yield "has a ratio that is not between 0 and its parent's"
    if terms.price_rule == "lowest_cost" and max(block.volumes) > 0:
        yield "buys, which lowest_cost does not allow"
    for bid, volume in zip(block.volumes, result.volumes, strict=False):
        # The ratio is itself rounded, to a millionth.
        leeway = VOLUME_UNIT * ONE + abs(bid) if bid and (result.ratio < ONE or block.parent is not None) else 0
        if abs(volume * ONE - bid * result.ratio) > leeway or not min(bid, 0) <= volume <= max(bid, 0):
            yield "trades a volume that does not follow from its ratio"
            break


def _reason(
    terms: Terms, block: Block, fellows: list[Block], results: Mapping[int, BlockResult], prices: _Prices
) -> str:
    """`fellows` are all the blocks of the block's exclusive group or loop."""
    if results[block.id].ratio:
        return "accepted"
    if block.parent is not None and not results[block.parent].ratio:
        return "parent_rejected"
    if block.exclusive and any(results[other.id].ratio for other in fellows):
        return "other_block_accepted"
    if (gain := _gain(terms, fellows if block.loop else [block], prices)) is None:
        return "no_price"
    if gain < 0:
        return "loop_out_of_the_money" if block.loop else "out_of_the_money"
    return "rejected_in_the_money"


def _gain(terms: Terms, blocks: list[Block], prices: _Prices) -> int | None:
    """Give what these blocks gain if they trade whole, or None if one of their periods has no price."""
    gain = 0
    for block in blocks:
        for number, volume in enumerate(block.volumes, 1):
            if volume:
                if (price := prices[block.level, number]) is None:
                    return None
                gain += terms.minutes[number - 1] * volume * (block.price - price)
    return gain


def _groups(book: Book, results: Mapping[int, BlockResult], prices: _Prices) -> Iterator[str]:
    terms = book.terms
    for group, blocks in by_group(book.blocks).items():
        accepted = [block for block in blocks if results[block.id].ratio]
        subject = f"The {group.name} of {group.portfolio} in {group.level}"
        if not group.is_loop:
            if len(accepted) > 1:
                yield f"{subject} has more than one accepted block."
        elif len(accepted) not in (0, 2):
            yield f"{subject} is not accepted as two blocks together."
        else:
            energy = sum(abs(v) * m for block in accepted for v, m in zip(block.volumes, terms.minutes, strict=False))
            if 2 * (_gain(terms, accepted, prices) or 0) < -terms.price_tick * energy:
                yield f"{subject} loses money."


def _families(book: Book, results: Mapping[int, BlockResult], prices: _Prices) -> Iterator[str]:
    terms, blocks = book.terms, {block.id: block for block in book.blocks}
    # Both are doubled, to keep half a tick whole.
    surplus: defaultdict[int, int] = defaultdict(int)
    leeway: defaultdict[int, int] = defaultdict(int)
    for block in book.blocks:
        result, gain, error = results[block.id], 0, 0
        for number, (bid, volume) in enumerate(zip(block.volumes, result.volumes, strict=False), 1):
            if bid and (price := prices[block.level, number]) is not None:
                minutes, rounding = terms.minutes[number - 1], VOLUME_UNIT * (result.ratio < ONE)
                gain += 2 * minutes * volume * (block.price - price)
                error += minutes * (
                    terms.price_tick * (abs(volume) + rounding) + 2 * rounding * abs(block.price - price)
                )
        ancestor = block.id if result.ratio and not block.loop else None
        while ancestor is not None:
            surplus[ancestor] += gain
            leeway[ancestor] += error
            ancestor = blocks[ancestor].parent
    for block_id in sorted(surplus):
        parent = blocks[block_id].parent
        partial = parent is not None and 0 < results[block_id].ratio < results[parent].ratio
        if surplus[block_id] < -leeway[block_id]:
            yield f"Block {block_id} loses money, together with its accepted descendants."
        elif terms.price_rule == "marginal" and partial and surplus[block_id] > leeway[block_id]:
            yield f"Block {block_id} is filled less than its parent, but is not at the money."


def _twins(book: Book, results: Mapping[int, BlockResult]) -> Iterator[str]:
    parents = {block.parent for block in book.blocks}
    twins = defaultdict(list)
    for block in book.blocks:
        if block.id not in parents and not block.loop:
            twins[block.level, block.price, tuple(block.volumes), block.group, block.parent].append(block.id)
    for (*_, parent), ids in twins.items():
        for lower, higher in pairwise(sorted(ids)):
            if results[higher].ratio and results[lower].ratio < (ONE if parent is None else results[parent].ratio):
                yield f"Block {higher} goes before block {lower}, which is the same and has the lower id."
