"""Where a screen stands: who looks at which area, for whom, and what can be traded there."""

from dataclasses import dataclass
from typing import Literal

from base.clock import to_ms
from base.units import price_text, quantity_text
from base.wire import Id, Input, Label
from markets.listing import ListedContract, ListedProduct, Listing
from members.directory import Caller, Directory
from members.roles import Right, Role


class View(Input, frozen=True):
    """What the browser wants to see."""

    number: int = 0
    """Comes back in each frame, which tells the browser that the frame is of this view."""
    area: Label | None = None
    contract: Id | None = None
    on_behalf_of: Label | None = None
    orders: Literal["all", "mine", "contract"] = "all"


@dataclass(frozen=True)
class Seat:
    caller: Caller
    trader: Caller | None
    """Whose orders the ticket enters: the caller's own, or those of whom it acts for."""
    area: str
    market_area: str
    """These two are empty while nothing is traded."""

    @property
    def member(self) -> str:
        """Whose orders and trades are shown. Empty for all members'."""
        return (self.trader or self.caller).member


def seat_of(directory: Directory, listing: Listing, caller: Caller, view: View) -> Seat:
    """What a caller may not ask for, or what does not exist, is left out. The frame says what was taken instead."""
    caller = directory.require(caller, Right.READ_MARKET)
    trader = directory.users.get(view.on_behalf_of or "")
    if trader is None or not _may_act_for(caller, trader):
        trader = caller if caller.may(Right.TRADE) else None
    area = _area(listing, trader or caller, view)
    return Seat(caller, trader, area, listing.areas[area].market_area if area else "")


def describe(directory: Directory, listing: Listing, seat: Seat, *, prevents_self_trades: bool) -> dict[str, object]:
    """All of the screen that only reference data changes."""
    products = [product for product in listing.offered if seat.area in product.areas]
    contracts = [c for c in listing.contracts.values() if not c.is_pending and seat.area in c.product.areas]
    trader = seat.trader
    return {
        "area": seat.area,
        "areas": {code: listing.areas[code].market_area for code in _areas(listing)},
        "products": [_product(product) for product in products],
        "contracts": [_contract(listing, c, seat.area) for c in sorted(contracts, key=lambda c: c.product.id)],
        "member": seat.member,
        "trader": trader and trader.code,
        "groups": sorted(trader.groups) if trader else [],
        "default_group": trader and trader.default_group,
        "may_act_for": sorted(code for code, user in directory.users.items() if _may_act_for(seat.caller, user)),
        "is_suspended": not directory.member_is_active.get(seat.member, True),
        "prevents_self_trades": prevents_self_trades,
    }


def _may_act_for(caller: Caller, user: Caller) -> bool:
    if user.role != Role.TRADER or not user.is_active or user.code == caller.code:
        return False
    return caller.may(Right.OPERATE) or (caller.may(Right.TRADE) and caller.on_behalf and user.member == caller.member)


def _areas(listing: Listing) -> list[str]:
    """Those in which anything is traded, the first product's first."""
    return list(dict.fromkeys(area for product in listing.offered for area in sorted(product.areas)))


def _area(listing: Listing, user: Caller, view: View) -> str:
    areas = _areas(listing)
    if view.area in areas:
        return str(view.area)
    if contract := listing.contracts.get(view.contract or 0):
        areas = [area for area in areas if area in contract.product.areas] or areas
    own = [area for area in areas if listing.allows_area(user.code, area) and listing.areas[area].groups & user.groups]
    return next(iter(own or areas), "")


def _product(product: ListedProduct) -> dict[str, object]:
    in_book = not product.otc_only
    types = {
        "LIMIT": in_book,
        "ICEBERG": in_book and product.allows_iceberg and not product.all_or_none,
        "STOP": in_book and product.allows_stop and not product.all_or_none,
        "BLOCK": in_book and product.allows_block,
        "OTC": product.allows_otc,
    }
    return {
        "name": product.name,
        "currency": product.currency,
        "time_zone": str(product.schedule.time_zone),
        "tick": price_text(product.tick),
        "lot": quantity_text(product.lot),
        "types": [name for name, is_offered in types.items() if is_offered],
        "allows_block": product.allows_block,
        "all_or_none": product.all_or_none,
    }


def _contract(listing: Listing, contract: ListedContract, area: str) -> dict[str, object]:
    return {
        "id": contract.id,
        "name": contract.name,
        "product": contract.product.name,
        "closes_at": to_ms(contract.closes_at),
        "obstacle": listing.obstacle(contract, area),
    }
