"""A level as a mixed-integer program, in MW, hours and whole currency units.

Welfare is maximised subject to balance. Only the families that are named get the conditions that involve prices.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from auctions.clearing.level import PER_CASH, Level
from auctions.clearing.prices import Result
from auctions.clearing.program import Program
from auctions.clearing.routing import Link
from auctions.clearing.windows import Window
from base.units import ONE, Price, Quantity

MONEY = PER_CASH * ONE
"""A level's welfare for one unit of the program's."""
FEW_STEPS = 16


class Model(Program):
    def __init__(self, level: Level, windows: Sequence[Window], start: Result, families: Collection[int] = ()) -> None:
        """`families` has the places of their roots."""
        super().__init__()
        self.level, self.windows, self.start = level, windows, start
        self._start_sales = level.sales(start.volumes.ratios, start.flows)
        self._falls: dict[int, list[tuple[Price, int]]] = {}
        self.balances: dict[int, int] = {}
        self._steps: dict[int, list[tuple[Price, int, Quantity]]] = {}
        self._prices: dict[int, int] = {}
        self._admitted: dict[int, list[tuple[Price, int | None]]] = {}
        self._switches: dict[int, tuple[int, int]] = {}
        sales: defaultdict[int, dict[int, float]] = defaultdict(dict)
        # A block's ratio is the variable at its place.
        for place, node in enumerate(level.nodes):
            if node.parent is None:
                self.binary(start.volumes.ratios[place] > 0, gain=-node.cost / MONEY)
            else:
                self.ordered(self.variable(gain=-node.cost / MONEY), node.parent)
            for period, volume in node.sales.items():
                sales[period][place] = -volume / ONE
        for group in level.exclusive:
            self.row(dict.fromkeys(group, 1), high=1)
        self.flows = {link: self.variable(high=link.capacity / ONE) for link in level.links}
        for link, flow in self.flows.items():
            sales[link.source][flow], sales[link.target][flow] = 1, -1
        for period in range(len(level.markets)):
            self._balance(period, sales[period])
        members = [place for place, node in enumerate(level.nodes) if node.root in families]
        periods = {period for place in members for period in level.nodes[place].sales}
        times = {level.time(period) for period in periods}
        links = [link for link in level.links if level.time(link.source) in times]
        for period in sorted(periods.union(*(link[:2] for link in links))):
            (self._staircase if level.marginal else self._ceiling)(period)
        self._borders(links)
        (self._marginal_families if level.marginal else self._lowest_cost_families)(members)

    def forbid(self, choice: Mapping[int, bool]) -> None:
        """At least one of these whole blocks must be decided the other way."""
        self.row({place: -1 if taken else 1 for place, taken in choice.items()}, low=1 - sum(choice.values()))

    def ceilings(self, values: Sequence[float]) -> dict[int, Price]:
        return {
            period: min(price for price, switch in steps if switch is None or values[switch] > 0.5)
            for period, steps in self._admitted.items()
        }

    def _balance(self, period: int, weights: dict[int, float]) -> None:
        market, window, minutes = self.level.markets[period], self.windows[period], self.level.minutes[period]
        if not weights:
            self.offset += minutes * market.welfare(0) / MONEY
            return
        self.offset += minutes * window.welfare / MONEY
        steps = self._steps[period] = []
        for side, each in ((window.steps, steps), (window.unsold, [])):
            for price, volume in side:
                filled = self.variable(high=volume / ONE, gain=minutes / 60 * price / ONE)
                weights[filled] = 1
                each.append((price, filled, volume))
        self.balances[period] = self.row(weights, low=-window.sale / ONE, high=-window.sale / ONE)

    def _staircase(self, period: int) -> None:
        """The price falls to a stair before the stair is used, and below it only once it is full."""
        window = self.windows[period]
        price = self._prices[period] = self.variable(window.low / ONE, window.high / ONE)
        # Each has its variable, its size, and whether the start has passed it.
        parts: list[tuple[int, float, bool]] = []
        falls: dict[int, float] = {price: 1}
        above, edge = window.high, window.sale
        for stair, filled, volume in [*self._steps[period], (window.low, 0, 0)]:
            if stair < above:
                fall = self.variable()
                falls[fall] = (above - stair) / ONE
                parts.append((fall, 1, self.start.prices[period] <= stair))
            if volume:
                edge += volume
                parts.append((filled, volume / ONE, self._start_sales[period] >= edge))
            above = stair
        self.row(falls, low=window.high / ONE, high=window.high / ONE)
        for (first, first_size, start), (second, second_size, _) in pairwise(parts):
            passed = self.binary(start)
            self.row({first: 1, passed: -first_size}, low=0)
            self.row({second: 1, passed: -second_size}, high=0)

    def _borders(self, links: list[Link]) -> None:
        """One side of a border is dearer only if the link to it is full, and the link from it idle."""
        by_ends = {(link.source, link.target): link for link in links}
        for cheap, dear in sorted({*by_ends, *((target, source) for source, target in by_ends)}):
            if (widest := self.windows[dear].high - self.windows[cheap].low) > 0:
                apart = self.binary(self.start.prices[dear] > self.start.prices[cheap])
                self.row({self._prices[dear]: 1, self._prices[cheap]: -1, apart: -widest / ONE}, high=0)
                if link := by_ends.get((cheap, dear)):
                    self.row({self.flows[link]: 1, apart: -link.capacity / ONE}, low=0)
                if link := by_ends.get((dear, cheap)):
                    self.row({self.flows[link]: 1, apart: link.capacity / ONE}, high=link.capacity / ONE)

    def _marginal_families(self, members: list[int]) -> None:
        """A child is rejected, tied to its parent, or at the money with its descendants. So ratios cancel out."""
        nodes, ratios = self.level.nodes, self.start.volumes.ratios
        for place in members:
            if (parent := nodes[place].parent) is not None:
                accepted, tied = self.binary(ratios[place] > 0), self.binary(0 < ratios[place] == ratios[parent])
                self._switches[place] = accepted, tied
                self.ordered(place, accepted)
                self.ordered(tied, accepted)
                self.ordered(accepted, self._switches[parent][0] if parent in self._switches else parent)
                self.row({place: 1, parent: -1, tied: -1}, low=-1)
        passed_up: dict[int, tuple[int, float]] = {}
        for place in reversed(members):
            node = nodes[place]
            cost = node.cost / MONEY
            weights, least, most = {}, -cost, -cost
            for period, weight in node.weights.items():
                weights[self._prices[period]] = weight * ONE / MONEY
                ends = weight * self.windows[period].low / MONEY, weight * self.windows[period].high / MONEY
                least, most = least + min(ends), most + max(ends)
            for child in node.children:
                weights[passed_up[child][0]] = 1
                most += passed_up[child][1]
            least, most = min(least, 0), max(most, 0)
            accepted = place
            if node.parent is not None:
                accepted, tied = self._switches[place]
                surplus = self.variable(high=most)
                passed_up[place] = surplus, most
                weights[surplus] = -1
                self.row({surplus: 1, tied: -most}, high=0)
                self.row({**weights, accepted: most}, high=cost + most)
            self.row({**weights, accepted: least}, low=cost + least)

    def _ceiling(self, period: int) -> None:
        """Buy steps are admitted in order, and the last one is the highest price that the period can have."""
        high = self.windows[period].high
        admitted = self._admitted[period] = [(high, None)]
        falls = self._falls[period] = []
        for price, filled, volume in self._steps[period]:
            if price < high:
                switch = self.binary(price >= self.start.prices[period])
                self.row({filled: 1, switch: -volume / ONE}, high=0)
                if (before := admitted[-1][1]) is not None:
                    self.ordered(switch, before)
                falls.append((admitted[-1][0] - price, switch))
                admitted.append((price, switch))
        if len(falls) > FEW_STEPS:
            # A ratio is multiplied by each switch, so count the ceiling's fall in binary digits, which are fewer.
            unit = math.gcd(*(fall for fall, _ in falls))
            start = (
                high - min(price for price, _ in admitted if price >= min(self.start.prices[period], high))
            ) // unit
            digits = range(((high - admitted[-1][0]) // unit).bit_length())
            bits = self._falls[period] = [(unit << digit, self.binary(bool(start >> digit & 1))) for digit in digits]
            self.row({bit: fall / ONE for fall, bit in bits} | {switch: -fall / ONE for fall, switch in falls}, low=0)

    def _lowest_cost_families(self, members: list[int]) -> None:
        """Blocks only sell, so a family can be paid if it is at the ceilings."""
        highs = [window.high for window in self.windows]
        surpluses: dict[int, int] = {}
        for place in reversed(members):
            node = self.level.nodes[place]
            weights = {place: float(node.surplus(highs) / MONEY)}
            for period, weight in node.weights.items():
                for fall, switch in self._falls[period]:
                    both = self.variable()
                    self.row({both: 1, place: -1, switch: -1}, low=-1)
                    weights[both] = -weight * fall / MONEY
            weights |= {surpluses[child]: 1 for child in node.children}
            if node.parent is not None:
                surpluses[place] = self.variable(high=math.inf)
                weights[surpluses[place]] = -1
            self.row(weights, low=0)
