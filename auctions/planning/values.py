"""The old and the new prices and volumes that a preview shows, within a bound."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice, pairwise, zip_longest
from typing import NamedTuple, TypeVar

from auctions.bids import Block, Linear, Points
from auctions.planning.step import Step
from auctions.schemas import CurveChange, CurveStep, ValueChange
from base.units import Price, Quantity, price_text, quantity_text

MAX_VALUES = 20_000
"""A preview has at most so many values of blocks and steps of curves."""
LEAST_FOR_ORDER = 100
"""Each order that is shown has room for so many, which is enough for a block of 96 periods."""
LEAST_FOR_CURVE = 10
GRAVEST_FIRST = ("deleted", "changed", "created")
T = TypeVar("T")


class OrderValues(NamedTuple):
    values: list[ValueChange]
    curves: list[CurveChange]
    has_more: bool


def changes_of(steps: Sequence[Step]) -> list[OrderValues]:
    """Give what changes in each step's order. The orders share the room, and the gravest changes get theirs first."""
    found = [OrderValues([], [], has_more=step.action != "unchanged") for step in steps]
    waiting = [at for action in GRAVEST_FIRST for at, step in enumerate(steps) if step.action == action]
    left = MAX_VALUES
    for done, at in enumerate(waiting):
        if left < LEAST_FOR_ORDER:
            break
        action, order, _, old = steps[at]
        new, room = None if action == "deleted" else order, max(LEAST_FOR_ORDER, left // (len(waiting) - done))
        found[at] = _of_block(old, new, room) if isinstance(order, Block) else _of_linear(old, new, room)
        left -= len(found[at].values) + sum(len(curve.old) + len(curve.new) for curve in found[at].curves)
    return found


def _of_block(old: Block | None, new: Block | None, room: int) -> OrderValues:
    values = list(islice(_block_changes(old, new), room + 1))
    return OrderValues(values[:room], [], has_more=len(values) > room)


def _block_changes(old: Block | None, new: Block | None) -> Iterator[ValueChange]:
    prices = [price_text(block.price) if block else None for block in (old, new)]
    parents = [str(block.parent) if block and block.parent else None for block in (old, new)]
    if prices[0] != prices[1]:
        yield ValueChange("price", prices[0], prices[1])
    if parents[0] != parents[1]:
        yield ValueChange("parent", parents[0], parents[1])
    groups = [block.group.name if block and block.group else None for block in (old, new)]
    if groups[0] != groups[1]:
        yield ValueChange("group", groups[0], groups[1])
    volumes = zip_longest(old.volumes if old else (), new.volumes if new else (), fillvalue=0)
    for first, last, was, will_be in _differing_runs(volumes):
        yield ValueChange("volume", _volume(was), _volume(will_be), first, last)


def _volume(volume: Quantity) -> str | None:
    return quantity_text(volume) if volume else None


def _of_linear(old: Linear | None, new: Linear | None, room: int) -> OrderValues:
    before, after = (order.curves if order else {} for order in (old, new))
    periods = range(1, max([*before, *after]) + 1)
    runs = list(_differing_runs((before.get(period, ()), after.get(period, ())) for period in periods))
    most = max(LEAST_FOR_CURVE, room // sum(bool(was) + bool(will_be) for _, _, was, will_be in runs))
    curves = []
    for first, last, was, will_be in runs:
        gone, come = _steps_not_in(was, will_be), _steps_not_in(will_be, was)
        shown = _shown(gone[:most]), _shown(come[:most])
        if (room := room - sum(map(len, shown))) < 0:
            break
        curves.append(CurveChange(first, last, *shown, len(gone[most:]), len(come[most:])))
    return OrderValues([], curves, has_more=len(curves) < len(runs))


def _steps_not_in(curve: Points, other: Points) -> list[tuple[Price, Price, Quantity]]:
    """Give the two prices and the volume of each level stretch that only the first curve has."""
    shared = set(pairwise(other))
    return [(a[0], b[0], a[1]) for a, b in pairwise(curve) if a[0] != b[0] and (a, b) not in shared]


def _shown(steps: Iterable[tuple[Price, Price, Quantity]]) -> list[CurveStep]:
    return [CurveStep(price_text(low), price_text(high), quantity_text(volume)) for low, high, volume in steps]


def _differing_runs(pairs: Iterable[tuple[T, T]]) -> Iterator[tuple[int, int, T, T]]:
    """Take each period's old and new value, and give the first and last period of each run that changes alike."""
    last = 0
    for (old, new), run in groupby(pairs):
        first, last = last + 1, last + sum(1 for _ in run)
        if old != new:
            yield first, last, old, new
