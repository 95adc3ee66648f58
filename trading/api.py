"""The REST routes of orders, offers and trades that pass no throttler. Those that do are in `order_routes.py`."""

from datetime import datetime
from functools import partial
from typing import Annotated, Literal

import msgspec
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from base.errors import INVALID_FIELD, MISSING_FIELD
from base.openapi import describe
from base.rest import Page, PageQuery, given, paged, query_of
from base.services import service
from base.wire import Id, Label, parse, whole_number
from journal.database import snapshot
from journal.journal import Journal
from members.access import Endpoint
from members.directory import Directory
from members.roles import Right
from messages import refusals
from trading import history, models, prevention, queries, shapes
from trading.order import ENDED
from trading.supervision import Withdrawal, Withdrawn, withdraw


class ListQuery(PageQuery, frozen=True):
    contract: Id | None = None
    member: Annotated[Label | None, msgspec.Meta(description="For those who see every member's.")] = None
    first: Literal["oldest", "newest"] = "oldest"

    @property
    def ordering(self) -> list[str]:
        return ["id" if self.first == "oldest" else "-id"]


class TradeQuery(ListQuery, frozen=True):
    state: Literal["ACTI", "RREQ", "RGRA", "RREJ", "CNCL"] | None = None


class OfferQuery(ListQuery, frozen=True):
    state: Literal["ACTI", "HIBE", "IACT"] | None = None


class OrderQuery(OfferQuery, frozen=True):
    client_order_id: Label | None = None


class MemberQuery(msgspec.Struct):
    member: Annotated[Label | None, msgspec.Meta(description="For operators.")] = None


class WaitingRecall(msgspec.Struct):
    trade: shapes.Trade
    member: str
    user: str
    actor: Annotated[str | None, msgspec.Meta(description="Who asked on the user's behalf.")]
    reason: str
    requested_at: datetime


class Orders(Endpoint):
    rights = {"GET": Right.READ_ORDERS}

    @describe("list_orders", "Your member's orders", tag="Orders", query=OrderQuery, answers={200: Page[shapes.Order]})
    def get(self, request: Request) -> Response:
        query = query_of(request, OrderQuery)
        rows = queries.orders_seen_by(self.caller.member).filter(
            **given(
                contract=query.contract, state=query.state, client_order_id=query.client_order_id, member=query.member
            )
        )
        if query.state not in (None, ENDED):
            rows = rows.filter(models.LIVE)  # Lets the database use the index of live orders.
        return paged(request, query, rows, by=query.ordering, show=queries.show_order)


class OneOrder(Endpoint):
    rights = {"GET": Right.READ_ORDERS}

    @describe("get_order", "One order", tag="Orders", path={"order_id": Id}, answers={200: shapes.Order})
    def get(self, request: Request, order_id: int) -> Response:
        return Response(queries.show_order(queries.find_order(self.caller.member, order_id)))


class OrderHistory(Endpoint):
    rights = {"GET": Right.READ_ORDERS}

    @describe(
        "list_order_revisions",
        "Every revision of an order, oldest first",
        tag="Orders",
        path={"order_id": Id},
        query=PageQuery,
        answers={200: Page[shapes.OrderRevision]},
    )
    def get(self, request: Request, order_id: int) -> Response:
        query = query_of(request, PageQuery)
        if (after := whole_number(query.cursor) if query.cursor else 0) is None:
            raise INVALID_FIELD(field="cursor", cause="is not one that this list gave out")
        with snapshot():
            order = queries.find_order(self.caller.member, order_id)
            found = history.revisions(order, after=after, limit=query.page_size)
        has_more = bool(found) and found[-1].revision < order.revision
        onward = replace_query_param(request.build_absolute_uri(), "cursor", found[-1].revision) if has_more else None
        return Response(Page([history.show_revision(revision, owner=order.user_id) for revision in found], onward))


class Withdraw(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe(
        "withdraw",
        "Hibernate or delete a member's orders, as an operator",
        tag="Orders",
        path={"member": str},
        body=Withdrawal,
        example={"action": "hibernate", "area": "NL"},
        answers={200: Withdrawn},
    )
    def post(self, request: Request, member: str) -> Response:
        withdrawal = parse(request.body, Withdrawal)
        with service(Journal).turn() as turn:
            withdrawn = withdraw(turn, actor=self.caller, member=member, withdrawal=withdrawal)
        return Response(withdrawn)


class Trades(Endpoint):
    rights = {"GET": Right.READ_TRADES}

    @describe("list_trades", "Your member's trades", tag="Trades", query=TradeQuery, answers={200: Page[shapes.Trade]})
    def get(self, request: Request) -> Response:
        query, member = query_of(request, TradeQuery), self.caller.member
        rows = queries.trades_seen_by(member or query.member or "").filter(
            **given(contract=query.contract, state=query.state)
        )
        if member and query.member not in (None, member):  # Or it would tell who is on the other side.
            rows = rows.none()
        return paged(request, query, rows, by=query.ordering, show=partial(queries.show_trade, to_member=member))


class OneTrade(Endpoint):
    rights = {"GET": Right.READ_TRADES}

    @describe("get_trade", "One trade", tag="Trades", path={"trade_id": Id}, answers={200: shapes.Trade})
    def get(self, request: Request, trade_id: int) -> Response:
        row = queries.trades_seen_by(self.caller.member).filter(id=trade_id).first()
        if row is None:
            raise refusals.UNKNOWN_TRADE(trade=trade_id)
        return Response(queries.show_trade(row, to_member=self.caller.member))


class Recalls(Endpoint):
    rights = {"GET": Right.SUPERVISE}

    @describe(
        "list_recalls",
        "The recall requests that wait for an operator",
        tag="Trades",
        query=PageQuery,
        answers={200: Page[WaitingRecall]},
    )
    def get(self, request: Request) -> Response:
        def show(row: models.Recall) -> WaitingRecall:
            trade = queries.show_trade(row.trade, to_member="")
            return WaitingRecall(trade, row.member_id, row.user_id, row.actor, row.reason, row.requested_at)

        return paged(request, query_of(request, PageQuery), queries.waiting_recalls(), by=["trade_id"], show=show)


class Offers(Endpoint):
    rights = {"GET": Right.READ_ORDERS}

    @describe(
        "list_offers",
        "The OTC offers by your member and to it",
        tag="Orders",
        query=OfferQuery,
        answers={200: Page[shapes.Offer]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, OfferQuery)
        rows = queries.offers_seen_by(self.caller.member or query.member or "")
        rows = rows.filter(**given(contract=query.contract, state=query.state))
        if self.caller.member and query.member not in (None, self.caller.member):
            rows = rows.none()
        return paged(request, query, rows, by=query.ordering, show=lambda row: shapes.show_offer(queries.order_of(row)))


class SelfTradePrevention(Endpoint):
    rights = {"GET": Right.READ_ORDERS, "PUT": Right.TRADE}

    @describe(
        "get_self_trade_prevention",
        "Whether your member prevents self-trades",
        tag="Orders",
        query=MemberQuery,
        answers={200: prevention.Prevention},
    )
    def get(self, request: Request) -> Response:
        directory = self.references[Directory]
        member = query_of(request, MemberQuery).member or self.caller.member
        if not member:
            raise MISSING_FIELD(field="member")
        if not self.caller.sees(member):
            raise refusals.UNKNOWN_MEMBER(field="member", member=member)
        directory.check_member(member, field="member")
        return Response(prevention.Prevention(member in self.references[prevention.Preventions].members))

    @describe(
        "set_self_trade_prevention",
        "Turn your member's self-trade prevention on or off",
        tag="Orders",
        body=prevention.Prevention,
        example={"enabled": True},
        answers={200: prevention.Prevention},
    )
    def put(self, request: Request) -> Response:
        asked = parse(request.body, prevention.Prevention)
        prevention.switch(self.caller, enabled=asked.enabled)
        return Response(asked)
