"""The notices that every order and trade brings. They are worked out when read, as storing them would slow trading."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import msgspec

from journal import audiences
from markets.listing import Listing
from markets.models import Contract
from messages.actions import compose
from messages.notices import Kind
from messages.queries import Message, show
from messages.readers import Reader
from trading import shapes
from trading.order import HIBERNATED, OTC, STOP
from trading.trade import STANDS

_OWN, _ORDER = "BALGRP_PRODUCT", "{side} order {order} in {product} {contract}"

ENTERED = Kind(11, "x_order_entered", "info", _ORDER + " is {state}: {terms}.", _OWN)
MODIFIED = Kind(14, "order_modified", "info", _ORDER + " was changed to {terms}.", _OWN)
DELETED = Kind(18, "x_order_deleted", "info", _ORDER + " was deleted{by}: {terms}.", _OWN)
DEACTIVATED = Kind(21, "x_order_inactivate", "info", _ORDER + " was hibernated{by}: {terms}.", _OWN)
PARTLY_FILLED = Kind(
    51, "order_partly_executed", "info", _ORDER + " has traded {filled} MW so far. Open: {terms}.", _OWN
)
REST_DROPPED = Kind(
    52, "order_remainder_cancelled", "info", _ORDER + " has traded {filled} MW, and the rest has ended: {terms}.", _OWN
)
MISSED = Kind(53, "order_not_executed", "info", _ORDER + " could not trade at once, and has ended: {terms}.", _OWN)
FILLED = Kind(9080, "x_exec_completely", "info", _ORDER + " has traded in full: {filled} MW.", _OWN)
TRADED = Kind(
    70,
    "x_public_trade",
    "info",
    "{trade} in {product} {contract}, {market_area}: {quantity} MW at {price} {currency}.",
    "PUBLIC_PRODUCT",
)

_BY_ACTION = {"ADD": ENTERED, "MOD": MODIFIED, "DEL": DELETED, "HIB": DEACTIVATED}
_BY_WHOM = {"A": " by an operator", "S": " by the exchange"}


class Happening(NamedTuple):
    seq: int
    about: shapes.Order | shapes.PublicTrade


class _Title(NamedTuple):
    contract: str
    product: str
    currency: str


def happening(seq: int, type_: str, data: str) -> Happening | None:
    """An event, if it brings a routine notice."""
    if type_ == "order":
        order = msgspec.json.decode(data, type=shapes.Order)
        return Happening(seq, order) if _kind_of(order) else None
    if type_ == "public_trade":
        trade = msgspec.json.decode(data, type=shapes.PublicTrade)
        return Happening(seq, trade) if trade.state == STANDS else None
    return None


def messages_of(listing: Listing, reader: Reader, happenings: list[Happening]) -> dict[int, Message]:
    """Those that the reader gets, by their event's number. Queries the names of contracts that have closed."""
    titles = dict(_titles(listing, (c for _, about in happenings for c in (about.contract, about.last_contract) if c)))
    found = {}
    for seq, about in happenings:
        title = titles[about.contract]
        slots: dict[str, object] = title._asdict()
        if about.last_contract:
            slots["contract"] = f"{title.contract} to {titles[about.last_contract].contract}"
        if isinstance(about, shapes.Order):
            kind, audience, at = _kind_of(about), audiences.member(about.member), about.updated_at
            area = listing.areas.get(about.area)
            slots |= _order_slots(about, title.currency) | {"market_area": area.market_area if area else ""}
        else:
            kind, audience, at = TRADED, audiences.EVERYONE, about.executed_at
            slots |= {"market_area": about.market_area, "quantity": about.quantity, "price": about.price}
            slots["trade"] = "Self-trade" if about.self_trade else "Trade"
        assert kind
        message = show(compose(kind, audience, slots, seq=seq, at=at))
        if reader.gets(audience, message):
            found[seq] = message
    return found


def _kind_of(order: shapes.Order) -> Kind | None:
    """Offers, triggered stops and what is done on a trader's behalf have stored notices of their own."""
    action = order.last_action
    if order.type == OTC or action == "SADD" or (order.actor and action[0] in "UA"):
        return None
    if action in ("PEXE", "FEXE"):
        return PARTLY_FILLED if action == "PEXE" else FILLED
    if action == "SDEL" and order.restriction in ("IOC", "FOK"):
        return REST_DROPPED if order.filled.strip("0.") else MISSED
    return _BY_ACTION.get(action[1:])


def _order_slots(order: shapes.Order, currency: str) -> dict[str, object]:
    terms = f"{order.quantity} MW at {order.price} {currency}"
    if order.peak:
        terms += f", peak {order.peak} MW"
    if order.type == STOP:
        terms += f", stop at {order.stop_price}"
    return {
        "member": order.member,
        "group": order.balancing_group,
        "side": order.side.capitalize(),
        "order": order.id,
        "state": "entered hibernated"
        if order.state == HIBERNATED
        else "entered"
        if order.revision == 1
        else "active again",
        "terms": terms,
        "filled": order.filled,
        "by": _BY_WHOM.get(order.last_action[0], ""),
    }


def _titles(listing: Listing, contracts: Iterable[int]) -> Iterator[tuple[int, _Title]]:
    wanted = set(contracts)
    for number in wanted & listing.contracts.keys():
        live = listing.contracts[number]
        yield number, _Title(live.name, live.product.name, live.product.currency)
    closed = Contract.objects.filter(id__in=wanted - listing.contracts.keys())
    for number, *names in closed.values_list("id", "name", "product__name", "product__currency"):
        yield number, _Title(*names)
