"""Orders, trades and books as clients see them. What is public carries no member's, user's or client's id."""

from datetime import datetime
from typing import Annotated, Any

import msgspec

from base.errors import Errors
from base.openapi import any_of
from base.units import price_text, quantity_text
from trading import order, trade


class Order(msgspec.Struct, gc=False):
    id: int
    revision: int
    state: Annotated[str, msgspec.Meta(description="ACTI, HIBE, or IACT once it has ended.")]
    last_action: str
    contract: int
    area: str
    side: str
    price: str
    quantity: Annotated[str, msgspec.Meta(description="What is open, or was when the order ended.")]
    filled: str
    type: str
    restriction: str
    client_order_id: str | None
    member: str
    user: str
    balancing_group: str
    text: str
    entered_at: datetime
    updated_at: datetime
    valid_until: datetime | None
    last_contract: int | None
    counterparty: Annotated[str | None, msgspec.Meta(description="The balancing group that it is offered to.")]
    actor: Annotated[str | None, msgspec.Meta(description="Who last commanded it, if not its owner.")]
    stop_price: str | None
    peak: str | None
    peak_price_delta: str | None
    shown: Annotated[str | None, msgspec.Meta(description="What is left of an iceberg's present slice.")]


class OrderRevision(msgspec.Struct, gc=False):
    """An order's terms and state after one change."""

    revision: int
    at: datetime
    last_action: str
    state: str
    price: str
    quantity: Annotated[str, msgspec.Meta(description="What was open.")]
    filled: str
    user: Annotated[str, msgspec.Meta(description="The order's owner.")]
    actor: Annotated[
        str | None,
        msgspec.Meta(description="Whose command it was. Null if a trade, the exchange or the counterparty acted."),
    ]
    type: str
    text: str
    valid_until: datetime | None
    stop_price: str | None
    peak: str | None
    peak_price_delta: str | None
    shown: str | None


class Fill(msgspec.Struct):
    id: int
    price: str
    quantity: str


class OrderAnswer(Order, gc=True):
    """The order after a command, and the trades that the command made."""

    trades: list[Fill]
    correlation_id: str | None


class MassAnswer(msgspec.Struct):
    count: int
    results: Annotated[list[Order], msgspec.Meta(description="The first 1,000 of the orders changed.")]
    correlation_id: str | None


class BasketAnswer(msgspec.Struct):
    results: Annotated[list[Any], msgspec.Meta(extra_json_schema={"items": any_of(OrderAnswer, Errors)})]
    is_repeat: Annotated[bool, msgspec.Meta(description="Its key was known, and nothing was done.")]
    correlation_id: str | None


class Offer(msgspec.Struct):
    """An OTC order as both parties see it. The side is that of the one who offers."""

    id: int
    revision: int
    state: str
    last_action: str
    contract: int
    last_contract: int | None
    area: str
    market_area: str
    side: str
    price: str
    quantity: str
    valid_until: datetime | None
    member: str
    balancing_group: str
    counterparty: str
    updated_at: datetime


class OfferAnswer(Offer):
    correlation_id: str | None


class PublicTrade(msgspec.Struct):
    id: int
    contract: int
    last_contract: int | None
    market_area: str
    price: str
    quantity: str
    state: str
    aggressor: str
    executed_at: datetime
    self_trade: Annotated[bool, msgspec.Meta(description="One member is on both sides, so the trade sets no price.")]


class Trade(PublicTrade):
    """Another member's side is null. Only the parties to a trade outside the book see each other's member and area."""

    buy_order: int | None
    buy_member: str | None
    buy_area: str | None
    sell_order: int | None
    sell_member: str | None
    sell_area: str | None
    type: Annotated[str, msgspec.Meta(description="BOOK, OTC, OPT or PNC.")]
    revision: int


class TradeAnswer(Trade):
    correlation_id: str | None


class BookEntry(msgspec.Struct):
    id: int
    price: str
    quantity: str


class Book(msgspec.Struct):
    seq: int
    contract: int
    last_contract: int | None
    area: str
    market_area: str
    bids: list[BookEntry]
    asks: list[BookEntry]


class BookChange(msgspec.Struct, omit_defaults=True):
    """An order is added at the back of its price level, changed in its place, or removed."""

    action: str
    contract: int
    market_area: str
    id: int
    side: str
    price: str
    quantity: str
    last_contract: int | None = None
    all_or_none: bool = False


_NO_ICEBERG = (None, None, None)


def _order_fields(o: order.Order) -> tuple[Any, ...]:
    return (
        o.id,
        o.revision,
        o.state,
        o.last_action,
        o.contract_id,
        o.area_id,
        o.side,
        price_text(o.price),
        quantity_text(o.quantity),
        quantity_text(o.filled),
        o.type,
        o.restriction,
        o.client_order_id,
        o.member_id,
        o.user_id,
        o.group_id,
        o.text,
        o.entered_at,
        o.updated_at,
        o.valid_until,
        o.last_contract_id,
        o.counterparty_id,
        o.actor,
        None if o.stop_price is None else price_text(o.stop_price),
        *(
            (quantity_text(o.peak), price_text(o.peak_price_delta or 0), quantity_text(o.shown))
            if o.peak
            else _NO_ICEBERG
        ),
    )


def show_order(o: order.Order) -> Order:
    return Order(*_order_fields(o))


def show_answer(o: order.Order, trades: list[trade.Trade], correlation_id: str | None) -> OrderAnswer:
    fills = [Fill(t.id, price_text(t.price), quantity_text(t.quantity)) for t in trades]
    fields: tuple[Any, ...] = (*_order_fields(o), fills, correlation_id)
    return OrderAnswer(*fields)


def show_offer(o: order.Order) -> Offer:
    assert o.counterparty_id
    where = o.contract_id, o.last_contract_id, o.area_id, o.market_area_id
    terms = o.side, price_text(o.price), quantity_text(o.total), o.valid_until
    parties = o.member_id, o.group_id, o.counterparty_id
    return Offer(o.id, o.revision, o.state, o.last_action, *where, *terms, *parties, o.updated_at)


def show_book_change(action: str, o: order.Order) -> BookChange:
    return BookChange(
        action,
        o.contract_id,
        o.market_area_id,
        o.id,
        o.side,
        price_text(o.price),
        quantity_text(o.shown),
        o.last_contract_id,
        o.is_whole,
    )


def _public_fields(t: trade.Trade) -> tuple[Any, ...]:
    price, quantity = price_text(t.price), quantity_text(t.quantity)
    return (
        t.id,
        t.contract_id,
        t.last_contract_id,
        t.market_area_id,
        price,
        quantity,
        t.state,
        t.aggressor,
        t.executed_at,
        t.is_self_trade,
    )


def show_public_trade(t: trade.Trade) -> PublicTrade:
    return PublicTrade(*_public_fields(t))


def _trade_fields(t: trade.Trade, to_member: str) -> tuple[Any, ...]:
    buy: tuple[Any, ...] = t.buy_order_id, t.buy_member_id, t.buy_area_id
    sell: tuple[Any, ...] = t.sell_order_id, t.sell_member_id, t.sell_area_id
    if to_member and to_member != t.buy_member_id:
        buy = (None, None, None) if t.type == trade.BOOK else (None, *buy[1:])
    if to_member and to_member != t.sell_member_id:
        sell = (None, None, None) if t.type == trade.BOOK else (None, *sell[1:])
    return *_public_fields(t), *buy, *sell, t.type, t.revision


def show_trade(t: trade.Trade, *, to_member: str) -> Trade:
    """`to_member` is one of its parties, or empty for an operator or the clearing house, who see both sides."""
    return Trade(*_trade_fields(t, to_member))


def show_trade_answer(t: trade.Trade, *, to_member: str, correlation_id: str | None) -> TradeAnswer:
    fields: tuple[Any, ...] = (*_trade_fields(t, to_member), correlation_id)
    return TradeAnswer(*fields)
