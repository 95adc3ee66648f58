"""This module says what a product's delivery can trade between market areas now, for REST and the network page."""

from datetime import datetime
from itertools import permutations
from typing import NamedTuple, Self

from base.units import Quantity
from markets import refusals
from markets.listing import ListedProduct, Listing
from markets.models import Contract
from markets.network import queries
from markets.network.borders import Network
from markets.network.hub_to_hub import most_between
from markets.network.routing import Link


class Delivery(NamedTuple):
    product: ListedProduct
    name: str
    start: datetime
    minutes: int
    has_closed: bool
    contract: int | None = None
    """A delivery has no contract until shortly before it opens."""

    @classmethod
    def of(cls, row: Contract, listing: Listing, now: datetime) -> Self:
        has_closed = row.state == Contract.State.CLOSED or row.closes_at <= now
        return cls(listing.products[row.product_id], row.name, row.delivery_start, row.minutes, has_closed, row.id)


def find_delivery(listing: Listing, contract: int, now: datetime) -> Delivery:
    if row := Contract.objects.filter(id=contract, product__in=listing.products).first():
        return Delivery.of(row, listing, now)
    raise refusals.UNKNOWN_CONTRACT(field="contract", contract=contract)


def market_areas(listing: Listing, network: Network, product: ListedProduct) -> list[str]:
    """Give the product's market areas and all that have an interconnector, as power may pass through those."""
    return sorted({listing.areas[area].market_area for area in product.areas} | {here for here, _ in network.between})


def between_hubs(listing: Listing, network: Network, delivery: Delivery, now: datetime) -> dict[Link, Quantity]:
    """Give the most that can flow for each ordered pair of market areas, in whole lots."""
    product = delivery.product
    can_cross = product.cross_border and not delivery.has_closed
    most = most_between(queries.available(network, delivery.start, delivery.minutes, now=now) if can_cross else {})
    pairs = permutations(market_areas(listing, network, product), 2)
    return {pair: most.get(pair, 0) // product.lot * product.lot for pair in pairs}
