"""Clearing of seeded weeks under both price rules, beside the relaxation that the search starts from.

Run it with `make bench-clearing`. `docs/clearing.md` has the method.
"""

import argparse
import math
import resource
import statistics
import sys
import time
from typing import NamedTuple, get_args

from rich.console import Console
from rich.table import Table

from auctions.bids import Book, PriceRule
from auctions.clearing.checker import violations
from auctions.clearing.level import PER_CASH, levels
from auctions.clearing.search import Search
from auctions.clearing.solve import clear
from tools.benchmarks.support.weeks import week


class Run(NamedTuple):
    seconds: float
    optimal: bool
    gap: float
    baseline_seconds: float
    baseline_gap: float
    """Both gaps are in percent of the bound that the whole search reached."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weeks", type=int, default=10)
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    table = Table("Rule", "Weeks", "Proven", "Median", "Slowest", "Widest gap", "Baseline", "Its widest gap", "Target")
    for rule in get_args(PriceRule):
        for scale, count in ((1, options.weeks), (10, 1)):
            runs = []
            for seed in range(count):
                runs.append(_run(week(seed, rule, scale=scale), options.time_limit))
                print(rule, f"x{scale}", f"seed {seed}", runs[-1], file=sys.stderr, flush=True)
            target, met = _target(rule, scale, runs)
            table.add_row(
                rule,
                f"{count} of size {scale}",
                str(sum(run.optimal for run in runs)),
                f"{statistics.median(run.seconds for run in runs):.1f} s",
                f"{max(run.seconds for run in runs):.1f} s",
                f"{max(run.gap for run in runs):.3f}%",
                f"{statistics.median(run.baseline_seconds for run in runs):.2f} s",
                f"{max(run.baseline_gap for run in runs):.3f}%",
                f"{target}: {'met' if met else 'MISSED'}",
            )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    Console(width=160).print(table, f"Peak memory: {peak:,.0f} MB (target: 1 GB).", sep="\n")


def _run(book: Book, time_limit: float) -> Run:
    began = time.perf_counter()
    searches = [Search(level) for level in levels(book)]
    for search in searches:
        search.relax()
    baseline = sum(search.best.welfare for search in searches) / PER_CASH
    between = time.perf_counter()
    outcome = clear(book, time_limit=time_limit)
    seconds = time.perf_counter() - between
    if faults := violations(book, outcome):
        raise SystemExit("\n".join(faults))
    gap, baseline_gap = (float(100 - 100 * welfare / outcome.bound) for welfare in (outcome.welfare, baseline))
    return Run(seconds, outcome.optimal, gap, between - began, baseline_gap)


def _target(rule: PriceRule, scale: int, runs: list[Run]) -> tuple[str, bool]:
    widest = max(run.gap for run in runs)
    if scale > 1:
        return "within 0.1%", widest <= 0.1
    if rule == "marginal":
        return "each within 0.5%, most proven", widest <= 0.5 and 2 * sum(run.optimal for run in runs) > len(runs)
    return "median proven in 10 s", statistics.median(run.seconds if run.optimal else math.inf for run in runs) <= 10


if __name__ == "__main__":
    main()
