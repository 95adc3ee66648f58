"""This module serves `OrdrReq`."""

from markets.listing import Listing
from markets.m7_names import Names
from members.directory import Directory
from pmi.groups import sees_account
from pmi.messages.orders import refusals, reports
from pmi.messages.orders.mass_changes import ProductNames, products_named
from pmi.messages.orders.terms import AccountId
from pmi.requests import Reading
from pmi.wire.reading import Asked
from pmi.wire.writing import Element, element
from trading import models, queries, schemas
from trading.refusals import GROUP_NOT_ASSIGNED

MAX_ORDERS_LISTED = 20_000
"""The answer is one message, of about 500 bytes an order before it is compressed."""


class OrdrReq(Asked, frozen=True, kw_only=True):
    acct_id: AccountId | None = None
    incl_pre_arranged: bool = False
    prod_name: ProductNames = []


def report(reading: Reading, asked: OrdrReq) -> Element:
    """List the open orders of the caller's accounts, and if asked the offers by them and to them, oldest first."""
    caller, references = reading.caller, reading.references
    directory, listing, names = references[Directory], references[Listing], references[Names]
    if asked.acct_id and not sees_account(directory, caller, asked.acct_id):
        raise GROUP_NOT_ASSIGNED(field="acctId", group=asked.acct_id)
    named = [asked.acct_id] if asked.acct_id else caller.groups or directory.member_of_group
    accounts = {account for account in named if sees_account(directory, caller, account)}
    own = queries.orders_seen_by(caller.with_clients).filter(models.LIVE, group__in=accounts)
    lists = [own.filter(counterparty=None)]
    if asked.incl_pre_arranged:
        received = queries.offers_seen_by(caller.with_clients).filter(models.LIVE, counterparty__in=accounts)
        lists = [own, received.exclude(group__in=accounts)]
    if products := products_named(names, asked.prod_name):
        lists = [rows.filter(contract__product__name__in=products) for rows in lists]
    if sum(rows[: MAX_ORDERS_LISTED + 1].count() for rows in lists) > MAX_ORDERS_LISTED:
        raise refusals.TOO_MANY_TO_LIST(limit=MAX_ORDERS_LISTED)
    orders = sorted((order for rows in lists for order in queries.orders_of(rows)), key=lambda order: order.id)
    product_of = {each: queries.contract_of(listing, each).product for each in {order.contract_id for order in orders}}
    listed = []
    for order in map(schemas.show_order, orders):
        fields = reports.fields_of(order, product_of[order.contract], names)
        is_own = order.balancing_group in accounts
        listed.append(
            reports.own_element(fields, order, names) if is_own else element("Ordr", **reports.for_receiver(fields))
        )
    return element("OrdrExeRprt", element("OrdrList", *listed))
