from datetime import datetime
from typing import Annotated

import msgspec

from base.clock import trading_day
from base.rest import ConfirmedRevision, Page, PageQuery, given, page_of
from base.units import cash_text
from base.wire import Id, Label
from journal.database import snapshot
from members.directory import Directory
from members.endpoints import Describer, Endpoint
from members.models import NOT_DELETED, Member
from members.roles import Right
from risk import models, queries, refusals
from risk.actions import cash_limits
from risk.actions.cash_limits import CashLimitChange, NewCashLimit, WarningShare
from risk.cash_warnings import CashWarnings
from risk.policy import RiskPolicy
from risk.schemas import Cash, CashLimit, RankedCashLimit, show_limit, show_ranked

describe = Describer("Cash")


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


def _ranked(limits: list[models.CashLimit], now: datetime) -> list[RankedCashLimit]:
    standings = queries.standings(limits, today=trading_day(now))
    return [show_ranked(limit, standings[limit.id]) for limit in limits]


class CashBalances(Endpoint):
    @describe(
        "list_cash",
        "Initial limit, consumption and current limit in each currency; page_size counts members",
        Right.READ_CASH,
    )
    def get(self, query: MemberQuery) -> Page[Cash]:
        asked = queries.members_asked_for(self.references[Directory], self.caller, query.member)
        members = page_of(self.request, query, Member.objects.filter(NOT_DELETED, asked.condition("code")), by=["code"])
        cash = queries.cash([member.code for member in members.results], queries.cash_currencies(self.references))
        return Page(cash, members.next)


class CashLimits(Endpoint):
    @describe("list_cash_limits", "Cash limits", Right.READ_CASH)
    def get(self, query: LimitQuery) -> Page[RankedCashLimit]:
        rows = queries.limits_seen_by(queries.members_asked_for(self.references[Directory], self.caller, query.member))
        rows = rows.filter(**given(currency=query.currency, kind=query.kind))
        with snapshot():
            page = page_of(self.request, query, rows, by=["id"])
            return Page(_ranked(page.results, self.journal.clock.now()), page.next)

    @describe(
        "create_cash_limit",
        "Enter a cash limit",
        Right.OPERATE,
        example={"member": "TM001", "currency": "EUR", "amount": "500000.00"},
        status=201,
    )
    def post(self, body: NewCashLimit) -> CashLimit:
        return show_limit(self.run(cash_limits.create_limit, actor=self.caller, new=body))


class OneCashLimit(Endpoint):
    @describe("get_cash_limit", "One cash limit", Right.READ_CASH)
    def get(self, limit_id: Id) -> RankedCashLimit:
        limit = queries.limits_seen_by(self.caller.visible).filter(id=limit_id).first()
        if limit is None:
            raise refusals.UNKNOWN_CASH_LIMIT(limit=limit_id)
        return _ranked([limit], self.journal.clock.now())[0]

    @describe(
        "change_cash_limit", "Change a cash limit", Right.OPERATE, example={"amount": "750000.00", "activation": "DLYD"}
    )
    def patch(self, limit_id: Id, body: CashLimitChange) -> CashLimit:
        return show_limit(self.run(cash_limits.change_limit, actor=self.caller, limit_id=limit_id, change=body))

    @describe("delete_cash_limit", "Delete a cash limit, with immediate effect", Right.OPERATE)
    def delete(self, limit_id: Id, query: ConfirmedRevision) -> CashLimit:
        limit = self.run(
            cash_limits.delete_limit,
            actor=self.caller,
            limit_id=limit_id,
            confirm=query.confirm,
            revision=query.revision,
        )
        return show_limit(limit)


class Timeline(Endpoint):
    @describe("get_cash_limit_timeline", "Which limit applies from when, if nothing is changed", Right.READ_CASH)
    def get(self, query: AccountQuery) -> Page[LimitPeriod]:
        with self.journal.reading() as references:
            key = queries.account_asked_for(references, self.caller, member=query.member, currency=query.currency)
            periods = queries.timeline(references[RiskPolicy], key, now=self.journal.clock.now())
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
        return Page(shown)


class CashWarning(Endpoint):
    @describe("get_cash_warning", "When a member is warned of its consumption", Right.READ_CASH)
    def get(self, query: OfMember) -> WarningShare:
        member = queries.member_asked_for(self.references[Directory], self.caller, query.member)
        return WarningShare(self.references[CashWarnings].percent.get(member))

    @describe(
        "set_cash_warning",
        "Have your member warned when it has used this share of a limit",
        Right.TRADE,
        example={"percent": 80},
    )
    def put(self, body: WarningShare) -> WarningShare:
        cash_limits.set_warning(self.journal, actor=self.caller, share=body)
        return body
