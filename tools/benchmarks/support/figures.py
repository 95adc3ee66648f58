"""What a benchmark finds, and the table that it ends with."""

import os
import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rich.console import Console
from rich.table import Table


class Figure(NamedTuple):
    name: str
    value: str
    target: str = ""
    is_met: bool = True


def spread(name: str, values: Sequence[float], unit: str = "a second", digits: int = 0) -> Figure:
    median, low, high = (f"{value:,.{digits}f}" for value in (statistics.median(values), min(values), max(values)))
    return Figure(name, f"{median} {unit} ({low} to {high})")


def under(name: str, value: float, limit: float, unit: str, digits: int = 1) -> Figure:
    return Figure(name, f"{value:,.{digits}f} {unit}", f"under {limit:,} {unit}", value < limit)


def ratio(own: Sequence[float], beside: Sequence[float], *, least: float = 0, most: float = 0) -> Figure:
    """The median of the rounds' ratios, since a slow minute of the machine falls on both sides of a round."""
    ratios = [mine / other for mine, other in zip(own, beside, strict=True)]
    median = statistics.median(ratios)
    target, is_met = (f"at most {most:g}", median <= most) if most else (f"at least {least:g}", median >= least)
    return spread("  Ratio", ratios, "times", 2)._replace(target=target, is_met=is_met)


def show(figures: Iterable[Figure]) -> bool:
    """Say whether every target is met."""
    table, are_met = Table("Measure", "Figure", "Target", ""), True
    for figure in figures:
        table.add_row(figure.name, figure.value, figure.target, "" if figure.is_met else "MISSED")
        are_met &= figure.is_met
    Console(width=140).print(table, f"The machine's load: {os.getloadavg()[0]:.1f}.", sep="\n")
    return are_met
