"""The Reports page offers the daily reports and subscriptions to them, and links to every other report."""

from typing import Any

from django.contrib import messages
from django.db.models import QuerySet, Value
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.views.decorators.http import require_POST, require_safe

from base.sheets.writer import CONTENT_TYPES
from base.wire import Input, parse_query
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from reference.kinds import MEMBERS
from reports import files, making, queries
from reports.kinds import KINDS, find_kind, kinds_for
from reports.subscriptions import set_subscription
from webgui.common import filters
from webgui.common.action_pages import ConfirmationPage, OwnTurn
from webgui.common.cells import Button, address, badge, buttons
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at, page_at

OTHER_REPORTS = [  # Each entry has a label, a description, a route's name and the right that it needs.
    ("Throttling report", "Every change of a throttling status.", "throttling-report", Right.SUPERVISE),
    ("Trades", "Filter the list, and export it.", "trades", Right.READ_TRADES),
    ("Orders", "Filter the list, and export it.", "orders", Right.READ_ORDERS),
    ("Auction results", "Each session's prices, executions and payments.", "auction-results-list", Right.READ_TRADES),
    ("Audit trail", "Who changed what, and when.", "audit", Right.SUPERVISE),
]


class SubscriptionChoice(Input, frozen=True):
    is_wanted: bool


class ReportFilters(filters.Filters):
    private = ("member",)
    kind = filters.Choice("Kind", lambda: [(kind.name, kind.label) for kind in KINDS.values()])
    from_day = filters.Day("day", "gte", label="From")
    to_day = filters.Day("day", "lte", label="To")
    member = filters.Choice(
        "Files for member",
        lambda: filters.keys_of(MEMBERS),
        method=lambda rows, _, member: rows.annotate(for_member=Value(member)),
    )


@list_at("reports/", menu=("Records", 40, "Reports"))
class Reports(ListPage):
    name = "reports"
    title = "Reports"
    right = Right.READ_CASH
    Filters = ReportFilters
    default_sort = "-day"
    empty = "The first report is made after today's limit reset."
    live = "message"
    every = "30s"
    template = "reports/list.html"

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.reports_for(caller)

    def columns(self, caller: Caller) -> list[Column]:
        def offered(row: Any) -> SafeString:
            may_remake = caller.may(Right.OPERATE) and making.can_be_made(KINDS[row.kind], row.day, self.now)
            again = [Button("Make again", address("reports-remake", row.id))] * (may_remake and not row.is_superseded)
            return buttons([*again, *_downloads("reports-file", row.id, getattr(row, "for_member", ""))])

        return [
            Column("id", ""),
            Column("day", "Day", value=lambda row: str(row.day), sort="day"),
            Column("kind", "Report", lambda row: KINDS[row.kind].label, sort="kind"),
            Column("version", "Version", _version, style="num"),
            Column("made_at", "Made", sort="made_at"),
            Column("", "Download", offered, style="actions"),
        ]

    def respond(self, request: PageRequest, caller: Caller, /, **context: object) -> HttpResponse:
        own, member = queries.subscribed_kinds(caller), "" if caller.member else request.GET.get("member", "")
        kinds = [
            (kind, kind.name in own, _downloads("reports-provisional", kind.name, member))
            for kind in kinds_for(caller).values()
        ]
        others = [(label, about, address(name)) for label, about, name, right in OTHER_REPORTS if caller.may(right)]
        return super().respond(request, caller, kinds=kinds, others=others, **context)


def _downloads(route: str, key: object, member: str) -> list[Button]:
    return [Button(name.upper(), address(route, key, type=name, member=member)) for name in CONTENT_TYPES]


def _version(row: Any) -> object:
    return format_html("{} {}", badge("superseded"), row.version) if row.is_superseded else row.version


@page_at("reports/<int:report_id>/file/", Right.READ_CASH, name="reports-file", wrapper=require_safe)
def download(request: PageRequest, caller: Caller, report_id: int) -> HttpResponse:
    return files.stored(request.journal, caller, report_id, parse_query(request.GET.dict(), files.ReportFileQuery))


@page_at(
    "reports/kinds/<str:kind>/provisional/file/", Right.READ_CASH, name="reports-provisional", wrapper=require_safe
)
def provisional(request: PageRequest, caller: Caller, kind: str) -> HttpResponse:
    return files.provisional(request.journal, caller, kind, parse_query(request.GET.dict(), files.ReportFileQuery))


@page_at("reports/kinds/<str:kind>/subscription/", Right.READ_CASH, name="reports-subscription", wrapper=require_POST)
def subscription(request: PageRequest, caller: Caller, kind: str) -> HttpResponse:
    found = find_kind(caller, kind)
    is_wanted = parse_query({"is_wanted": str(request.POST.get("is_wanted", ""))}, SubscriptionChoice).is_wanted
    with request.journal.turn() as turn:
        set_subscription(turn, actor=caller, kind=found, is_wanted=is_wanted)
    messages.success(request, f"You are {'now' if is_wanted else 'no longer'} subscribed to the {found.title}.")
    return redirect("reports")


@page_at("reports/<int:report_id>/remake/", Right.OPERATE, name="reports-remake")
def remake(request: PageRequest, caller: Caller, report_id: int) -> HttpResponse:
    def consequences() -> list[str]:
        making.check_remake(kind, report.day, request.now)
        return [
            "If anything in it has changed, this adds a version, and subscribers are told.",
            "Earlier versions stay in the list, marked as superseded.",
        ]

    def action() -> str:
        newest, is_new = making.remake(request.journal, actor=caller, report_id=report_id)
        return f"Version {newest.version} of {name} {'was made' if is_new else 'is still right, so none was added'}."

    report = queries.find_report(caller, report_id)
    kind, crumbs = KINDS[report.kind], [("Reports", address("reports"))]
    name = f"the {kind.title} of {report.day}"
    return ConfirmationPage(
        request, f"Make {name} again", crumbs, "Make again", consequences, record=None, style="btn-primary"
    ).respond(OwnTurn(action), lambda message: message)
