"""Areas share a price for as long as power can still flow from the cheaper to the dearer."""

from collections.abc import Mapping, Sequence

from base.units import Price
from markets.network.routing import Link


def coupled(own: Mapping[str, Price], links: Sequence[Link]) -> dict[str, Price]:
    """Give prices at which no link with spare capacity leads to a dearer area. Joined areas get their mean."""
    prices, pools = dict(own), {area: [area] for area in own}
    while links:
        gap, source, target = max((prices[target] - prices[source], source, target) for source, target in links)
        if gap <= 0:
            break
        pool = pools[source] + pools[target]
        mean = sum(own[area] for area in pool) // len(pool)
        for area in pool:
            prices[area], pools[area] = mean, pool
    return prices
