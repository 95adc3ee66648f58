"""Clearing of seeded weeks under both price rules, beside the relaxation that the search starts from.

It also clears a day of twelve coupled zones.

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
from tools.benchmarks.support.days import coupled_day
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
    parser.add_argument("--only", choices=["weeks", "coupled"])
    parser.add_argument("--seed", type=int, default=0, help="of the coupled day")
    options = parser.parse_args()
    # The coupled day goes first, so that the peak of memory is its own.
    is_met = options.only == "weeks" or _coupled(options.seed, options.time_limit)
    if options.only != "coupled":
        _weeks(options.weeks, options.time_limit)
    if not is_met:
        raise SystemExit("The coupled day missed its target.")


def _coupled(seed: int, time_limit: float) -> bool:
    book = coupled_day(seed)
    began = time.perf_counter()
    outcome = clear(book, time_limit=time_limit)
    seconds = time.perf_counter() - began
    if faults := violations(book, outcome):
        raise SystemExit("\n".join(faults))
    peak, short = _peak_megabytes(), outcome.bound - outcome.welfare
    added = outcome.bound - clear(book._replace(blocks=[])).welfare
    congested = sum(bool(each.congestion_income) for each in outcome.flows) / (len(outcome.flows) / 2)
    is_met = seconds <= time_limit and 1_000 * short <= outcome.bound and peak <= 1_024
    print(
        f"A coupled day of {len(book.levels())} zones, {len(book.terms.minutes)} periods and {len(book.blocks):,} "
        f"blocks, with {congested:.0%} of its borders congested: {seconds:.1f} s and {peak:,.0f} MB.\n"
        f"The gap is {short / outcome.bound:.6%} of the bound, and {short / added:.3%} of what blocks can add.\n"
        f"Within 0.1% of the bound, in {time_limit:g} s and 1 GB: {'met' if is_met else 'MISSED'}."
    )
    return is_met


def _weeks(weeks: int, time_limit: float) -> None:
    table = Table("Rule", "Weeks", "Proven", "Median", "Slowest", "Widest gap", "Baseline", "Its widest gap", "Target")
    for rule in get_args(PriceRule):
        for scale, count in ((1, weeks), (10, 1)):
            runs = []
            for seed in range(count):
                runs.append(_run(week(seed, rule, scale=scale), time_limit))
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
    Console(width=160).print(table, f"Peak memory: {_peak_megabytes():,.0f} MB (target: 1 GB).", sep="\n")


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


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
