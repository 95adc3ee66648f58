"""This module checks who may trade with whom outside the book."""

from journal.turn import Turn
from markets.listing import ListedProduct, Listing
from members.directory import Directory
from members.roles import Right
from trading import refusals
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
    if order.market_area_id not in turn.reference(Listing).market_areas_of(frozenset([group])):
        cause = f"balancing group {group} does not trade there"
        raise refusals.OTHER_MARKET_AREA(field=field, market_area=order.market_area_id, cause=cause)
    if not any(group in user.groups and user.is_active and user.may(Right.TRADE) for user in directory.users.values()):
        raise refusals.COUNTERPARTY_WITHOUT_TRADER(field=field, group=group)
