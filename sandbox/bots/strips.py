"""A strip is the books whose prices depend on each other: an hour of power in all products and areas, or all gas."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from base.units import Price
from markets import quarters
from markets.listing import ListedContract, Listing
from markets.phases.state import Phases
from markets.quarters import QUARTERS_PER_HOUR
from members.directory import Directory
from sandbox.bots.model.fundamentals import AREAS, GAS_PRICES
from sandbox.bots.roles import able_to_trade


class Place(NamedTuple):
    """The bots trade a market area's books from one of its delivery areas, within the prices that it allows."""

    market_area: str
    area: str
    lowest: Price
    highest: Price


class Quoted(NamedTuple):
    contract: ListedContract
    span: range
    places: tuple[Place, ...]


@dataclass(frozen=True)
class Strip:
    hour: int | None
    """This counts the hours since 1970, and is None for gas."""
    contracts: list[Quoted]


def strips_of(listing: Listing, directory: Directory, now: datetime) -> list[Strip]:
    """Give all that the bots can trade now, with power first and in the order of delivery."""
    groups = {directory.users[code].default_group for code in able_to_trade(directory)}
    found: dict[int | None, list[Quoted]] = defaultdict(list)
    usual: dict[int, tuple[Place, ...]] = {}
    halted = {contract for _, contract in listing.halts}
    for contract in listing.contracts.values():
        product = contract.product
        if contract.is_pending or contract.closes_at <= now or not groups <= product.groups:
            continue
        if product.otc_only or product.all_or_none:
            continue
        if contract.id in halted:
            places = _places(listing, contract, groups)
        else:
            places = usual[product.id] = usual.get(product.id) or _places(listing, contract, groups)
        span = quarters.covering(contract.delivery_start, contract.minutes)
        hour = span[0] // QUARTERS_PER_HOUR if product.commodity == "power" else None
        if places and hour in (None, span[-1] // QUARTERS_PER_HOUR):
            found[hour].append(Quoted(contract, span, places))
    return [Strip(hour, found[hour]) for hour in sorted(found, key=lambda hour: (hour is None, hour))]


def within(strip: Strip, phases: Phases, allowed: Container[str]) -> Strip:
    """Leave out the places whose book is in another phase now. A contract may be left with none."""
    if not phases.special:
        return strip
    contracts = [
        each._replace(places=tuple(p for p in each.places if phases.of(each.contract.id, p.market_area) in allowed))
        for each in strip.contracts
    ]
    return Strip(strip.hour, contracts)


def _places(listing: Listing, contract: ListedContract, groups: set[str]) -> tuple[Place, ...]:
    product, places = contract.product, dict[str, Place]()
    for area in (listing.areas[code] for code in sorted(product.areas)):
        is_priced = area.market_area in (AREAS if product.commodity == "power" else GAS_PRICES)
        if is_priced and groups <= area.groups and not listing.obstacle(contract, area.code):
            lowest = max(price for price in (product.min_price, area.min_price) if price is not None)
            highest = min(price for price in (product.max_price, area.max_price) if price is not None)
            places.setdefault(area.market_area, Place(area.market_area, area.code, lowest, highest))
    return tuple(places.values())
