"""Each period's supply and demand, with no trace of whose bids they are made of."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import accumulate

from auctions.bids import Book
from auctions.clearing.steps import Sides, Step, curve_steps, merged
from auctions.outcome import Outcome
from auctions.results.cleared import Curves, Side
from base.units import Quantity


def curves(book: Book, outcome: Outcome, members: Mapping[str, str]) -> dict[str, list[Curves]]:
    """An accepted block counts at any price, and a rejected one not at all."""
    bids = defaultdict[tuple[str, int], list[tuple[str, Sides]]](list)
    for order in book.linear:
        for period, points in order.curves.items():
            bids[order.level, period].append((members[order.portfolio], curve_steps(points)))
    levels, blocks = {block.id: block.level for block in book.blocks}, Counter[tuple[str, int, bool]]()
    for result in outcome.blocks:
        for period, volume in enumerate(result.volumes, 1):
            blocks[levels[result.id], period, volume > 0] += abs(volume)

    found = defaultdict(list)
    for each in outcome.periods:
        own = bids[each.level, each.period]
        buys, sells = merged(sides for _, sides in own)
        supply = _side(sells, {member for member, sides in own if sides.sells}, blocks[each.level, each.period, False])
        demand = _side(buys, {member for member, sides in own if sides.buys}, blocks[each.level, each.period, True])
        found[each.level].append(Curves(supply, demand))
    return dict(found)


def _side(steps: list[Step], members: set[str], blocks: Quantity) -> Side:
    totals = accumulate(step.volume for step in steps)
    return Side(len(members), blocks, [(step.price, blocks + total) for step, total in zip(steps, totals, strict=True)])
