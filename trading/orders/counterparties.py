"""This module checks who may trade with whom outside the book, and where."""

from collections.abc import Iterable

from base.errors import Refusal
from base.units import quantity_text
from journal.turn import Turn
from markets.listing import ListedProduct, Listing
from markets.network.borders import Border, Network
from markets.network.capacities import Capacities
from markets.network.routing import Router
from members.directory import Directory
from members.roles import Right
from trading import queries, refusals
from trading.book.order import Order


def check(turn: Turn, order: Order, product: ListedProduct) -> None:
    """Check an off-book order's own balancing group, and the group that it is offered to."""
    directory, group, field = turn.reference(Directory), order.counterparty_id, "counterparty"
    if order.group_id in directory.groups_without_otc:
        raise refusals.GROUP_WITHOUT_OTC(field="balancing_group", group=order.group_id)
    if group is None:
        return
    if group not in directory.member_of_group:
        raise refusals.UNKNOWN_COUNTERPARTY(field=field, group=group)
    if group == order.group_id:
        raise refusals.OFFER_TO_ONESELF(field=field)
    if group in directory.groups_without_otc:
        raise refusals.COUNTERPARTY_WITHOUT_OTC_RIGHT(field=field, group=group)
    if group not in product.groups:
        raise refusals.COUNTERPARTY_NOT_ON_PRODUCT(field=field, group=group, product=product.name)
    is_local = order.market_area_id in turn.reference(Listing).market_areas_of(frozenset([group]))
    if not (is_local or _can_accept_abroad(turn, order)):
        cause = f"balancing group {group} does not trade there"
        raise refusals.OTHER_MARKET_AREA(field=field, market_area=order.market_area_id, cause=cause)
    if not any(group in user.groups and user.is_active and user.may(Right.TRADE) for user in directory.users.values()):
        raise refusals.COUNTERPARTY_WITHOUT_TRADER(field=field, group=group)


def accepting_areas(listing: Listing, offer: Order) -> list[str]:
    """Give the delivery areas in which the receiving group trades an offer's product, as far as that may reach."""
    product = queries.contract_of(listing, offer.contract_id).product
    own = (area for code in sorted(product.areas) if offer.counterparty_id in (area := listing.areas[code]).groups)
    return [area.code for area in own if product.cross_border or area.market_area == offer.market_area_id]


def no_route(turn: Turn, *, buy: Order, sell: Order, field: str) -> Refusal:
    """Say why the borders cannot carry the trade of two orders."""
    network, contract = turn.reference(Network), turn.reference(Listing).contracts[buy.contract_id]
    source, target, start = sell.market_area_id, buy.market_area_id, contract.delivery_start
    if not network.is_enabled:
        return refusals.BORDERS_DISABLED(field=field, source=source, target=target)
    for usable, cause in (
        (network.borders.values(), "no interconnectors join them"),
        ([border for border in network.borders.values() if border.is_enabled], "a border on the way is disabled"),
        (network.open_for(start, turn.now), "a border on the way has closed for this delivery"),
    ):
        if target not in _joined_to(source, usable):
            return refusals.NO_OPEN_ROUTE(field=field, source=source, target=target, cause=cause)
    router = Router(turn.live_state(Capacities).available(turn, start, buy.minutes))
    free = router.route(source, target, buy.quantity, contract.product.lot).quantity
    return refusals.ROUTE_TOO_NARROW.short_of(
        needed=quantity_text(buy.quantity), free=quantity_text(free), field=field, source=source, target=target
    )


def _can_accept_abroad(turn: Turn, offer: Order) -> bool:
    """An offer reserves no capacity, so it is enough that interconnectors lead to an area of the receiver."""
    listing, joined = (
        turn.reference(Listing),
        _joined_to(offer.market_area_id, turn.reference(Network).borders.values()),
    )
    return any(listing.areas[area].market_area in joined for area in accepting_areas(listing, offer))


def _joined_to(market_area: str, borders: Iterable[Border]) -> set[str]:
    ends = [{border.from_area, border.to_area} for border in borders]
    joined = {market_area}
    while reached := [pair for pair in ends if len(pair & joined) == 1]:
        joined.update(*reached)
    return joined
