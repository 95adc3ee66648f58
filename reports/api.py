"""The REST routes under `reports/`."""

from datetime import date, datetime
from typing import Annotated, Any

import msgspec
from django.urls import path
from rest_framework.response import Response

from base.errors import INVALID_FIELD
from base.openapi import Spreadsheet
from base.rest import Page, PageQuery, given
from base.wire import Id, Label
from members.endpoints import Describer, Endpoint
from members.roles import Right
from reports import files, making, queries
from reports.files import ReportFileQuery
from reports.kind import ReportDefinition
from reports.kinds import find_kind, kinds_for
from reports.subscriptions import set_subscription

describe = Describer("Reports")


class DailyReport(msgspec.Struct):
    id: int
    kind: str
    day: date
    version: int
    is_superseded: Annotated[bool, msgspec.Meta(description="Its day has a newer version.")]
    made_at: datetime


class ReportKind(msgspec.Struct):
    name: str
    title: str
    about: str
    has_provisional: bool
    is_subscribed: bool


class ReportQuery(PageQuery, frozen=True):
    kind: Label | None = None
    from_day: date | None = None
    to_day: date | None = None


def _show(row: Any) -> DailyReport:
    return DailyReport(row.id, row.kind, row.day, row.version, getattr(row, "is_superseded", False), row.made_at)


def _show_kind(kind: ReportDefinition, *, is_subscribed: bool) -> ReportKind:
    return ReportKind(kind.name, kind.label, kind.about, True, is_subscribed)


class Reports(Endpoint):
    @describe("list_reports", "Daily reports, newest day first", Right.READ_CASH)
    def get(self, query: ReportQuery) -> Page[DailyReport]:
        if query.kind:
            find_kind(self.caller, query.kind, field="kind")
        if query.from_day and query.to_day and query.to_day < query.from_day:
            raise INVALID_FIELD(field="to_day", cause="must not be before from_day")
        wanted = given(kind=query.kind, day__gte=query.from_day, day__lte=query.to_day)
        return self.paged(query, queries.reports_for(self.caller).filter(**wanted), by=["-day", "-id"], show=_show)


class File(Endpoint):
    @describe("download_report", "A report's file; a member's user gets its own rows", Right.READ_CASH)
    def get(self, report_id: Id, query: ReportFileQuery) -> Spreadsheet:
        return files.stored(self.journal, self.caller, report_id, query)


class Remake(Endpoint):
    @describe(
        "remake_report",
        "Make a report again: 201 and a new version, or 200 and the newest if nothing has changed",
        Right.OPERATE,
        answers={200: DailyReport, 201: DailyReport},
    )
    def post(self, report_id: Id) -> Response:
        report, is_new = making.remake(self.journal, actor=self.caller, report_id=report_id)
        return Response(_show(report), 201 if is_new else 200)


class Kinds(Endpoint):
    @describe("list_report_kinds", "The kinds, and your subscriptions", Right.READ_CASH)
    def get(self) -> Page[ReportKind]:
        own = queries.subscribed_kinds(self.caller)
        return Page([_show_kind(k, is_subscribed=k.name in own) for k in kinds_for(self.caller).values()])


class Provisional(Endpoint):
    @describe("download_provisional_report", "Today so far", Right.READ_CASH)
    def get(self, kind: Label, query: ReportFileQuery) -> Spreadsheet:
        return files.provisional(self.journal, self.caller, kind, query)


class OwnSubscription(Endpoint):
    @describe("subscribe_to_report", "Hear of each new one", Right.READ_CASH)
    def put(self, kind: Label) -> ReportKind:
        return self._set(kind, is_wanted=True)

    @describe("unsubscribe_from_report", "Hear no more", Right.READ_CASH)
    def delete(self, kind: Label) -> ReportKind:
        return self._set(kind, is_wanted=False)

    def _set(self, name: str, *, is_wanted: bool) -> ReportKind:
        kind = find_kind(self.caller, name)
        self.run(set_subscription, actor=self.caller, kind=kind, is_wanted=is_wanted)
        return _show_kind(kind, is_subscribed=is_wanted)


routes = [
    path("reports/", Reports.as_view()),
    path("reports/<int:report_id>/file/", File.as_view()),
    path("reports/<int:report_id>/remake/", Remake.as_view()),
    path("reports/kinds/", Kinds.as_view()),
    path("reports/kinds/<str:kind>/provisional/file/", Provisional.as_view()),
    path("reports/kinds/<str:kind>/subscription/", OwnSubscription.as_view()),
]
