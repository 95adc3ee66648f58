"""A coupled session clears over the network. This module says which sessions can, and what the network offers them.

A zone is a market area as the solver knows it: a bidding level, or an area with no level that power may pass through.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime
from typing import TypeAlias

from auctions.bids import Capacity
from auctions.models import Auction, Session
from auctions.models.setup import Priced
from auctions.outcome import VOLUME_UNIT
from base.units import Quantity
from markets import quarters
from markets.network import queries
from markets.network.borders import Network, available_in
from markets.network.routing import Link

MAX_HOURS = 200
"""A coupled session delivers for at most this long, because one turn books its flows in every quarter hour."""

Zones: TypeAlias = dict[str, str]
"""This has the market area of each zone, by the zone's name."""


def obstacles(session: Session) -> Iterator[tuple[str, str]]:
    """Give each field of an auction that keeps this session from being coupled, with what coupling needs of it."""
    if session.price_rule != Priced.PriceRule.MARGINAL:
        yield "price_rule", "the marginal price rule"
    if not all(quarters.is_on_grid(start) for start, _ in session.periods):
        yield "delivery_time", "periods that start on a quarter hour"
    if sum(session.minutes) > MAX_HOURS * 60:
        yield "period_count", f"a delivery of at most {MAX_HOURS} hours"


def zones_of_levels(auction: Auction) -> Zones:
    return dict(auction.levels.values_list("name", "delivery_area__market_area"))


def spans_of(session: Session) -> list[range]:
    """Give the quarter hours of each period."""
    return [
        quarters.covering(start, minutes) for (start, _), minutes in zip(session.periods, session.minutes, strict=True)
    ]


def available(session: Session, network: Network, now: datetime) -> list[dict[Link, Quantity]]:
    """Give what each period can use now, in each direction of the borders that are open for it."""
    spans = spans_of(session)
    usages = queries.usages(range(spans[0].start, spans[-1].stop))
    periods = (
        available_in(network.open_for(quarters.start_of(span.start), now), [usages[quarter] for quarter in span])
        for span in spans
    )
    return [{(here, there): max(mw, 0) for here in each for there, mw in each[here].items()} for each in periods]


def offer(session: Session, network: Network, now: datetime) -> tuple[Zones, list[Capacity]]:
    """Give a session's zones and the capacities between them. Call this in the snapshot that its bids are read in."""
    if not session.auction.is_coupled:
        return {}, []
    usable = [
        (link, period, limit)
        for period, links in enumerate(available(session, network, now), 1)
        for link, limit in links.items()
        if limit >= VOLUME_UNIT
    ]
    zones = zones_of_levels(session.auction)
    for area in sorted(transit_areas({link for link, _, _ in usable}, set(zones.values()))):
        zones[f"{area} (transit)" if area in zones else area] = area  # No level's name has a space.
    names = {area: name for name, area in zones.items()}
    return zones, [
        Capacity(names[source], names[target], period, limit)
        for (source, target), period, limit in usable
        if source in names and target in names
    ]


def transit_areas(links: Collection[Link], with_level: set[str]) -> set[str]:
    """Give the areas with no level that, alone or joined to others like them, border on two areas that have one."""
    neighbours = defaultdict[str, set[str]](set)
    for here, there in links:
        neighbours[here].add(there)
        neighbours[there].add(here)
    found, unseen = set[str](), set(neighbours) - with_level
    while unseen:
        joined = [unseen.pop()]
        for area in joined:
            joined += neighbours[area] & unseen
            unseen -= neighbours[area]
        if len({other for area in joined for other in neighbours[area]} & with_level) > 1:
            found.update(joined)
    return found
