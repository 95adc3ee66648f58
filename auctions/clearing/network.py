"""The flows between coupled levels once the blocks are chosen, and what they demand of prices. All of it is exact."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias

from auctions.clearing.market import Exact, Market
from auctions.clearing.routing import Link, glutted, least_flows
from auctions.outcome import VOLUME_UNIT
from base.units import Price, Quantity

Flows: TypeAlias = Mapping[Link, Exact]

REMEMBERED = 8
"""A search changes few blocks at a time, so a period often has the same sales as a moment ago."""


class Network:
    """One period's links, and the markets at their ends."""

    def __init__(self, links: Sequence[Link], markets: Sequence[Market]) -> None:
        self.links = links
        self.markets = {end: markets[end] for end in sorted({end for link in links for end in link[:2]})}
        self._limits = sorted({p for each in self.markets.values() for p in (each.floor, each.cap, *each.prices)})
        self._remembered = lru_cache(REMEMBERED)(self._flows)

    def flows(self, sales: Sequence[Exact]) -> Flows:
        """With the highest welfare, and then the least total flow. A sale that nobody can take stays where it is."""
        return self._remembered(tuple(sales[end] for end in self.markets))

    def _flows(self, own_sales: tuple[Exact, ...]) -> Flows:
        """Halve the range of prices, split the markets into those below and those above, and go on in each part.

        A link from the cheaper part to the dearer one is full, and a link back is idle.
        """
        sales = dict(zip(self.markets, own_sales, strict=True))
        flows: dict[Link, Exact] = dict.fromkeys(self.links, 0)
        parts = [(list(self.markets), list(self.links), 0, len(self._limits) - 1)]
        while parts:
            ends, links, low, high = parts.pop()
            if not links:
                continue
            middle = (low + high) // 2
            takes = {end: self.markets[end].sale_range(self._limits[middle]) for end in ends}
            if low == high:
                exports = {end: (sales[end] - most, sales[end] - least) for end, (least, most) in takes.items()}
                flows |= least_flows(exports, links)
                continue
            cheap = glutted({end: sales[end] - least for end, (least, _) in takes.items()}, links)
            for link in links:
                if link.source in cheap and link.target not in cheap:
                    flows[link] = link.capacity
                    sales[link.source] -= link.capacity
                    sales[link.target] += link.capacity
            for part, span in ((cheap, (low, middle)), (set(ends) - cheap, (middle + 1, high))):
                inside = [link for link in links if link.source in part and link.target in part]
                parts.append((sorted(part), inside, *span))
        return flows


def price_order(flows: Flows) -> Iterator[tuple[int, int]]:
    """Pairs of markets of which the first may not be dearer than the second."""
    for link, flow in flows.items():
        if flow:
            yield link.source, link.target
        if flow < link.capacity:
            yield link.target, link.source


def narrowed(ranges: Sequence[tuple[Price, Price]], dearer: Mapping[int, set[int]]) -> list[tuple[Price, Price]]:
    """What is left of each market's range of prices, given all the markets that must be at least as dear."""
    lows, highs = [low for low, _ in ranges], [high for _, high in ranges]
    for end, others in dearer.items():
        for other in others:
            lows[other], highs[end] = max(lows[other], ranges[end][0]), min(highs[end], ranges[other][1])
    return list(zip(lows, highs, strict=True))


def net_imports(flows: Flows) -> defaultdict[int, Exact]:
    imports: defaultdict[int, Exact] = defaultdict(int)
    for link, flow in flows.items():
        imports[link.source] -= flow
        imports[link.target] += flow
    return imports


def rounded(flows: Flows) -> dict[Link, Quantity]:
    """To 0.001 MW, so that each flow and each market's net import moves by less than that."""
    whole = {link: flow // VOLUME_UNIT * VOLUME_UNIT for link, flow in flows.items()}
    rests = {link._replace(capacity=1): flow - whole[link] for link, flow in flows.items() if flow != whole[link]}
    exports = {end: (-rest // VOLUME_UNIT, -(rest // VOLUME_UNIT)) for end, rest in net_imports(rests).items()}
    ups = least_flows(exports, list(rests))
    return {link: flow + VOLUME_UNIT * int(ups.get(link._replace(capacity=1), 0)) for link, flow in whole.items()}
