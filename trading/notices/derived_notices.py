"""Orders, trades and rounds bring routine notices. Those are derived when read, as storing them would slow trading."""

from collections.abc import Iterator
from typing import NamedTuple

import msgspec

from base.units import price_text, quantity_text
from journal import audiences
from markets.listing import Listing
from markets.models import Contract
from messages.actions import compose
from messages.models import Notice
from messages.notices import NoticeKind
from messages.queries import Message, show
from messages.readers import Reader
from trading import schemas
from trading.book.order import HIBERNATED, INDICATIVE, OTC, STOP
from trading.book.trade import STANDS
from trading.notices.round_events import ROUND, RoundEvent

_OWN_GROUP, _ORDER = "BALGRP_PRODUCT", "{side} order {order} in {product} {contract}"

ENTERED = NoticeKind(11, "x_order_entered", "info", _ORDER + " is {state}: {terms}.", _OWN_GROUP)
INDICATED = NoticeKind(
    155, "x_order_indicative_entered", "info", _ORDER + " is {state}, as an indication only: {terms}.", _OWN_GROUP
)
MODIFIED = NoticeKind(14, "order_modified", "info", _ORDER + " was changed to {terms}.", _OWN_GROUP)
DELETED = NoticeKind(18, "x_order_deleted", "info", _ORDER + " was deleted{by}: {terms}.", _OWN_GROUP)
DEACTIVATED = NoticeKind(21, "x_order_inactivate", "info", _ORDER + " was hibernated{by}: {terms}.", _OWN_GROUP)
PARTLY_FILLED = NoticeKind(
    51, "order_partly_executed", "info", _ORDER + " has traded {filled} MW so far. Open: {terms}.", _OWN_GROUP
)
REST_DROPPED = NoticeKind(
    52,
    "order_remainder_cancelled",
    "info",
    _ORDER + " has traded {filled} MW, and the rest has ended: {terms}.",
    _OWN_GROUP,
)
MISSED = NoticeKind(
    53, "order_not_executed", "info", _ORDER + " could not trade at once, and has ended: {terms}.", _OWN_GROUP
)
FILLED = NoticeKind(9080, "x_exec_completely", "info", _ORDER + " has traded in full: {filled} MW.", _OWN_GROUP)
TRADED = NoticeKind(
    70,
    "x_public_trade",
    "info",
    "{trade} in {product} {contract}, {areas}: {quantity} MW at {price} {currency}.",
    "PUBLIC_PRODUCT",
)
ROUND_STARTED = NoticeKind(
    121,
    "cob_auction_started",
    "info",
    "Capacity has joined orders of {product} {contract} in {areas}.",
    "PUBLIC_PRODUCT",
)
ROUND_FINISHED = NoticeKind(
    122, "cob_auction_finished", "info", "The round of {product} {contract} in {areas} is over.", "PUBLIC_PRODUCT"
)
ROUND_TRADED = NoticeKind(
    123,
    "cob_auction_results",
    "info",
    "The round of {product} {contract} has traded {quantity} MW at {price} {currency}.",
    "PUBLIC_PRODUCT",
)

PUBLIC_TYPES = ("public_trade", ROUND)
"""The private channel sends events of these types only as their notices."""

_BY_STEP = {"started": ROUND_STARTED, "traded": ROUND_TRADED, "finished": ROUND_FINISHED}
_BY_ACTION = {"ADD": ENTERED, "MOD": MODIFIED, "DEL": DELETED, "HIB": DEACTIVATED}
_BY_WHOM = {"A": " by an operator", "S": " by the exchange"}


class RoutineEvent(NamedTuple):
    seq: int
    about: schemas.Order | schemas.PublicTrade | RoundEvent


class _Names(NamedTuple):
    contract: str
    product: str
    currency: str


def routine_event(seq: int, type_: str, data: str) -> RoutineEvent | None:
    """Decode an event if it brings a routine notice."""
    if type_ == "order":
        order = msgspec.json.decode(data, type=schemas.Order)
        return RoutineEvent(seq, order) if _kind_of(order) else None
    if type_ == "public_trade":
        trade = msgspec.json.decode(data, type=schemas.PublicTrade)
        return RoutineEvent(seq, trade) if trade.state == STANDS and not trade.is_second_copy else None
    return RoutineEvent(seq, msgspec.json.decode(data, type=RoundEvent)) if type_ == ROUND else None


def messages_of(
    listing: Listing, reader: Reader, events: list[RoutineEvent], *, asked_area: str | None = None
) -> dict[int, Message]:
    """Give the notices that the reader gets, by their event's number."""
    shown = ((notice.audience, show(notice)) for notice in notices_of(listing, events, asked_area=asked_area))
    return {message.seq: message for audience, message in shown if reader.gets(audience, message)}


def contracts_of(events: list[RoutineEvent]) -> set[int]:
    return {contract for _, about in events for contract in (about.contract, about.last_contract) if contract}


def notices_of(listing: Listing, events: list[RoutineEvent], *, asked_area: str | None = None) -> Iterator[Notice]:
    """Give each event's notice, which is not to be stored. Closed contracts' names cost a query.

    A notice about several market areas is filed under `asked_area`, if that is one of them.
    """
    names_of = dict(_names_of(listing, contracts_of(events)))
    for seq, about in events:
        names = names_of[about.contract]
        slots: dict[str, object] = names._asdict()
        if about.last_contract:
            slots["contract"] = f"{names.contract} to {names_of[about.last_contract].contract}"
        if isinstance(about, schemas.Order):
            kind, audience, at = _kind_of(about), audiences.member(about.member), about.updated_at
            area = listing.areas.get(about.area)
            slots |= _order_slots(about, names.currency) | {"market_area": area.market_area if area else ""}
            if about.user in listing.brokers:
                slots["side"] = f"Broker {about.user}'s {about.side.lower()}"
        elif isinstance(about, RoundEvent):
            kind, audience, at = _BY_STEP[about.step], audiences.EVERYONE, about.at
            slots |= _round_slots(about, asked_area)
        else:
            kind, audience, at = TRADED, audiences.EVERYONE, about.executed_at
            slots |= _trade_slots(about, asked_area)
        assert kind
        yield compose(kind, audience, slots, seq=seq, at=at)


def _kind_of(order: schemas.Order) -> NoticeKind | None:
    """Give an order's routine notice. Offers, triggered stops and acts on a trader's behalf have stored ones."""
    action = order.last_action
    if order.type == OTC or action == "SADD" or (order.actor and action[0] in "UA"):
        return None
    if action in ("PEXE", "FEXE"):
        return PARTLY_FILLED if action == "PEXE" else FILLED
    if action == "SDEL" and order.restriction in ("IOC", "FOK"):
        return REST_DROPPED if order.filled.strip("0.") else MISSED
    return INDICATED if order.type == INDICATIVE and action[1:] == "ADD" else _BY_ACTION.get(action[1:])


def _order_slots(order: schemas.Order, currency: str) -> dict[str, object]:
    terms = f"{order.quantity} MW at {order.price} {currency}"
    if order.peak:
        terms += f", peak {order.peak} MW"
    if order.type == STOP:
        terms += f", stop at {order.stop_price}"
    tells_of_fills = _kind_of(order) in (PARTLY_FILLED, FILLED, REST_DROPPED)
    if_active = "entered" if order.revision == 1 else "active again"
    return {
        "member": order.member,
        "group": order.balancing_group,
        "side": order.side.capitalize(),
        "order": order.id,
        "state": "entered hibernated" if order.state == HIBERNATED else if_active,
        "terms": terms,
        "filled": order.filled,
        "quantity": order.filled if tells_of_fills else order.quantity,
        "remaining": order.quantity if tells_of_fills else None,
        "price": order.price,
        "stop_price": order.stop_price if order.type == STOP else None,
        "by": _BY_WHOM.get(order.last_action[0], ""),
    }


def _trade_slots(trade: schemas.PublicTrade, asked_area: str | None) -> dict[str, object]:
    seller, buyer = trade.sell_area, trade.buy_area
    return {
        "trade": "Self-trade" if trade.self_trade else "Trade",
        "areas": trade.market_area if seller == buyer else f"from {seller} to {buyer}",
        "market_area": asked_area if asked_area in (seller, buyer) else trade.market_area,
        "quantity": trade.quantity,
        "price": trade.price,
    }


def _round_slots(event: RoundEvent, asked_area: str | None) -> dict[str, object]:
    return {
        "areas": ", ".join(event.market_areas),
        "market_area": asked_area if asked_area in event.market_areas else "",
        "quantity": quantity_text(event.quantity),
        "price": " to ".join(map(price_text, dict.fromkeys(event.prices))),
    }


def _names_of(listing: Listing, wanted: set[int]) -> Iterator[tuple[int, _Names]]:
    for number in wanted & listing.contracts.keys():
        live = listing.contracts[number]
        yield number, _Names(live.name, live.product.name, live.product.currency)
    if closed := wanted - listing.contracts.keys():
        rows = Contract.objects.filter(id__in=closed).values_list("id", "name", "product__name", "product__currency")
        for number, *values in rows:
            yield number, _Names(*values)
