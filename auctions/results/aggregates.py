"""Each period's supply and demand, with no trace of whose bids they are made of."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import accumulate, pairwise

from auctions.bids import Book
from auctions.outcome import Outcome
from auctions.results.cleared import Curves, Side
from base.units import Price


def curves(book: Book, outcome: Outcome, members: Mapping[str, str]) -> dict[str, list[Curves]]:
    """An accepted block counts at any price, and a rejected one not at all."""
    steps = defaultdict[tuple[str, int, bool], Counter[Price]](Counter)
    bidders = defaultdict[tuple[str, int, bool], set[str]](set)
    for order in book.linear:
        for period, points in order.curves.items():
            for (price, before), (_, after) in pairwise(
                [(points[0][0], max(points[0][1], 0)), *points, (points[-1][0], min(points[-1][1], 0))]
            ):
                for buys, volume in ((True, max(before, 0) - max(after, 0)), (False, min(before, 0) - min(after, 0))):
                    if volume:
                        steps[order.level, period, buys][price] += volume
                        bidders[order.level, period, buys].add(members[order.portfolio])
    levels, blocks = {block.id: block.level for block in book.blocks}, Counter[tuple[str, int, bool]]()
    for result in outcome.blocks:
        for period, volume in enumerate(result.volumes, 1):
            blocks[levels[result.id], period, volume > 0] += abs(volume)

    def side(level: str, period: int, buys: bool) -> Side:
        key = level, period, buys
        prices = sorted(steps[key], reverse=buys)
        volumes = [blocks[key] + volume for volume in accumulate(steps[key][price] for price in prices)]
        return Side(len(bidders[key]), blocks[key], list(zip(prices, volumes, strict=True)))

    found = defaultdict(list)
    for each in outcome.periods:
        found[each.level].append(Curves(side(each.level, each.period, False), side(each.level, each.period, True)))
    return dict(found)
