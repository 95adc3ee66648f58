"""The REST routes of orders, offers and trades that pass no throttler. Those that do are in `order_routes.py`."""

from datetime import datetime
from functools import partial
from typing import Annotated, Literal

import msgspec

from base.errors import unknown_cursor
from base.rest import First, Page, PageQuery, given
from base.wire import Id, Label, whole_number
from journal.database import snapshot
from markets.listing import Listing
from members.directory import Directory
from members.endpoints import Describer, Endpoint
from members.roles import Right
from trading import models, queries, schemas
from trading.api.trade_filters import TradeFilters
from trading.book.order import ENDED
from trading.engine.self_trades import Preventions
from trading.history import revisions
from trading.orders import prevention
from trading.orders.supervision import Withdrawal, Withdrawn, withdraw

describe = Describer("Orders")

OfMember = Annotated[Label | None, msgspec.Meta(description="For those who see every member's.")]


class ListQuery(PageQuery, frozen=True):
    contract: Id | None = None
    member: OfMember = None
    first: First = "oldest"

    @property
    def ordering(self) -> list[str]:
        return ["id" if self.first == "oldest" else "-id"]


class TradeQuery(TradeFilters, frozen=True):
    member: OfMember = None
    state: Literal["ACTI", "RREQ", "RGRA", "RREJ", "CNCL"] | None = None


class OfferQuery(ListQuery, frozen=True):
    state: Literal["ACTI", "HIBE", "IACT"] | None = None


class OrderQuery(OfferQuery, frozen=True):
    client_order_id: Label | None = None


class MemberQuery(msgspec.Struct):
    member: Annotated[Label | None, msgspec.Meta(description="For operators.")] = None


class WaitingRecall(msgspec.Struct):
    trade: schemas.Trade
    member: str
    user: str
    actor: Annotated[str | None, msgspec.Meta(description="Who asked on the user's behalf.")]
    reason: str
    requested_at: datetime


class Orders(Endpoint):
    @describe("list_orders", "Your member's orders", Right.READ_ORDERS)
    def get(self, query: OrderQuery) -> Page[schemas.Order]:
        rows = queries.orders_seen_by(self.caller.with_clients).filter(
            **given(
                contract=query.contract, state=query.state, client_order_id=query.client_order_id, member=query.member
            )
        )
        if query.state not in (None, ENDED):
            rows = rows.filter(models.LIVE)  # This lets the database use the index of live orders.
        return self.paged(query, rows, by=query.ordering, show=queries.show_order)


class OneOrder(Endpoint):
    @describe("get_order", "One order", Right.READ_ORDERS)
    def get(self, order_id: Id) -> schemas.Order:
        return queries.show_order(queries.find_order(self.caller.with_clients, order_id))


class OrderHistory(Endpoint):
    @describe("list_order_revisions", "Every revision of an order, oldest first", Right.READ_ORDERS)
    def get(self, order_id: Id, query: PageQuery) -> Page[schemas.OrderRevision]:
        if (after := whole_number(query.cursor) if query.cursor else 0) is None:
            raise unknown_cursor()
        with snapshot():
            order = queries.find_order(self.caller.with_clients, order_id)
            found = revisions.revisions(order, after=after, limit=query.page_size)
            show = partial(revisions.show_revision, owner=order.user_id, lifts=revisions.lifted_by(order))
        has_more = bool(found) and found[-1].revision < order.revision
        onward = self.address_at(found[-1].revision) if has_more else None
        return Page(list(map(show, found)), onward)


class Withdraw(Endpoint):
    @describe(
        "withdraw",
        "Hibernate or delete a member's orders, as an operator",
        Right.OPERATE,
        example={"action": "hibernate", "area": "NL"},
    )
    def post(self, member: str, body: Withdrawal) -> Withdrawn:
        return self.run(withdraw, actor=self.caller, member=member, withdrawal=body)


class Trades(Endpoint):
    @describe("list_trades", "Your member's trades", Right.READ_TRADES, tag="Trades")
    def get(self, query: TradeQuery) -> Page[schemas.Trade]:
        visible = self.caller.with_clients
        # Filtering the caller's trades by any member would tell who is on the other side.
        rows = queries.trades_seen_by(visible.narrowed(query.member))
        rows = query.narrowed(rows.filter(**given(state=query.state)), self.references[Listing])
        return self.paged(query, rows, by=query.ordering, show=partial(queries.show_trade, to=visible))


class OneTrade(Endpoint):
    @describe("get_trade", "One trade", Right.READ_TRADES, tag="Trades")
    def get(self, trade_id: Id) -> schemas.Trade:
        seen = self.caller.with_clients
        return queries.show_trade(queries.find_trade(seen, trade_id), to=seen)


class Recalls(Endpoint):
    @describe("list_recalls", "The recall requests that wait for an operator", Right.SUPERVISE, tag="Trades")
    def get(self, query: PageQuery) -> Page[WaitingRecall]:
        def show(row: models.Recall) -> WaitingRecall:
            trade = queries.show_trade(row.trade, to=self.caller.visible)
            return WaitingRecall(trade, row.member_id, row.user_id, row.actor, row.reason, row.requested_at)

        rows = queries.waiting_recalls().prefetch_related("trade__contract__product")
        return self.paged(query, rows, by=["trade_id"], show=show)


class Offers(Endpoint):
    @describe("list_offers", "The OTC offers by your member and to it", Right.READ_ORDERS)
    def get(self, query: OfferQuery) -> Page[schemas.Offer]:
        rows = queries.offers_seen_by(self.caller.with_clients.narrowed(query.member))
        rows = rows.filter(**given(contract=query.contract, state=query.state))
        return self.paged(query, rows, by=query.ordering, show=lambda row: schemas.show_offer(queries.order_of(row)))


class SelfTradePrevention(Endpoint):
    @describe("get_self_trade_prevention", "Whether your member prevents self-trades", Right.READ_ORDERS)
    def get(self, query: MemberQuery) -> prevention.Prevention:
        member = self.references[Directory].member_asked_for(self.caller, query.member)
        return prevention.Prevention(member in self.references[Preventions].members)

    @describe(
        "set_self_trade_prevention",
        "Turn your member's self-trade prevention on or off",
        Right.TRADE,
        example={"enabled": True},
    )
    def put(self, body: prevention.Prevention) -> prevention.Prevention:
        prevention.switch(self.caller, enabled=body.enabled)
        return body
