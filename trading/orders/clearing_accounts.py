"""This module gives a new order its clearing account, and deletes the orders of accounts that are deactivated."""

from collections.abc import Collection
from typing import Any

from journal.turn import Turn
from markets.listing import ListedAccount, ListedProduct, Listing
from members.directory import Directory
from risk.ledger import Ledger
from trading import refusals
from trading.book.order import ACCOUNT_TYPES, AGENT_ACCOUNT, ENDED, OWN_ACCOUNT, Order
from trading.commands import CLEARING_FIELDS, NewOrder
from trading.engine.order_store import Change, OrderStore
from trading.engine.withdrawals import Withdrawals
from trading.notices import notifications

ACCOUNT, ACCOUNT_TYPE = CLEARING_FIELDS


def fields_for(listing: Listing, product: ListedProduct, group: str, asked: NewOrder) -> dict[str, Any]:
    """Check the account and the type that an order names, and give those to store."""
    if not product.needs_clearing_account:
        if asked.clearing_account_type == AGENT_ACCOUNT and not asked.clearing_account:
            return {"clearing_account_type": AGENT_ACCOUNT}  # REMIT reports it as the trading capacity.
        field = ACCOUNT if asked.clearing_account else ACCOUNT_TYPE
        raise refusals.NO_CLEARING_ACCOUNTS(field=field, product=product.name)
    if (kind := asked.clearing_account_type or OWN_ACCOUNT) not in ACCOUNT_TYPES:
        raise refusals.UNKNOWN_ACCOUNT_TYPE(field=ACCOUNT_TYPE)
    if asked.clearing_account:
        account = _named(listing, asked.clearing_account, group=group, area=asked.area)
    else:
        account = _default(listing, product, group=group, area=asked.area)
    if not account.is_active:
        raise refusals.ACCOUNT_INACTIVE(field=ACCOUNT, account=account.code)
    if not account.is_house_active:
        raise refusals.HOUSE_INACTIVE(field=ACCOUNT, account=account.code, house=account.house)
    return {"clearing_account_id": account.code, "clearing_account_type": kind}


def delete_orders(turn: Turn, accounts: Collection[ListedAccount]) -> None:
    """Delete the open orders of these accounts. None of them trades from now on, though many take further turns."""
    store, withdrawals = turn.live_state(OrderStore), turn.live_state(Withdrawals)
    codes, member_of = {account.code for account in accounts}, turn.reference(Directory).member_of_group
    of_members: list[list[Order]] = []
    for member in sorted({member_of[group] for account in accounts for group in account.groups if group in member_of}):
        named = (order for order in store.orders_of(turn, member) if order.clearing_account_id in codes)
        if orders := [order for order in named if withdrawals.state_of(order) != ENDED]:
            of_members.append(orders)
    for orders in of_members:
        withdrawals.withdraw(turn, orders, Change(ENDED, "SDEL"), members=len(of_members))
        notifications.tell_withdrawn(turn, orders)
        notifications.tell_deleted_with_account(turn, orders)
    turn.live_state(Ledger).enforce(turn)


def _named(listing: Listing, code: str, *, group: str, area: str) -> ListedAccount:
    """Another group's account is refused in the same words as one that does not exist."""
    account = listing.clearing_accounts.get(code)
    if account is None or group not in account.groups:
        raise refusals.ACCOUNT_NOT_OF_GROUP(field=ACCOUNT, group=group, account=code)
    if area not in account.areas:
        raise refusals.ACCOUNT_NOT_IN_AREA(field=ACCOUNT, account=code, area=area)
    return account


def _default(listing: Listing, product: ListedProduct, *, group: str, area: str) -> ListedAccount:
    """No other account stands in for a missing or an inactive default, as it may be a client's."""
    own = [account for account in listing.accounts_of(group) if area in account.areas]
    for account in own:
        if account.is_default:
            return account
    reason = refusals.NO_DEFAULT_ACCOUNT if own else refusals.GROUP_WITHOUT_ACCOUNT
    raise reason(field=ACCOUNT, product=product.name, group=group, area=area)
