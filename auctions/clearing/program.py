"""A mixed-integer program, and the one place that calls HiGHS."""

import math
import time
from collections.abc import Mapping
from typing import NamedTuple

import highspy
import numpy as np

_STATUS = highspy.HighsModelStatus


class Answer(NamedTuple):
    values: list[float] | None
    bound: float
    duals: list[float]
    nodes: int = 0


class Program:
    """It maximises."""

    def __init__(self) -> None:
        self.offset = 0.0
        self._gains: list[float] = []
        self._bounds: list[tuple[float, float]] = []
        self._binaries: dict[int, bool] = {}
        self._rows: list[tuple[Mapping[int, float], float, float]] = []

    def binary(self, start: bool, *, gain: float = 0) -> int:
        """The search starts from the solution that has each binary at its `start`."""
        self._binaries[len(self._gains)] = start
        return self.variable(gain=gain)

    def variable(self, low: float = 0, high: float = 1, *, gain: float = 0) -> int:
        self._gains.append(gain)
        self._bounds.append((low, high))
        return len(self._gains) - 1

    def row(self, weights: Mapping[int, float], *, low: float = -math.inf, high: float = math.inf) -> int:
        self._rows.append((weights, low, high))
        return len(self._rows) - 1

    def ordered(self, lesser: int, greater: int) -> None:
        self.row({lesser: 1, greater: -1}, high=0)

    def relax(self, *, deadline: float, fixed: list[float] | None = None) -> Answer:
        """Solve it as a linear program, with the binaries free or else fixed as in an earlier answer."""
        highs = self._highs()
        if fixed:
            binaries = np.array(list(self._binaries), np.int32)
            values = np.round(np.array(fixed)[binaries])
            highs.changeColsBounds(len(values), binaries, values, values)
        if _run(highs, deadline) != _STATUS.kOptimal:
            return Answer(None, math.inf, [])
        solution = highs.getSolution()
        return Answer(list(solution.col_value), highs.getObjectiveValue(), list(solution.row_dual))

    def charge(self, variable: int, cost: float) -> None:
        self._gains[variable] -= cost

    def make_binary(self, variable: int, start: bool) -> None:
        self._binaries[variable] = start

    def fix(self, variable: int, value: float) -> None:
        self._bounds[variable] = value, value

    def solve(
        self,
        *,
        gap: float,
        deadline: float,
        absolute_gap: float = 0,
        tolerance: float = 1e-6,
        nodes: int | None = None,
        restarts: bool = False,
    ) -> Answer:
        """A limit on nodes, unlike one on seconds, always ends the search at the same place.

        Restarts repeat the heuristics of the root, so they pay only in a long search.
        """
        highs, binaries = self._highs(), np.array(list(self._binaries), np.int32)
        highs.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8))
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("mip_abs_gap", max(absolute_gap, 1e-7))
        highs.setOptionValue("mip_feasibility_tolerance", tolerance)
        highs.setOptionValue("mip_allow_restart", restarts)
        highs.setOptionValue("mip_pscost_minreliable", 8 if restarts else 2)
        # It only looks for a first solution, and there is one.
        highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        if nodes:
            highs.setOptionValue("mip_max_nodes", nodes)
        highs.setSolution(len(binaries), binaries, np.array(list(self._binaries.values()), float))
        bounded = _run(highs, deadline) in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit)
        solution, info = highs.getSolution(), highs.getInfo()
        values = list(solution.col_value) if solution.value_valid else None
        return Answer(values, info.mip_dual_bound if bounded else math.inf, [], info.mip_node_count)

    def _highs(self) -> highspy.Highs:
        lp = highspy.HighsLp()
        lp.sense_, lp.offset_ = highspy.ObjSense.kMaximize, self.offset
        lp.num_col_, lp.num_row_ = len(self._gains), len(self._rows)
        lp.col_cost_ = np.array(self._gains, float)
        lp.col_lower_, lp.col_upper_ = np.array(self._bounds, float).T
        lp.row_lower_, lp.row_upper_ = np.array([row[1:] for row in self._rows], float).T
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_ = np.cumsum([0, *(len(row[0]) for row in self._rows)]).tolist()
        lp.a_matrix_.index_ = [key for row in self._rows for key in row[0]]
        lp.a_matrix_.value_ = [weight for row in self._rows for weight in row[0].values()]
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("random_seed", 0)
        highs.passModel(lp)
        return highs


def _run(highs: highspy.Highs, deadline: float) -> highspy.HighsModelStatus:
    if (seconds := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    highs.setOptionValue("time_limit", seconds)
    highs.run()
    return highs.getModelStatus()
