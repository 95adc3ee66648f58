"""The Reports page: the daily reports, subscriptions to them, and the way to every other report."""

from collections.abc import Sequence
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet, Value
from django.forms import DateInput
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect
from django.urls import path
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.views.decorators.http import require_POST, require_safe
from django_filters import DateFilter

from base.errors import Refusal
from base.services import service
from base.sheets.writer import CONTENT_TYPES
from base.wire import Input, parse_query
from journal.journal import Journal
from members.access import page
from members.directory import Caller
from members.roles import Right
from reference.kinds import MEMBERS
from reports import files, making, queries
from reports.kinds import KINDS, find_kind, kinds_for
from reports.subscriptions import set_subscription
from webgui import filters
from webgui.cells import Button, address, badge, buttons
from webgui.confirmation import ConfirmationForm, confirm
from webgui.lists import Column, ListPage

OTHER_REPORTS = [  # Each a label, what it holds, an address's name, and the right that it takes.
    ("Throttling report", "Every change of a throttling status.", "throttling-report", Right.SUPERVISE),
    ("Trades", "Filter the list, and export it.", "trades", Right.READ_TRADES),
    ("Orders", "Filter the list, and export it.", "orders", Right.READ_ORDERS),
    ("Auction results", "Each session's prices, executions and payments.", "auction-results-list", Right.READ_TRADES),
    ("Audit trail", "Who changed what, and when.", "audit", Right.SUPERVISE),
]


class Wish(Input, frozen=True):
    is_wanted: bool


class ReportFilters(filters.Filters):
    private = ("member",)
    kind = filters.Choice("Kind", lambda: [(kind.name, kind.label) for kind in KINDS.values()])
    from_day = DateFilter("day", "gte", label="From", widget=DateInput({"type": "date"}))
    to_day = DateFilter("day", "lte", label="To", widget=DateInput({"type": "date"}))
    member = filters.Choice(
        "Files for member",
        lambda: filters.keys_of(MEMBERS),
        method=lambda rows, _, member: rows.annotate(for_member=Value(member)),
    )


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

    def columns(self, caller: Caller) -> Sequence[Column]:
        now = service(Journal).clock.now()

        def offered(row: Any) -> SafeString:
            may_remake = caller.may(Right.OPERATE) and making.can_be_made(KINDS[row.kind], row.day, now)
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

    def respond(self, request: HttpRequest, caller: Caller, /, **context: object) -> HttpResponse:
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


def _file_query(request: HttpRequest) -> files.ReportFileQuery:
    return parse_query({name: str(request.GET[name]) for name in request.GET}, files.ReportFileQuery)


@require_safe
@page(Right.READ_CASH)
def download(request: HttpRequest, caller: Caller, report_id: int) -> HttpResponse:
    return files.stored(service(Journal), caller, report_id, _file_query(request))


@require_safe
@page(Right.READ_CASH)
def provisional(request: HttpRequest, caller: Caller, kind: str) -> HttpResponse:
    return files.provisional(service(Journal), caller, kind, _file_query(request))


@require_POST
@page(Right.READ_CASH)
def subscription(request: HttpRequest, caller: Caller, kind: str) -> HttpResponse:
    found = find_kind(caller, kind)
    is_wanted = parse_query({"is_wanted": str(request.POST.get("is_wanted", ""))}, Wish).is_wanted
    with service(Journal).turn() as turn:
        set_subscription(turn, actor=caller, kind=found, is_wanted=is_wanted)
    messages.success(request, f"You are {'now' if is_wanted else 'no longer'} subscribed to the {found.title}.")
    return redirect("reports")


@page(Right.OPERATE)
def remake(request: HttpRequest, caller: Caller, report_id: int) -> HttpResponse:
    journal, report, form = service(Journal), queries.find_report(caller, report_id), ConfirmationForm(request)
    kind, back = KINDS[report.kind], address("reports")
    if form.is_valid():
        try:
            newest, is_new = making.remake(journal, actor=caller, report_id=report_id)
        except Refusal as refusal:
            form.refuse(refusal)
        else:
            outcome = "was made" if is_new else "is still right, so none was added"
            messages.success(request, f"Version {newest.version} of the {kind.title} of {report.day} {outcome}.")
            return redirect(back)

    def rehearse() -> list[str]:
        making.check_remake(kind, report.day, journal.clock.now())
        return [
            "If anything in it has changed, this adds a version, and subscribers are told.",
            "Earlier versions stay in the list, marked as superseded.",
        ]

    title, verb = f"Make the {kind.title} of {report.day} again", Button("Make again", back, "btn-primary")
    return confirm(request, form, title=title, verb=verb, rehearse=rehearse, crumbs=[("Reports", back)])


routes = [
    path("reports/", Reports().view(), name="reports"),
    path("reports/<int:report_id>/file/", download, name="reports-file"),
    path("reports/<int:report_id>/remake/", remake, name="reports-remake"),
    path("reports/kinds/<str:kind>/provisional/file/", provisional, name="reports-provisional"),
    path("reports/kinds/<str:kind>/subscription/", subscription, name="reports-subscription"),
]
