from datetime import datetime
from functools import partial
from typing import Annotated

import msgspec
from rest_framework.request import Request
from rest_framework.response import Response

from base.clock import trading_day
from base.errors import MISSING_FIELD
from base.openapi import describe
from base.rest import Confirmation, Page, PageQuery, given, page_of, query_of
from base.services import service
from base.units import cash_text
from base.wire import Id, Label, parse
from journal import preparing
from journal.database import snapshot
from journal.journal import Journal
from markets.listing import Listing
from members.access import Endpoint
from members.directory import Directory
from members.models import NOT_DELETED, Member
from members.roles import Right
from messages import refusals
from risk import models, queries
from risk.actions import cash_limits
from risk.actions.cash_limits import CashLimitChange, NewCashLimit, WarningShare
from risk.cash_warnings import CashWarnings
from risk.policy import RiskPolicy
from risk.shapes import Cash, CashLimit, RankedCashLimit, show_limit, show_ranked


class OfMember(msgspec.Struct):
    member: Label | None = None


class MemberQuery(PageQuery, frozen=True):
    member: Label | None = None


class LimitQuery(MemberQuery, frozen=True):
    currency: Label | None = None
    kind: models.CashLimit.Kind | None = None


class AccountQuery(msgspec.Struct):
    currency: Label
    member: Label | None = None


class LimitPeriod(msgspec.Struct):
    starts_at: Annotated[datetime, msgspec.Meta(description="Now for the first, and a reset for each later one.")]
    ends_at: datetime | None
    amount: str
    kind: Annotated[str | None, msgspec.Meta(description="Null where no limit is valid, so that 0 applies.")]
    limits: list[int]


class _OfMember(Endpoint):
    def member_asked_for(self, query: MemberQuery | OfMember) -> str | None:
        return queries.member_asked_for(self.references[Directory], self.caller, query.member)


def _ranked(limits: list[models.CashLimit]) -> list[RankedCashLimit]:
    standings = queries.standings(limits, today=trading_day(service(Journal).clock.now()))
    return [show_ranked(limit, standings[limit.id]) for limit in limits]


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

    @describe("list_cash_limits", "Cash limits", tag="Cash", query=LimitQuery, answers={200: Page[RankedCashLimit]})
    def get(self, request: Request) -> Response:
        query = query_of(request, LimitQuery)
        rows = queries.limits_seen_by(self.member_asked_for(query) or "")
        with snapshot():
            page = page_of(request, query, rows.filter(**given(currency=query.currency, kind=query.kind)), by=["id"])
            return Response(Page(_ranked(page.results), page.next))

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
        action = partial(cash_limits.create_limit, actor=self.caller, new=new)
        limit = preparing.run(service(Journal), action)
        return Response(show_limit(limit), 201)


class OneCashLimit(Endpoint):
    rights = {"GET": Right.READ_CASH, "PATCH": Right.OPERATE, "DELETE": Right.OPERATE}

    @describe("get_cash_limit", "One cash limit", tag="Cash", path={"limit_id": Id}, answers={200: RankedCashLimit})
    def get(self, request: Request, limit_id: int) -> Response:
        limit = queries.limits_seen_by(self.caller.member).filter(id=limit_id).first()
        if limit is None:
            raise refusals.UNKNOWN_CASH_LIMIT(limit=limit_id)
        return Response(_ranked([limit])[0])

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
        action = partial(cash_limits.change_limit, actor=self.caller, limit_id=limit_id, change=change)
        limit = preparing.run(service(Journal), action)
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
        action = partial(cash_limits.delete_limit, actor=self.caller, limit_id=limit_id, confirm=confirm)
        limit = preparing.run(service(Journal), action)
        return Response(show_limit(limit))


class Timeline(Endpoint):
    rights = {"GET": Right.READ_CASH}

    @describe(
        "get_cash_limit_timeline",
        "Which limit applies from when, if nothing is changed",
        tag="Cash",
        query=AccountQuery,
        answers={200: Page[LimitPeriod]},
    )
    def get(self, request: Request) -> Response:
        query, journal = query_of(request, AccountQuery), service(Journal)
        with journal.reading() as references:
            key = queries.account_asked_for(references, self.caller, member=query.member, currency=query.currency)
            periods = queries.timeline(references[RiskPolicy], key, now=journal.clock.now())
        ends = [*(period.starts_at for period in periods[1:]), None]
        shown = [
            LimitPeriod(
                period.starts_at,
                end,
                cash_text(period.amount),
                period.limits[0].kind if period.limits else None,
                [limit.id for limit in period.limits],
            )
            for period, end in zip(periods, ends, strict=True)
        ]
        return Response(Page(shown))


class CashWarning(_OfMember):
    rights = {"GET": Right.READ_CASH, "PUT": Right.TRADE}

    @describe(
        "get_cash_warning",
        "When a member is warned of its consumption",
        tag="Cash",
        query=OfMember,
        answers={200: WarningShare},
    )
    def get(self, request: Request) -> Response:
        member = self.member_asked_for(query_of(request, OfMember))
        if member is None:
            raise MISSING_FIELD(field="member")
        return Response(WarningShare(self.references[CashWarnings].percent.get(member)))

    @describe(
        "set_cash_warning",
        "Have your member warned when it has used this share of a limit",
        tag="Cash",
        body=WarningShare,
        example={"percent": 80},
        answers={200: WarningShare},
    )
    def put(self, request: Request) -> Response:
        share = parse(request.body, WarningShare)
        cash_limits.set_warning(service(Journal), actor=self.caller, share=share)
        return Response(share)
