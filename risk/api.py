from datetime import date, datetime

import msgspec
from rest_framework.request import Request
from rest_framework.response import Response

from base.openapi import describe
from base.rest import Page, PageQuery, given, page_of, paged, query_of
from base.services import service
from base.wire import Id, Label, parse
from journal.journal import Journal
from markets.listing import Listing
from members.access import Endpoint
from members.directory import Directory
from members.models import NOT_DELETED, Member
from members.roles import Right
from messages import refusals
from risk import queries
from risk.actions import cash_limits
from risk.actions.cash_limits import CashLimitChange, NewCashLimit
from risk.queries import Cash, CashLimit, show_limit


class MemberQuery(PageQuery, frozen=True):
    member: Label | None = None


class Confirmation(msgspec.Struct):
    confirm: bool = False


class Reset(msgspec.Struct):
    at: datetime
    day: date


class _OfMember(Endpoint):
    def member_asked_for(self, query: MemberQuery) -> str | None:
        """The one member to show, or None for all."""
        if query.member:
            if not self.caller.sees(query.member):
                raise refusals.FOREIGN_CASH(field="member")
            self.references[Directory].check_member(query.member, field="member")
        return self.caller.member or query.member


class CashBalances(_OfMember):
    rights = {"GET": Right.READ_CASH}

    @describe(
        "list_cash",
        "Initial limit, consumption and current limit in each currency; page_size counts members",
        tag="Cash",
        query=MemberQuery,
        answers={200: Page[Cash]},
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, MemberQuery)
        members = page_of(
            request, query, Member.objects.filter(NOT_DELETED, **given(code=self.member_asked_for(query))), by=["code"]
        )
        cash = queries.cash([member.code for member in members.results], self.references[Listing].currencies)
        return Response(Page(cash, members.next))


class CashLimits(_OfMember):
    rights = {"GET": Right.READ_CASH, "POST": Right.OPERATE}

    @describe("list_cash_limits", "Cash limits", tag="Cash", query=MemberQuery, answers={200: Page[CashLimit]})
    def get(self, request: Request) -> Response:
        query = query_of(request, MemberQuery)
        rows = queries.limits_seen_by(self.member_asked_for(query) or "")
        return paged(request, query, rows, by=["id"], show=show_limit)

    @describe(
        "create_cash_limit",
        "Enter a cash limit",
        tag="Cash",
        body=NewCashLimit,
        example={"member": "TM001", "currency": "EUR", "amount": "500000.00"},
        answers={201: CashLimit},
    )
    def post(self, request: Request) -> Response:
        new = parse(request.body, NewCashLimit)
        with service(Journal).turn() as turn:
            limit = cash_limits.create_limit(turn, actor=self.caller, new=new)
        return Response(show_limit(limit), 201)


class OneCashLimit(Endpoint):
    rights = {"GET": Right.READ_CASH, "PATCH": Right.OPERATE, "DELETE": Right.OPERATE}

    @describe("get_cash_limit", "One cash limit", tag="Cash", path={"limit_id": Id}, answers={200: CashLimit})
    def get(self, request: Request, limit_id: int) -> Response:
        limit = queries.limits_seen_by(self.caller.member).filter(id=limit_id).first()
        if limit is None:
            raise refusals.UNKNOWN_CASH_LIMIT(limit=limit_id)
        return Response(show_limit(limit))

    @describe(
        "change_cash_limit",
        "Change a cash limit",
        tag="Cash",
        path={"limit_id": Id},
        body=CashLimitChange,
        example={"amount": "750000.00", "activation": "DLYD"},
        answers={200: CashLimit},
    )
    def patch(self, request: Request, limit_id: int) -> Response:
        change = parse(request.body, CashLimitChange)
        with service(Journal).turn() as turn:
            limit = cash_limits.change_limit(turn, actor=self.caller, limit_id=limit_id, change=change)
        return Response(show_limit(limit))

    @describe(
        "delete_cash_limit",
        "Delete a cash limit, with immediate effect",
        tag="Cash",
        path={"limit_id": Id},
        query=Confirmation,
        answers={200: CashLimit},
    )
    def delete(self, request: Request, limit_id: int) -> Response:
        confirm = query_of(request, Confirmation).confirm
        with service(Journal).turn() as turn:
            limit = cash_limits.delete_limit(turn, actor=self.caller, limit_id=limit_id, confirm=confirm)
        return Response(show_limit(limit))


class ResetLimits(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe("reset_cash_limits", "Reset the limits now", tag="Cash", answers={200: Reset})
    def post(self, request: Request) -> Response:
        with service(Journal).turn() as turn:
            reset = cash_limits.reset_limits(turn, actor=self.caller)
        return Response(Reset(reset.at, reset.day))
