"""Reads of orders, trades and books, and an operator's withdrawal. The traders' commands are in `order_routes.py`."""

from functools import partial
from typing import Annotated, Literal

import msgspec
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.rest import Page, PageQuery, given, paged, query_of
from base.services import service
from base.wire import Id, Label, parse
from journal.journal import Journal
from markets.listing import Listing
from members.access import Endpoint
from members.roles import Right
from messages import refusals
from trading import models, queries, shapes
from trading.order import ENDED
from trading.supervision import Withdrawal, Withdrawn, withdraw


class TradeQuery(PageQuery, frozen=True):
    contract: Id | None = None
    member: Annotated[Label | None, msgspec.Meta(description="For those who see every member's.")] = None
    first: Literal["oldest", "newest"] = "oldest"

    @property
    def ordering(self) -> list[str]:
        return ["id" if self.first == "oldest" else "-id"]


class OrderQuery(TradeQuery, frozen=True):
    state: Literal["ACTI", "HIBE", "IACT"] | None = None
    client_order_id: Label | None = None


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
        row = queries.orders_seen_by(self.caller.member).filter(id=order_id).first()
        if row is None:
            raise refusals.UNKNOWN_ORDER(order=order_id)
        return Response(queries.show_order(row))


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
        rows = queries.trades_seen_by(member or query.member or "").filter(**given(contract=query.contract))
        if member and query.member not in (None, member):  # Or it would tell who is on the other side.
            rows = rows.none()
        return paged(request, query, rows, by=query.ordering, show=partial(queries.show_trade, to_member=member))


class OneBook(Endpoint):
    rights = {"GET": Right.READ_MARKET}

    @describe(
        "get_book",
        "A book in priority order",
        tag="Market",
        path={"contract": Id, "area": str},
        answers={200: shapes.Book},
    )
    def get(self, request: Request, contract: int, area: str) -> Response:
        return Response(queries.book(self.references[Listing], contract, area))
