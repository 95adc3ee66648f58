"""Orders, trades and books as clients see them. What is public carries no member's, user's or client's id."""

from datetime import datetime
from typing import Annotated, Any

import msgspec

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


class PublicTrade(msgspec.Struct):
    id: int
    contract: int
    market_area: str
    price: str
    quantity: str
    state: str
    aggressor: str
    executed_at: datetime


class Trade(PublicTrade):
    """A side that belongs to another member is null."""

    buy_order: int | None
    buy_member: str | None
    buy_area: str | None
    sell_order: int | None
    sell_member: str | None
    sell_area: str | None
    self_trade: bool


class BookEntry(msgspec.Struct):
    id: int
    price: str
    quantity: str


class Book(msgspec.Struct):
    seq: int
    contract: int
    area: str
    market_area: str
    bids: list[BookEntry]
    asks: list[BookEntry]


class BookChange(msgspec.Struct):
    """An order is added at the back of its price level, changed in its place, or removed."""

    action: str
    contract: int
    market_area: str
    id: int
    side: str
    price: str
    quantity: str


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
        "LIMIT",
        o.restriction,
        o.client_order_id,
        o.member_id,
        o.user_id,
        o.group_id,
        o.text,
        o.entered_at,
        o.updated_at,
    )


def show_order(o: order.Order) -> Order:
    return Order(*_order_fields(o))


def show_answer(o: order.Order, trades: list[trade.Trade], correlation_id: str | None) -> OrderAnswer:
    fills = [Fill(t.id, price_text(t.price), quantity_text(t.quantity)) for t in trades]
    fields: tuple[Any, ...] = (*_order_fields(o), fills, correlation_id)
    return OrderAnswer(*fields)


def show_book_change(action: str, o: order.Order) -> BookChange:
    return BookChange(
        action, o.contract_id, o.market_area_id, o.id, o.side, price_text(o.price), quantity_text(o.quantity)
    )


def _public_fields(t: trade.Trade) -> tuple[Any, ...]:
    price, quantity = price_text(t.price), quantity_text(t.quantity)
    return t.id, t.contract_id, t.market_area_id, price, quantity, t.state, t.aggressor, t.executed_at


def show_public_trade(t: trade.Trade) -> PublicTrade:
    return PublicTrade(*_public_fields(t))


def show_trade(t: trade.Trade, *, to_member: str) -> Trade:
    """`to_member` is empty for an operator or the clearing house, who see both sides."""
    hidden = (None, None, None)
    buy = (t.buy_order_id, t.buy_member_id, t.buy_area_id) if to_member in ("", t.buy_member_id) else hidden
    sell = (t.sell_order_id, t.sell_member_id, t.sell_area_id) if to_member in ("", t.sell_member_id) else hidden
    fields: tuple[Any, ...] = (*_public_fields(t), *buy, *sell, t.buy_member_id == t.sell_member_id)
    return Trade(*fields)
