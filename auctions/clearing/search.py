"""The search for one level's best result. The solver only proposes: each result that is kept was checked exactly."""

import math
from contextlib import suppress
from fractions import Fraction

from auctions.clearing.level import Level
from auctions.clearing.market import Exact
from auctions.clearing.model import MONEY, Model
from auctions.clearing.prices import Volumes, priced
from auctions.clearing.projection import Conflict
from auctions.clearing.snap import NOISE, snap
from auctions.clearing.windows import Window, windows
from base.units import ONE, Price

GAP = Fraction(1, 10_000)
SMALL = 50
"""A level with up to this many blocks is solved with no gap."""
TOLERANCES = (1e-6, 1e-9)
"""The solver's. The second is for when an answer fails conditions that the solver already had."""


class Search:
    def __init__(self, level: Level) -> None:
        self.level = level
        self.best = priced(level, Volumes([0] * len(level.nodes), level.markets), deadline=math.inf)
        self.gap = GAP if len(level.nodes) > SMALL else Fraction(0)
        self._prices: list[Price] = [round(price) for price in self.best.prices]
        self.bound = level.bound(self._prices) if level.nodes else self.best.welfare
        self._solver_deadline = self._deadline = 0.0

    @property
    def proven(self) -> bool:
        return self.bound - self.best.welfare <= self.gap * self.best.welfare

    def run(self, *, solver_deadline: float, deadline: float) -> None:
        """The time between the two deadlines is for checking the solver's last answer."""
        self._solver_deadline, self._deadline = solver_deadline, deadline
        with suppress(TimeoutError):
            for stage in (self._relax, self._fall_back, self._prove):
                if not self.proven:
                    stage()

    def _relax(self) -> None:
        """With every block divisible. Its prices give an exact bound, and its whole blocks a first result."""
        level = self.level
        model = Model(level, windows(level))
        answer = model.relax(deadline=self._solver_deadline)
        if answer.values:
            for period, row in model.balances.items():
                self._prices[period] = round(answer.duals[row] * ONE * 60 / level.terms.minutes[period])
            self.bound = min(self.bound, level.bound(self._prices))
            ratios: list[Exact] = [int(ratio > 1 - NOISE) for ratio in answer.values[: len(level.nodes)]]
            self._offer(Volumes(ratios, level.markets))

    def _fall_back(self) -> None:
        """With children all or nothing, ban the blocks that lose money until none does."""
        if not self.gap:
            return
        banned: set[int] = set()
        while not self.proven:
            model = Model(self.level, self._windows(), banned=banned, whole=True)
            answer = model.solve(gap=5e-4, start={}, deadline=self._solver_deadline, tolerance=TOLERANCES[0])
            if not answer.values or not (losers := self._read(model, answer.values) - banned):
                return
            banned |= losers

    def _prove(self) -> None:
        """Solve with no conditions on prices, add those of the families that find none, and repeat."""
        families: set[int] = set()
        for tolerance in TOLERANCES:
            while not self.proven:
                model = Model(self.level, self._windows(), families=families)
                start = model.start(self.best.volumes.ratios) if self.gap else {}
                gap = 0.98 * float(self.gap)
                answer = model.solve(gap=gap, start=start, deadline=self._solver_deadline, tolerance=tolerance)
                faulty = self._read(model, answer.values) if answer.values else set()
                self._tighten(answer.bound)
                if not (new := {self.level.nodes[place].root for place in faulty} - families):
                    break
                families |= new

    def _windows(self) -> list[Window]:
        return windows(self.level, self._prices, self.level.bound(self._prices) - self.best.welfare)

    def _tighten(self, bound: float) -> None:
        if math.isfinite(bound):
            noise = Fraction(1e-6 + 1e-11 * abs(bound)) * MONEY
            above = Fraction(bound) * MONEY - self.best.welfare
            # A bound below a result that was checked is the solver's mistake.
            if above >= -noise - self.gap * self.best.welfare:
                self.bound = min(self.bound, self.best.welfare + (above + noise if above > noise else 0))

    def _read(self, model: Model, values: list[float]) -> set[int]:
        count = len(self.level.nodes)
        if any(NOISE < ratio < 1 - NOISE for ratio in values[:count]):
            values = model.relax(fixed=values, deadline=self._deadline).values or values
        return self._offer(snap(self.level, values[:count], model.ceilings(values), deadline=self._deadline))

    def _offer(self, volumes: Volumes) -> set[int]:
        """Keep what is left of these volumes once prices support them, if it is better. Give the blocks at fault."""
        level, ratios = self.level, list(volumes.ratios)
        faulty: set[int] = set()
        while True:
            sales = level.sales(ratios)
            markets = [
                cut if sale else all_ for cut, all_, sale in zip(volumes.markets, level.markets, sales, strict=True)
            ]
            try:
                result = priced(level, Volumes(ratios, markets), deadline=self._deadline)
            except Conflict as conflict:
                faulty = faulty or conflict.owners
                self._drop(ratios, conflict.owners)
            else:
                if result.welfare > self.best.welfare:
                    self.best = result
                return faulty

    def _drop(self, ratios: list[Exact], faulty: set[int]) -> None:
        """In each period only the worst goes, with its descendants, since that may be enough to move the price."""
        nodes = self.level.nodes
        touched: set[int] = set()
        for place in sorted(faulty, key=lambda place: (nodes[place].surplus(self._prices), place)):
            if touched.isdisjoint(nodes[place].sales):
                touched.update(nodes[place].sales)
                ratios[place] = 0
        for place, node in enumerate(nodes):
            if node.parent is not None and not ratios[node.parent]:
                ratios[place] = 0
