"""A screen's context says who looks at which area, for whom, and what can be traded there."""

from dataclasses import dataclass
from typing import Literal

from django.db.models import Q

from base.clock import to_ms
from base.units import price_text, quantity_text
from base.wire import Id, Input, Label
from markets.listing import ListedContract, ListedProduct, Listing
from members.directory import Caller, Directory
from members.roles import Right, Role
from members.visibility import MemberSet
from trading.book.order_types import ORDER_TYPES, RESTRICTIONS
from webgui.trading.screen import clearing, offered, typed


class View(Input, frozen=True):
    """A view says what the browser wants to see."""

    number: int = 0
    """The number comes back in each frame, which tells the browser that the frame is of this view."""
    area: Label | None = None
    contract: Id | None = None
    on_behalf_of: Label | None = None
    group: Label | None = None
    """A broker trades for this balancing group."""
    orders: Literal["all", "mine", "contract"] = "all"


@dataclass(frozen=True)
class ScreenContext:
    caller: Caller
    trader: Caller | None
    """The ticket enters this trader's orders. It is the caller, or the trader for whom the caller acts."""
    area: str
    market_area: str
    """The area and the market area are empty while nothing is traded."""
    group: str | None = None
    """A broker has chosen this balancing group. It is None for any other trader."""

    @property
    def member(self) -> str:
        """Give the member for which the screen acts, or an empty text if it acts for none."""
        return (self.trader or self.caller).member

    @property
    def visible(self) -> MemberSet:
        """Give those whose orders and trades the screen lists. A broker's clients are among them."""
        return self.caller.with_clients if self.caller.is_broker else self.caller.visible.narrowed(self.member)

    @property
    def own(self) -> Q:
        """Match the orders that the ladder marks."""
        return Q(group=self.group) if self.group else Q(member=self.member)


def context_of(directory: Directory, listing: Listing, caller: Caller, view: View) -> ScreenContext:
    """What a caller may not ask for, or what does not exist, is left out. The frame says what was taken instead."""
    caller = directory.require(caller, Right.READ_MARKET)
    trader = directory.users.get(view.on_behalf_of or "")
    if trader is None or not _may_act_for(caller, trader):
        trader = caller if caller.may(Right.TRADE) else None
    group = view.group if caller.is_broker and trader and view.group in _groups(caller, trader) else None
    area = _area(listing, trader or caller, view, group)
    return ScreenContext(caller, trader, area, listing.areas[area].market_area if area else "", group)


def describe(
    directory: Directory, listing: Listing, context: ScreenContext, *, prevents_self_trades: bool
) -> dict[str, object]:
    """Describe the part of the screen that only reference data changes."""
    trader, group = context.trader, context.group
    products = {p.id: p for p in _products(listing, trader, group) if context.area in p.areas}
    contracts = [
        c
        for c in listing.contracts.values()
        if not c.is_pending and context.area in c.product.areas and (not group or c.product.id in products)
    ]
    groups = _groups(context.caller, trader) if trader else []
    may_balance = all(user and (user.balancing or not user.member) for user in (context.caller, trader))
    return {
        "area": context.area,
        "areas": {code: listing.areas[code].market_area for code in _areas(listing, trader, group)},
        "order_types": {
            name: {"label": kind.form_label or kind.label, "fields": kind.fields} for name, kind in ORDER_TYPES.items()
        },
        "restrictions": RESTRICTIONS,
        "matching_phases": offered.MATCHING_PHASES,
        "price_fields": typed.PRICES,
        "products": [_product(product, may_balance=may_balance) for product in products.values()],
        "contracts": [_contract(listing, c, context.area) for c in sorted(contracts, key=lambda c: c.product.id)],
        "member": context.member,
        "trader": trader and trader.code,
        "group": group,
        "groups": groups,
        "members_of_groups": {code: directory.member_of_group[code] for code in groups},
        "default_group": trader and trader.default_group,
        "clearing": clearing.describe(listing, groups),
        "may_act_for": sorted(code for code, user in directory.users.items() if _may_act_for(context.caller, user)),
        "is_suspended": not directory.member_is_active.get(context.member, True),
        "prevents_self_trades": prevents_self_trades,
    }


def _may_act_for(caller: Caller, user: Caller) -> bool:
    if (
        user.role != (Role.BROKER if caller.is_broker else Role.TRADER)
        or not user.is_active
        or user.code == caller.code
    ):
        return False
    return caller.may(Right.OPERATE) or (caller.may(Right.TRADE) and caller.on_behalf and user.member == caller.member)


def _groups(caller: Caller, trader: Caller) -> list[str]:
    """List the groups that the ticket can book to. A broker needs a right of its own for those of its member."""
    if not caller.is_broker:
        return sorted(trader.groups)
    allowed = [user.groups if user.own_trading else {group for _, group in user.clients} for user in (caller, trader)]
    return sorted(allowed[0] & allowed[1])


def _products(listing: Listing, trader: Caller | None, group: str | None) -> list[ListedProduct]:
    """A broker who has chosen a group sees only what it can trade for that. Everyone else sees the whole market."""
    if not (trader and group):
        return list(listing.offered)
    return [p for p in listing.offered if group in p.groups and listing.allows_product(trader.code, p.name)]


def _areas(listing: Listing, trader: Caller | None, group: str | None) -> list[str]:
    """List the areas of those products, beginning with those of the first."""
    areas = dict.fromkeys(area for product in _products(listing, trader, group) for area in sorted(product.areas))
    if not (trader and group):
        return list(areas)
    return [area for area in areas if group in listing.areas[area].groups and listing.allows_area(trader.code, area)]


def _area(listing: Listing, user: Caller, view: View, group: str | None) -> str:
    areas = _areas(listing, user, group)
    if view.area in areas:
        return str(view.area)
    if contract := listing.contracts.get(view.contract or 0):
        areas = [area for area in areas if area in contract.product.areas] or areas
    own = [area for area in areas if listing.allows_area(user.code, area) and listing.areas[area].groups & user.groups]
    return next(iter(own or areas), "")


def _product(product: ListedProduct, *, may_balance: bool) -> dict[str, object]:
    return {
        "name": product.name,
        "currency": product.currency,
        "time_zone": str(product.schedule.time_zone),
        "tick": price_text(product.tick),
        "lot": quantity_text(product.lot),
        "offered": offered.by_phase(product, may_balance=may_balance),
        "has_phases": bool(product.phases or product.volatility_corridor or product.resume_auction_minutes),
        "hit_and_lift": product.hit_and_lift,
        "allows_quotes": product.allows_quotes,
        "allows_indicative": product.allows_indicative,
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
