"""Holds a published outcome against the rules, in exact arithmetic.

It shares no code with the solver on purpose, and reads curves from their points. It cannot tell whether another
choice of blocks has more welfare, nor whether prices that blocks tie together are the best of those that fit.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise

from auctions.bids import Block, Book, Points, Terms
from auctions.outcome import VOLUME_UNIT, BlockResult, Outcome, PeriodResult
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
    for block in book.blocks:
        faults += [f"Block {block.id} {fault}." for fault in _block(terms, block, results, prices)]
        for number, volume in enumerate(block.volumes, 1):
            if volume and results[block.id].ratio:
                blocks[block.level, number].append((block, results[block.id]))
    faults += [*_families(book, results, prices), *_twins(book, results)]

    welfare = leeway = 0
    for published in outcome.periods:
        key = published.level, published.period
        period = _Period(terms, published, curves[key], blocks[key])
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
    periods = [(level, number) for level in levels for number in range(1, count + 1)]
    if sorted((period.level, period.period) for period in outcome.periods) != sorted(periods):
        yield "The periods are not those of the levels with a bid, once each."
    curves = [(order.portfolio, order.level, number) for order in book.linear for number in order.curves]
    if sorted((curve.portfolio, curve.level, curve.period) for curve in outcome.curves) != sorted(curves):
        yield "The curves are not those of the book, once each."
    if sorted(result.id for result in outcome.blocks) != sorted(block.id for block in book.blocks):
        yield "The blocks are not those of the book, once each."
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
        if sum(volumes):
            yield "purchases do not equal sales"
        if price is None:
            if total or any(volumes) or self.blocks:
                yield "there is a trade but no price"
            elif self.demand.steps and self.supply.steps and max(self.demand.steps) >= -max(self.supply.steps):
                yield "nothing trades, although the best buy and sell steps meet"
            return
        if total <= 0:
            yield "there is a price but no trade"
        if not self.terms.floor <= price <= self.terms.cap or price % self.terms.price_tick:
            yield "the price is not a tick between the floor and the cap"
        yield from self._steps(price)
        if not self.blocks and price != self._own_price():
            yield "the price is not the one that the price rule takes"

    def _steps(self, price: Price) -> Iterator[str]:
        leeway = VOLUME_UNIT * (1 + sum(ratio < ONE for _, _, ratio in self.blocks))
        blocks_buy = sum(volume for _, volume, _ in self.blocks if volume > 0)
        blocks_sell = -sum(volume for _, volume, _ in self.blocks if volume < 0)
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

    def _own_price(self) -> Price | None:
        """Where no block trades: match the best steps for as long as that adds welfare, and see what is left open."""
        buys, sells = (sorted(map(list, side.steps.items())) for side in (self.demand, self.supply))
        low, high, dearest_sold = self.terms.floor, self.terms.cap, None
        while buys and sells and buys[-1][0] > -sells[-1][0]:
            high, low = buys[-1][0], -sells[-1][0]
            dearest_sold, volume = low, min(buys[-1][1], sells[-1][1])
            for side in (buys, sells):
                side[-1][1] -= volume
                if not side[-1][1]:
                    side.pop()
        if self.terms.price_rule == "lowest_cost" and dearest_sold is not None:
            return dearest_sold
        low, high = max(low, buys[-1][0]) if buys else low, min(high, -sells[-1][0]) if sells else high
        tick = self.terms.price_tick
        return (low + high + tick) // (2 * tick) * tick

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


def _block(terms: Terms, block: Block, results: Mapping[int, BlockResult], prices: _Prices) -> Iterator[str]:
    result = results[block.id]
    most = ONE if block.parent is None else results[block.parent].ratio
    if block.parent is None and result.ratio not in (0, ONE):
        yield "is a C01, and is neither whole nor rejected"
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
    own = [(number, volume, prices[block.level, number]) for number, volume in enumerate(block.volumes, 1) if volume]
    gain = sum(terms.minutes[number - 1] * volume * (block.price - (price or 0)) for number, volume, price in own)
    if result.ratio:
        reason = "accepted"
    elif not most:
        reason = "parent_rejected"
    elif any(price is None for _, _, price in own):
        reason = "no_price"
    else:
        reason = "out_of_the_money" if gain < 0 else "rejected_in_the_money"
    if result.outcome != reason:
        yield f"is marked {result.outcome}, and should be {reason}"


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
        ancestor = block.id if result.ratio else None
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
        if block.id not in parents:
            twins[block.level, block.price, tuple(block.volumes), block.parent].append(block.id)
    for (_, _, _, parent), ids in twins.items():
        for lower, higher in pairwise(sorted(ids)):
            if results[higher].ratio and results[lower].ratio < (ONE if parent is None else results[parent].ratio):
                yield f"Block {higher} goes before block {lower}, which is the same and has the lower id."
