"""Clients see orders, trades and books in these shapes. The public ones carry no member's, user's or client's id."""

from datetime import datetime, timedelta
from functools import lru_cache
from typing import Annotated, Any, NamedTuple, Self, TypeAlias

import msgspec

from base.errors import Errors
from base.openapi import any_of
from base.units import price_text, quantity_text
from markets.listing import ListedContract
from markets.models import Contract
from members.visibility import MemberSet
from trading.book import order, trade

Traded: TypeAlias = ListedContract | Contract
"""A trade is shown with its contract, which comes from the listing or, with its product, from the table."""
Clearing = Annotated[
    str | msgspec.UnsetType, msgspec.Meta(description="Left out unless the product needs clearing accounts.")
]


class Sides(NamedTuple):
    """A reader sees these sides of a trade."""

    buy: bool
    sell: bool


def sides_of(t: trade.Trade, to: MemberSet | Sides) -> tuple[bool, bool]:
    """Say which sides a reader sees. A trade names no balancing group, so a broker's sides are worked out before."""
    return to if isinstance(to, tuple) else (t.buy_member_id in to, t.sell_member_id in to)


class Renewal(msgspec.Struct, gc=False):
    """M7's API shows a change that costs an order its place as the end of one order and the entry of another."""

    id: Annotated[int, msgspec.Meta(description="The order's id in M7's API.")]
    first_revision: Annotated[int, msgspec.Meta(description="This revision of the order is revision 1 of that id.")]
    first_quantity: str
    parent_id: Annotated[int, msgspec.Meta(description="The id before. The fields below say how it ended.")]
    parent_revision: int
    parent_first_quantity: str
    parent_price: str
    parent_quantity: str
    parent_shown: str
    parent_placed_at: datetime
    parent_label: str | None
    parent_text: str


decode_renewal = msgspec.json.Decoder(Renewal).decode


# Stored events are decoded into this shape, so a new field goes last and has a default.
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
    clearing_account: Clearing = msgspec.UNSET
    clearing_account_type: Clearing = msgspec.UNSET
    label: Annotated[str | msgspec.UnsetType, msgspec.Meta(description="Left out if it has none.")] = msgspec.UNSET
    placed_at: Annotated[
        datetime | msgspec.UnsetType, msgspec.Meta(description="When it last went to the back of its book, if it has.")
    ] = msgspec.UNSET
    m7: Renewal | msgspec.UnsetType = msgspec.UNSET
    first_quantity: Annotated[
        str | msgspec.UnsetType, msgspec.Meta(description="What it was entered with, if that has been modified.")
    ] = msgspec.UNSET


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
    lifts: Annotated[int | msgspec.UnsetType, msgspec.Meta(description="The order that a lift took.")] = msgspec.UNSET


class Fill(msgspec.Struct, omit_defaults=True):
    id: int
    price: str
    quantity: str
    self_trade: Annotated[bool, msgspec.Meta(description="Only a trade with the member's own order has it.")] = False


class OrderAnswer(Order, gc=True, kw_only=True):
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


# Stored events are decoded into a trade's shape, and older ones lack these fields, so each has a default.
class _Delivered(msgspec.Struct, kw_only=True):
    phase: Annotated[
        str | msgspec.UnsetType,
        msgspec.Meta(description="AUCT, BALA or SDAT. Left out for continuous trading, and outside the book."),
    ] = msgspec.UNSET
    product: str = ""
    delivery_start: datetime | None = None
    delivery_end: Annotated[datetime | None, msgspec.Meta(description="For a block, its last contract's.")] = None


class _Executed(_Delivered):
    id: int
    contract: int
    last_contract: int | None
    market_area: Annotated[
        str, msgspec.Meta(description="Across a border, your own or the one asked for, or else the resting order's.")
    ]
    price: str
    quantity: str
    state: str
    aggressor: Annotated[
        str, msgspec.Meta(description="The newer order's side. In a call auction, neither order took the other.")
    ]
    executed_at: datetime
    self_trade: Annotated[bool, msgspec.Meta(description="One member is on both sides, so the trade sets no price.")]


class PublicTrade(_Executed):
    # Stored events are decoded into this shape, and older ones lack these fields.
    buy_area: Annotated[str, msgspec.Meta(description="The buyer's market area.")] = ""
    sell_area: Annotated[str, msgspec.Meta(description="The seller's market area.")] = ""

    @property
    def is_second_copy(self) -> bool:
        """Say whether this is for the aggressor's area, as a trade across a border goes to the other area first."""
        aggressors = self.buy_area if self.aggressor == order.BUY else self.sell_area
        return self.buy_area != self.sell_area and self.market_area == aggressors


class ClearedTrade(_Executed, kw_only=True):
    buy_clearing_account: Clearing = msgspec.UNSET
    buy_clearing_account_type: Clearing = msgspec.UNSET
    sell_clearing_account: Clearing = msgspec.UNSET
    sell_clearing_account_type: Clearing = msgspec.UNSET

    def with_accounts(self, t: trade.Trade, to: MemberSet | Sides) -> Self:
        """Add the clearing accounts of the reader's own sides. A counterparty never sees them."""
        if t.buy_clearing_account_type and sides_of(t, to)[0]:
            self.buy_clearing_account = t.buy_clearing_account_id or msgspec.UNSET
            self.buy_clearing_account_type = t.buy_clearing_account_type
        if t.sell_clearing_account_type and sides_of(t, to)[1]:
            self.sell_clearing_account = t.sell_clearing_account_id or msgspec.UNSET
            self.sell_clearing_account_type = t.sell_clearing_account_type
        return self


class Trade(ClearedTrade):
    """Another member's side is null, but across a border its area is its market area.

    Only the parties to a trade outside the book see each other's member and delivery area.
    """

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


class BookEntry(msgspec.Struct, omit_defaults=True):
    id: int
    price: str
    quantity: str
    only_in: Annotated[
        str | None, msgspec.Meta(description="On the socket in the phase SDAT: the delivery area that can trade it.")
    ] = None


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
    only_in: str | None = None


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
        o.clearing_account_id or msgspec.UNSET,
        o.clearing_account_type or msgspec.UNSET,
        o.label or msgspec.UNSET,
        o.placed_at or msgspec.UNSET,
        decode_renewal(o.renewal) if o.renewal else msgspec.UNSET,
        quantity_text(o.first_quantity) if o.first_quantity else msgspec.UNSET,
    )


def show_order(o: order.Order) -> Order:
    return Order(*_order_fields(o))


def show_answer(o: order.Order, trades: list[trade.Trade], correlation_id: str | None) -> OrderAnswer:
    fills = [Fill(t.id, price_text(t.price), quantity_text(t.quantity), t.is_self_trade) for t in trades]
    return OrderAnswer(*_order_fields(o), trades=fills, correlation_id=correlation_id)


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


def _public_fields(t: trade.Trade, market_area: str) -> tuple[Any, ...]:
    price, quantity = price_text(t.price), quantity_text(t.quantity)
    return (
        t.id,
        t.contract_id,
        t.last_contract_id,
        market_area,
        price,
        quantity,
        t.state,
        t.aggressor,
        t.executed_at,
        t.is_self_trade,
    )


@lru_cache(maxsize=4_096)
def _delivered(product: str, start: datetime, minutes: int) -> dict[str, Any]:
    """Give the fields of `_Delivered`. Every trade in a contract has the same ones, so they are worked out once."""
    return {"product": product, "delivery_start": start, "delivery_end": start + timedelta(minutes=minutes)}


def _delivery_fields(t: trade.Trade, contract: Traded) -> dict[str, Any]:
    fields = _delivered(contract.product.name, contract.delivery_start, t.minutes)
    return fields | {"phase": t.phase} if t.phase else fields


def show_public_trade(t: trade.Trade, contract: Traded | None = None, market_area: str | None = None) -> PublicTrade:
    """Show a trade to anyone, in one of its areas. A notice needs no product or delivery, and passes no contract."""
    areas = (t.buy_market_area, t.sell_market_area) if t.other_market_area_id else (t.market_area_id,) * 2
    fields: tuple[Any, ...] = (*_public_fields(t, market_area or t.market_area_id), *areas)
    return PublicTrade(*fields, **(_delivery_fields(t, contract) if contract else {}))


def own_market_area(t: trade.Trade, to: MemberSet | Sides) -> str:
    """Give the market area of the reader's side. A reader who sees both sides gets the resting order's."""
    if t.other_market_area_id and sum(sides := sides_of(t, to)) == 1:
        return t.buy_market_area if sides[0] else t.sell_market_area
    return t.market_area_id


def _trade_fields(t: trade.Trade, to: MemberSet | Sides) -> tuple[Any, ...]:
    buy: tuple[Any, ...] = t.buy_order_id, t.buy_member_id, t.buy_area_id
    sell: tuple[Any, ...] = t.sell_order_id, t.sell_member_id, t.sell_area_id
    across, (sees_buy, sees_sell) = t.other_market_area_id, sides_of(t, to)
    if not sees_buy:
        buy = (None, None, across and t.buy_market_area) if t.type == trade.BOOK else (None, *buy[1:])
    if not sees_sell:
        sell = (None, None, across and t.sell_market_area) if t.type == trade.BOOK else (None, *sell[1:])
    return *_public_fields(t, own_market_area(t, to)), *buy, *sell, t.type, t.revision


def show_trade(t: trade.Trade, contract: Traded, *, to: MemberSet | Sides) -> Trade:
    """Show a trade to a reader who sees the members in `to`. Any other side is hidden as far as the type allows."""
    return Trade(*_trade_fields(t, to), **_delivery_fields(t, contract)).with_accounts(t, to)


def show_trade_answer(
    t: trade.Trade, contract: Traded, *, to: MemberSet | Sides, correlation_id: str | None
) -> TradeAnswer:
    fields: tuple[Any, ...] = (*_trade_fields(t, to), correlation_id)
    return TradeAnswer(*fields, **_delivery_fields(t, contract)).with_accounts(t, to)
