"""These are the REST routes under `fees/` and `statements/`."""

from datetime import datetime
from typing import Annotated

import msgspec
from django.urls import path

from base.errors import unknown_cursor
from base.openapi import Spreadsheet
from base.rest import Page, PageQuery, given
from base.wire import Id, Label
from clearinghouse.statements import fees, files, line_trades, queries
from clearinghouse.statements.files import StatementFileQuery
from clearinghouse.statements.line_trades import LineAddress
from clearinghouse.statements.queries import Wanted
from clearinghouse.statements.schemas import (
    Fee,
    FeeChange,
    FeeReplacement,
    FeeState,
    NewFee,
    Statement,
    StatementTotal,
    StatementTrade,
)
from members.endpoints import Describer, Endpoint
from members.roles import Right

describe = Describer("Fees and statements")

Month = Annotated[Label | None, msgspec.Meta(description="Such as 2027-01. The default is the running month.")]


class FeeQuery(PageQuery, frozen=True):
    product: Label | None = None
    auction: Label | None = None
    member: Label | None = None
    state: FeeState | None = None


class StatementQuery(PageQuery, frozen=True):
    month: Month = None
    member: Label | None = None
    currency: Label | None = None


class StatementMonthQuery(msgspec.Struct):
    month: Month = None


class Dated(Endpoint):
    @property
    def now(self) -> datetime:
        return self.journal.clock.now()


class Fees(Dated):
    @describe("list_fees", "Fees; a member's are those for all members and its own overrides", Right.READ_CASH)
    def get(self, query: FeeQuery) -> Page[Fee]:
        rows, now = fees.seen_by(queries.members_asked_for(self.caller, query.member)), self.now
        rows = rows.filter(**given(product__name=query.product, auction__name=query.auction))
        if query.state:
            rows = rows.filter(fees.in_state(query.state, now))
        return self.paged(query, rows, by=["id"], show=lambda row: fees.show(row, now))

    @describe(
        "create_fee",
        "Charge a fee for each MWh or each month, to all members or to one",
        Right.OPERATE,
        example={"product": "Intraday_Hour_Power", "member": "TM001", "amount": "0.03"},
        status=201,
    )
    def post(self, body: NewFee) -> Fee:
        return self.run(fees.create, actor=self.caller, new=body)


class OneFee(Dated):
    @describe("get_fee", "One fee", Right.READ_CASH)
    def get(self, fee_id: Id) -> Fee:
        return fees.show(fees.find(self.caller.visible, fee_id), self.now)

    @describe(
        "change_fee",
        "Change a fee's last day, or a fee that has not begun",
        Right.OPERATE,
        example={"valid_to": "2030-12-31"},
    )
    def patch(self, fee_id: Id, body: FeeChange) -> Fee:
        return self.run(fees.change, actor=self.caller, fee_id=fee_id, sent=body)

    @describe("delete_fee", "End a fee now, or delete one that has not begun", Right.OPERATE)
    def delete(self, fee_id: Id, revision: int | None) -> Fee:
        return self.run(fees.delete, actor=self.caller, fee_id=fee_id, revision=revision)


class ReplaceFee(Endpoint):
    @describe(
        "replace_fee",
        "End a fee, and follow it with one of another amount",
        Right.OPERATE,
        example={"amount": "0.06"},
        status=201,
    )
    def post(self, fee_id: Id, body: FeeReplacement) -> Fee:
        return self.run(fees.replace, actor=self.caller, fee_id=fee_id, sent=body)


class Statements(Dated):
    @describe("list_statements", "A month's statements, by member and currency", Right.READ_CASH)
    def get(self, query: StatementQuery) -> Page[Statement]:
        now, size, (member, colon, currency) = self.now, query.page_size, query.cursor.partition(":")
        if query.cursor and not colon:
            raise unknown_cursor()
        month = queries.month_asked_for(query.month, now)
        wanted = Wanted(
            queries.members_asked_for(self.caller, query.member), query.currency, (member, currency), size + 1
        )
        found = queries.statements(month, wanted, now).statements
        if len(found) <= size:
            return Page(found)
        return Page(found[:size], self.address_at(f"{found[size - 1].member}:{found[size - 1].currency}"))


class Totals(Dated):
    @describe("list_statement_totals", "The sums of all members' statements, by currency", Right.READ_MEMBERS)
    def get(self, query: StatementMonthQuery) -> Page[StatementTotal]:
        now, wanted = self.now, Wanted(self.caller.visible, limit=0, with_totals=True)
        return Page(queries.statements(queries.month_asked_for(query.month, now), wanted, now).totals)


class File(Dated):
    @describe("download_statements", "A month's statements as a file, with a row for each line", Right.READ_CASH)
    def get(self, query: StatementFileQuery) -> Spreadsheet:
        return files.download(self.caller, query, self.now)


class OneStatement(Dated):
    @describe("get_statement", "One statement", Right.READ_CASH)
    def get(self, month: Label, member: Label, currency: Label) -> Statement:
        return queries.find(self.caller, month, member, currency, self.now)


class LineTrades(Dated):
    @describe("list_statement_trades", "The trades and executions that add up to a line", Right.READ_TRADES)
    def get(self, month: Label, member: Label, currency: Label, line: str, query: PageQuery) -> Page[StatementTrade]:
        address = LineAddress(month, member, currency, line)
        found = line_trades.page(self.caller, address, cursor=query.cursor, size=query.page_size, now=self.now)
        return Page(found.trades, self.address_at(found.next_cursor) if found.next_cursor else None)


STATEMENT = "statements/<str:month>/<str:member>/<str:currency>/"

routes = [
    path("fees/", Fees.as_view()),
    path("fees/<int:fee_id>/", OneFee.as_view()),
    path("fees/<int:fee_id>/replace/", ReplaceFee.as_view()),
    path("statements/", Statements.as_view()),
    path("statements/totals/", Totals.as_view()),
    path("statements/file/", File.as_view()),
    path(STATEMENT, OneStatement.as_view()),
    path(f"{STATEMENT}lines/<str:line>/trades/", LineTrades.as_view()),
]
