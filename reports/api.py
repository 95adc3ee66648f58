"""The REST routes under `reports/`."""

from datetime import date, datetime
from typing import Annotated, Any

import msgspec
from django.http import HttpResponse
from django.urls import path
from rest_framework.request import Request
from rest_framework.response import Response

from base.errors import INVALID_FIELD
from base.openapi import FILE, describe
from base.rest import Page, PageQuery, given, paged, query_of
from base.services import service
from base.wire import Id, Label
from journal.journal import Journal
from members.access import Endpoint
from members.roles import Right
from reports import files, making, queries
from reports.files import ReportFileQuery
from reports.kind import Kind
from reports.kinds import find_kind, kinds_for
from reports.subscriptions import set_subscription

TAG = "Reports"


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


def _show_kind(kind: Kind, *, is_subscribed: bool) -> ReportKind:
    return ReportKind(kind.name, kind.label, kind.about, True, is_subscribed)


class Reports(Endpoint):
    rights = {"GET": Right.READ_CASH}

    @describe(
        "list_reports", "Daily reports, newest day first", tag=TAG, query=ReportQuery, answers={200: Page[DailyReport]}
    )
    def get(self, request: Request) -> Response:
        query = query_of(request, ReportQuery)
        if query.kind:
            find_kind(self.caller, query.kind, field="kind")
        if query.from_day and query.to_day and query.to_day < query.from_day:
            raise INVALID_FIELD(field="to_day", cause="must not be before from_day")
        wanted = given(kind=query.kind, day__gte=query.from_day, day__lte=query.to_day)
        return paged(request, query, queries.reports_for(self.caller).filter(**wanted), by=["-day", "-id"], show=_show)


class File(Endpoint):
    rights = {"GET": Right.READ_CASH}

    @describe(
        "download_report",
        "A report's file; a member's user gets its own rows",
        tag=TAG,
        path={"report_id": Id},
        query=ReportFileQuery,
        answers={200: FILE},
    )
    def get(self, request: Request, report_id: int) -> HttpResponse:
        return files.stored(service(Journal), self.caller, report_id, query_of(request, ReportFileQuery))


class Remake(Endpoint):
    rights = {"POST": Right.OPERATE}

    @describe(
        "remake_report",
        "Make a report again: 201 and a new version, or 200 and the newest if nothing has changed",
        tag=TAG,
        path={"report_id": Id},
        answers={200: DailyReport, 201: DailyReport},
    )
    def post(self, request: Request, report_id: int) -> Response:
        report, is_new = making.remake(service(Journal), actor=self.caller, report_id=report_id)
        return Response(_show(report), 201 if is_new else 200)


class Kinds(Endpoint):
    rights = {"GET": Right.READ_CASH}

    @describe("list_report_kinds", "The kinds, and your subscriptions", tag=TAG, answers={200: Page[ReportKind]})
    def get(self, request: Request) -> Response:
        own = queries.subscribed_kinds(self.caller)
        return Response(Page([_show_kind(k, is_subscribed=k.name in own) for k in kinds_for(self.caller).values()]))


class Provisional(Endpoint):
    rights = {"GET": Right.READ_CASH}

    @describe(
        "download_provisional_report",
        "Today so far",
        tag=TAG,
        path={"kind": Label},
        query=ReportFileQuery,
        answers={200: FILE},
    )
    def get(self, request: Request, kind: str) -> HttpResponse:
        return files.provisional(service(Journal), self.caller, kind, query_of(request, ReportFileQuery))


class OwnSubscription(Endpoint):
    rights = {"PUT": Right.READ_CASH, "DELETE": Right.READ_CASH}

    @describe("subscribe_to_report", "Hear of each new one", tag=TAG, path={"kind": Label}, answers={200: ReportKind})
    def put(self, request: Request, kind: str) -> Response:
        return self._set(kind, is_wanted=True)

    @describe("unsubscribe_from_report", "Hear no more", tag=TAG, path={"kind": Label}, answers={200: ReportKind})
    def delete(self, request: Request, kind: str) -> Response:
        return self._set(kind, is_wanted=False)

    def _set(self, name: str, *, is_wanted: bool) -> Response:
        kind = find_kind(self.caller, name)
        with service(Journal).turn() as turn:
            set_subscription(turn, actor=self.caller, kind=kind, is_wanted=is_wanted)
        return Response(_show_kind(kind, is_subscribed=is_wanted))


routes = [
    path("reports/", Reports.as_view()),
    path("reports/<int:report_id>/file/", File.as_view()),
    path("reports/<int:report_id>/remake/", Remake.as_view()),
    path("reports/kinds/", Kinds.as_view()),
    path("reports/kinds/<str:kind>/provisional/file/", Provisional.as_view()),
    path("reports/kinds/<str:kind>/subscription/", OwnSubscription.as_view()),
]
