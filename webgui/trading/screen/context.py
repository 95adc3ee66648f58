"""A screen's context says who looks at which area, for whom, and what can be traded there."""

from dataclasses import dataclass
from typing import Literal

from base.clock import to_ms
from base.units import price_text, quantity_text
from base.wire import Id, Input, Label
from markets.listing import ListedContract, ListedProduct, Listing
from members.directory import Caller, Directory
from members.roles import Right, Role
from members.visibility import MemberSet
from trading.book.order import OFF_BOOK
from trading.book.order_types import ORDER_TYPES, RESTRICTIONS, TRADERS_TYPES
from webgui.trading.screen import clearing, typed


class View(Input, frozen=True):
    """A view says what the browser wants to see."""

    number: int = 0
    """The number comes back in each frame, which tells the browser that the frame is of this view."""
    area: Label | None = None
    contract: Id | None = None
    on_behalf_of: Label | None = None
    orders: Literal["all", "mine", "contract"] = "all"


@dataclass(frozen=True)
class ScreenContext:
    caller: Caller
    trader: Caller | None
    """The ticket enters this trader's orders. It is the caller, or the trader for whom the caller acts."""
    area: str
    market_area: str
    """The area and the market area are empty while nothing is traded."""

    @property
    def member(self) -> str:
        """Give the member for which the screen acts, or an empty text if it acts for none."""
        return (self.trader or self.caller).member

    @property
    def visible(self) -> MemberSet:
        return self.caller.visible.narrowed(self.member)


def context_of(directory: Directory, listing: Listing, caller: Caller, view: View) -> ScreenContext:
    """What a caller may not ask for, or what does not exist, is left out. The frame says what was taken instead."""
    caller = directory.require(caller, Right.READ_MARKET)
    trader = directory.users.get(view.on_behalf_of or "")
    if trader is None or not _may_act_for(caller, trader):
        trader = caller if caller.may(Right.TRADE) else None
    area = _area(listing, trader or caller, view)
    return ScreenContext(caller, trader, area, listing.areas[area].market_area if area else "")


def describe(
    directory: Directory, listing: Listing, context: ScreenContext, *, prevents_self_trades: bool
) -> dict[str, object]:
    """Describe the part of the screen that only reference data changes."""
    products = [product for product in listing.offered if context.area in product.areas]
    contracts = [c for c in listing.contracts.values() if not c.is_pending and context.area in c.product.areas]
    trader = context.trader
    return {
        "area": context.area,
        "areas": {code: listing.areas[code].market_area for code in _areas(listing)},
        "order_types": {
            name: {"label": kind.form_label or kind.label, "fields": kind.fields} for name, kind in ORDER_TYPES.items()
        },
        "restrictions": RESTRICTIONS,
        "price_fields": typed.PRICES,
        "products": [_product(product) for product in products],
        "contracts": [_contract(listing, c, context.area) for c in sorted(contracts, key=lambda c: c.product.id)],
        "member": context.member,
        "trader": trader and trader.code,
        "groups": sorted(trader.groups) if trader else [],
        "default_group": trader and trader.default_group,
        "clearing": clearing.describe(listing, trader),
        "may_act_for": sorted(code for code, user in directory.users.items() if _may_act_for(context.caller, user)),
        "is_suspended": not directory.member_is_active.get(context.member, True),
        "prevents_self_trades": prevents_self_trades,
    }


def _may_act_for(caller: Caller, user: Caller) -> bool:
    if user.role != Role.TRADER or not user.is_active or user.code == caller.code:
        return False
    return caller.may(Right.OPERATE) or (caller.may(Right.TRADE) and caller.on_behalf and user.member == caller.member)


def _areas(listing: Listing) -> list[str]:
    """List the areas in which anything is traded, beginning with those of the first product."""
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
    restrictions = {name: kind.restrictions_in(all_or_none=product.all_or_none) for name, kind in TRADERS_TYPES.items()}
    types = [
        name
        for name, kind in TRADERS_TYPES.items()
        if restrictions[name]
        and (name in OFF_BOOK or not product.otc_only)
        and (not kind.switch or getattr(product, kind.switch[0]))
    ]
    return {
        "name": product.name,
        "currency": product.currency,
        "time_zone": str(product.schedule.time_zone),
        "tick": price_text(product.tick),
        "lot": quantity_text(product.lot),
        "types": types,
        # A type that the product no longer offers stays chosen on an open ticket, so it still needs a restriction.
        "restrictions": {name: offered or ["NON"] for name, offered in restrictions.items()},
        "allows_block": product.allows_block,
        "all_or_none": product.all_or_none,
    }


def _contract(listing: Listing, contract: ListedContract, area: str) -> dict[str, object]:
    return {
        "id": contract.id,
        "name": contract.name,
        "product": contract.product.name,
        "starts_at": to_ms(contract.delivery_start),
        "ends_at": to_ms(contract.delivery_end),
        "closes_at": to_ms(contract.closes_at),
        "obstacle": listing.obstacle(contract, area),
    }
