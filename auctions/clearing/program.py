"""A mixed-integer program, and the one place that calls HiGHS."""

import math
import time
from collections.abc import Mapping
from typing import NamedTuple

import highspy
import numpy as np


class Answer(NamedTuple):
    values: list[float] | None
    bound: float
    finished: bool
    duals: list[float]


class Program:
    """It maximises."""

    def __init__(self) -> None:
        self.offset = 0.0
        self._gains: list[float] = []
        self._bounds: list[tuple[float, float]] = []
        self._binaries: list[int] = []
        self._rows: list[tuple[Mapping[int, float], float, float]] = []

    def variable(self, low: float = 0, high: float = 1, *, gain: float = 0, binary: bool = False) -> int:
        if binary:
            self._binaries.append(len(self._gains))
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
            values = np.round(np.array(fixed)[self._binaries])
            highs.changeColsBounds(len(values), np.array(self._binaries, np.int32), values, values)
        if not _run(highs, deadline):
            return Answer(None, math.inf, False, [])
        solution = highs.getSolution()
        return Answer(list(solution.col_value), highs.getObjectiveValue(), True, list(solution.row_dual))

    def solve(self, *, gap: float, start: Mapping[int, float], deadline: float, tolerance: float) -> Answer:
        highs, count = self._highs(), len(self._binaries)
        highs.changeColsIntegrality(count, np.array(self._binaries, np.int32), np.ones(count, np.uint8))
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("mip_abs_gap", 1e-7)
        highs.setOptionValue("mip_feasibility_tolerance", tolerance)
        # It costs a small auction more than the whole search, and does not watch the time.
        highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        if start:
            highs.setSolution(len(start), np.array(list(start), np.int32), np.array(list(start.values()), float))
        finished = _run(highs, deadline)
        solution = highs.getSolution()
        bounded = finished or highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit
        bound = highs.getInfo().mip_dual_bound if bounded else math.inf
        return Answer(list(solution.col_value) if solution.value_valid else None, bound, finished, [])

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


def _run(highs: highspy.Highs, deadline: float) -> bool:
    if (seconds := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    highs.setOptionValue("time_limit", seconds)
    highs.run()
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
