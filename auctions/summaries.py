"""An order in a few words, so that a wrong sign or period shows before it is submitted."""

from collections.abc import Iterable
from itertools import compress, count, groupby, pairwise

from auctions.bids import Block, Linear
from base.units import Quantity, price_text, quantity_text

MAX_RUNS = 4


def priced_summary(order: Linear | Block) -> str:
    """Give the summary, with a block's group, or the range of prices in which a linear order's volume changes."""
    if isinstance(order, Block):
        return f"{summary(order)}, in {order.group.name}" if order.group else summary(order)
    moves = [(a[0], b[0]) for points in order.curves.values() for a, b in pairwise(points) if a[1] != b[1]]
    if not moves:
        return f"{summary(order)}, at any price"
    low, high = price_text(min(start for start, _ in moves)), price_text(max(end for _, end in moves))
    return f"{summary(order)}, changing {f'at {low}' if low == high else f'between {low} and {high}'}"


def summary(order: Linear | Block) -> str:
    """A migration compares these words with those that release 0.1.0 stored, so they must not change."""
    if isinstance(order, Block):
        sizes = list(map(abs, filter(None, order.volumes)))
        size, periods = _span(min(sizes), max(sizes)), periods_text(compress(count(1), order.volumes))
        return f"{'buys' if max(order.volumes) > 0 else 'sells'} {size} MW in {periods} at {price_text(order.price)}"
    bought, sold = (max(sign * points[end][1] for points in order.curves.values()) for sign, end in ((1, 0), (-1, -1)))
    sides = [f"{verb} up to {quantity_text(most)} MW" for verb, most in (("buys", bought), ("sells", sold)) if most > 0]
    return f"{' or '.join(sides) or 'bids no volume'} in {periods_text(order.curves)}"


def periods_text(periods: Iterable[int]) -> str:
    numbers = sorted(periods)
    if numbers[-1] - numbers[0] == len(numbers) - 1:
        runs = [numbers]
    else:
        runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])]
    if len(runs) > MAX_RUNS:
        return f"{len(numbers)} periods from {numbers[0]} to {numbers[-1]}"
    named = ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)
    return f"period{'s' * (len(numbers) > 1)} {named}"


def _span(least: Quantity, most: Quantity) -> str:
    return quantity_text(most) if least == most else f"{quantity_text(least)} to {quantity_text(most)}"
