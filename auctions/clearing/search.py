"""The search for one level's best result. The solver only proposes: each result that is kept was checked exactly."""

import math
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from fractions import Fraction

from auctions.clearing.level import Level
from auctions.clearing.market import Exact
from auctions.clearing.model import MONEY, Model
from auctions.clearing.prices import Hopeless, Result, Volumes, priced
from auctions.clearing.program import Answer
from auctions.clearing.projection import Conflict
from auctions.clearing.snap import NOISE, snap
from auctions.clearing.windows import windows
from base.units import ONE, Price

GAP = Fraction(1, 10_000)
SMALL = 30
"""A level with up to this many blocks is solved with no gap."""
TOLERANCES = (1e-6, 1e-9)
"""The solver's. The second is for when an answer fails conditions that the solver already had."""
REACHES = (5, 7)
"""One pass of local search for each: it frees this many periods on each side of a point, and moves on by as many."""
FORBIDDING_ROUNDS = 30
"""How often coupled levels are solved with only their failed choices forbidden, before prices enter the program."""
TOLL = 1e-4
"""For a MWh across a border, when equal results are compared. It is far below a tick, and above the solver's noise."""
ROOT_NODES = 5
"""Against a limit on nodes, each program counts as at least this many."""


class Search:
    def __init__(self, level: Level) -> None:
        self.level = level
        self.best = priced(level, Volumes([0] * len(level.nodes), level.markets), deadline=math.inf)
        self.gap = GAP if len(level.nodes) > SMALL else Fraction(0)
        self._prices: list[Price] = [round(price) for price in self.best.prices]
        self.bound = level.bound(self._prices) if level.nodes else self.best.welfare
        self._solver_deadline = self._deadline = math.inf
        self._nodes_left: int | None = None
        self._without_blocks = self.best.welfare
        self._forbidden: list[dict[int, bool]] = []
        self._sales = [{level.time(period): sale for period, sale in node.sales.items()} for node in level.nodes]
        """This has each block's sales, by the time of day."""

    @property
    def proven(self) -> bool:
        return self.bound - self.best.welfare <= self._allowance

    @property
    def _allowance(self) -> Fraction:
        """Demand at the cap makes welfare so large that a share of it hides any block, so a strict level needs more."""
        share = self.gap * self.best.welfare
        if not self.level.is_strict:
            return share
        return min(share, max(self.gap * (self.best.welfare - self._without_blocks), Fraction(MONEY)))

    def run(self, *, solver_deadline: float = math.inf, deadline: float = math.inf, nodes: int | None = None) -> None:
        """The time between the two deadlines is for checking the solver's last answer. `nodes` covers all programs."""
        self._solver_deadline, self._deadline, self._nodes_left = solver_deadline, deadline, nodes
        with suppress(TimeoutError):
            if not self.proven:
                self.relax()
            # With no conditions on prices at first. Often the answer has prices all the same.
            families = set() if self.proven else self._round(set(), nodes=1000)
            self._forbidding_rounds()
            if self.gap and self.level.marginal and not self.proven:
                self._whole_children()
                # One long search beats several here, since each answer would find new families to lose money.
                families = set(range(len(self.level.nodes)))
            if self.gap:
                self._improve()
            for tolerance in TOLERANCES:
                while not self.proven and (new := self._round(families, tolerance=tolerance) - families):
                    families |= new
            if not self.gap and any(self.best.flows.values()):
                while new := self._least_flow(families) - families:
                    families |= new

    def relax(self) -> None:
        """With every block divisible. Its prices give an exact bound, and its whole blocks a first result."""
        level = self.level
        model = Model(level, windows(level), self.best)
        answer = model.relax(deadline=self._solver_deadline)
        if answer.values:
            for period, row in model.balances.items():
                self._prices[period] = round(answer.duals[row] * ONE * 60 / level.minutes[period])
            self.bound = min(self.bound, level.bound(self._prices))
            ratios: list[Exact] = [int(ratio > 1 - NOISE) for ratio in answer.values[: len(level.nodes)]]
            self._offer(Volumes(ratios, level.markets))

    def _round(self, families: set[int], *, tolerance: float = TOLERANCES[0], nodes: int | None = None) -> set[int]:
        """Solve with the conditions of these families, and give those for which the answer has no prices."""
        model = self._model(families)
        restarts = self.level.marginal and bool(families)
        answer = self._solve(model, 0.98, tolerance=tolerance, nodes=nodes, restarts=restarts)
        try:
            return {self.level.nodes[place].root for place in self._read(model, answer.values)}
        finally:
            self._tighten(answer.bound)

    def _forbidding_rounds(self) -> None:
        """Prices make a program of coupled levels slow, so go without them while each round rules something out."""
        known = 0
        for _ in range(FORBIDDING_ROUNDS):
            if self.proven or known == len(self._forbidden):
                return
            known = len(self._forbidden)
            self._round(set(), nodes=1000)

    def _least_flow(self, families: set[int]) -> set[int]:
        """A round that looks for other blocks with the same welfare and less flow. It gives no bound."""
        model = self._model(families)
        for link, flow in model.flows.items():
            model.charge(flow, TOLL * self.level.minutes[link.source] / 60)
        return {self.level.nodes[place].root for place in self._read(model, self._solve(model, 0, nodes=1000).values)}

    def _whole_children(self) -> None:
        """It is mostly part-filled children that leave an answer with no prices under `marginal`."""
        model = self._model(())
        for place, ratio in enumerate(self.best.volumes.ratios):
            model.make_binary(place, ratio == 1)
        self._read(model, self._solve(model, 5, nodes=300).values)

    def _improve(self) -> None:
        """Solve a few periods at a time with all conditions, keeping the other blocks as they are."""
        nodes = self.level.nodes
        for reach in REACHES if self.level.marginal else REACHES[:1]:
            for middle in range(0, len(self.level.terms.minutes), reach):
                if self.proven or (not self.level.marginal and self.bound <= (1 + 10 * GAP) * self.best.welfare):
                    return
                span, model = set(range(middle - reach, middle + reach)), self._model(range(len(nodes)))
                for place, (node, ratio) in enumerate(zip(nodes, self.best.volumes.ratios, strict=True)):
                    if ratio in (0, 1) and 2 * len(span & self._times(place)) < len(node.sales):
                        model.fix(place, float(ratio))
                self._read(model, self._solve(model, 0.25, nodes=100).values)

    def _model(self, families: Collection[int]) -> Model:
        """Of what could be as good as the best so far."""
        if time.monotonic() > self._solver_deadline or self._nodes_left == 0:
            raise TimeoutError
        slack = self.level.bound(self._prices) - self.best.welfare
        model = Model(self.level, windows(self.level, self._prices, slack), self.best, families)
        for choice in self._forbidden:
            model.forbid(choice)
        return model

    def _solve(
        self, model: Model, share: float, *, nodes: int | None, tolerance: float = TOLERANCES[0], restarts: bool = False
    ) -> Answer:
        """To within this share of the gap that a proof allows."""
        gap, absolute = (0, float(self._allowance / MONEY)) if self.level.is_strict else (float(self.gap), 0)
        left = self._nodes_left
        answer = model.solve(
            gap=share * gap,
            absolute_gap=share * absolute,
            deadline=self._solver_deadline,
            tolerance=tolerance,
            nodes=nodes if left is None else min(nodes or left, left),
            restarts=restarts,
        )
        if left is not None:
            self._nodes_left = max(0, left - max(answer.nodes, ROOT_NODES))
        return answer

    def _times(self, place: int) -> set[int]:
        return set(self._sales[place])

    def _tighten(self, bound: float) -> None:
        if math.isfinite(bound):
            noise = Fraction(1e-6 + 1e-11 * abs(bound)) * MONEY
            above = Fraction(bound) * MONEY - self.best.welfare
            # A bound below a result that was checked is the solver's mistake.
            if above >= -noise - self._allowance:
                self.bound = min(self.bound, self.best.welfare + (above + noise if above > noise else 0))

    def _read(self, model: Model, values: list[float] | None) -> set[int]:
        if values is None:
            return set()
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
                if time.monotonic() > self._deadline:
                    raise TimeoutError from None
                if level.links and not faulty:
                    self._forbid(ratios, conflict)
                faulty = faulty or conflict.owners
                self._drop(ratios, conflict.owners)
            else:
                if self._merit(result) > self._merit(self.best):
                    self.best = result
                return faulty

    def _merit(self, result: Result) -> tuple[Exact, Exact]:
        return result.welfare, -sum(self.level.minutes[link.source] * flow for link, flow in result.flows.items())

    def _forbid(self, ratios: Sequence[Exact], conflict: Conflict) -> None:
        """Selling more anywhere raises no price, so a hopeless sale stays so until less is sold or more bought with it.

        The same holds for a purchase, the other way round, and for a loop in each of its periods.
        Any other conflict forbids just this choice of blocks.
        A child's ratio is not one of two choices, so nothing that depends on a child is forbidden.
        """
        nodes = self.level.nodes
        choices = [list(range(len(nodes)))]
        if isinstance(conflict, Hopeless):
            choices = []
            for loser in sorted(conflict.owners):
                helps = (
                    place for place, ratio in enumerate(ratios) if place == loser or self._may_help(place, ratio, loser)
                )
                choices.append([*helps, *nodes[loser].children])
        for choice in choices:
            if all(nodes[place].parent is None for place in choice):
                self._forbidden.append({place: bool(ratios[place]) for place in choice})

    def _may_help(self, place: int, ratio: Exact, loser: int) -> bool:
        """A block is no help if, in each period that they share, it is at the ratio that suits the loser best."""
        own, other = self._sales[place], self._sales[loser]
        return any(ratio != (own[time] * other[time] < 0) for time in own.keys() & other.keys())

    def _drop(self, ratios: list[Exact], faulty: set[int]) -> None:
        """In each period only the worst goes, with its descendants, since that may be enough to move the price."""
        nodes = self.level.nodes
        touched: set[int] = set()
        for place in sorted(faulty, key=lambda place: (nodes[place].surplus(self._prices), place)):
            if touched.isdisjoint(self._times(place)):
                touched.update(self._times(place))
                ratios[place] = 0
        for place, node in enumerate(nodes):
            if node.parent is not None and not ratios[node.parent]:
                ratios[place] = 0
