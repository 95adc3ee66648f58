"""The live monitor: every member for an operator, and one member with its charts."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from django.db.models import Case, QuerySet, When
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render

from base.clock import from_ms, to_ms
from base.services import service
from base.wire import CODE
from journal.journal import Journal
from members.access import page
from members.directory import Caller
from members.models import NOT_DELETED, Member
from members.roles import Right
from throttling.gate import Gate
from throttling.models import StatusChange
from throttling.rule import SECOND, Rule, Status
from throttling.shapes import RuleStatus
from throttling.simulation import load_steps
from throttling.throttle import RULE_NAMES
from webgui import cells, filters
from webgui.cells import Button, address
from webgui.lists import Column, ListPage
from webgui.throttling.chart import Chart
from webgui.throttling.monitor_cells import badge, countdown, gauge

SPANS = {"5": "5 minutes", "15": "15 minutes", "60": "1 hour"}
MAX_CHANGES_DRAWN = 2_000
MAX_CHANGES_LISTED = 20
WORST_FIRST = sorted(Status, reverse=True)


def _of_rule(name: str, field: str) -> Callable[[Any], object]:
    return lambda member: getattr(getattr(member.throttling, name), field, None)


def _rule_columns(name: str) -> list[Column]:
    label = f"{name.capitalize()} load / L1 / L2"
    return [
        Column(
            f"{name}_load", label, lambda m: gauge(getattr(m.throttling, name)), _of_rule(name, "load"), style="num"
        ),
        *(Column(f"{name}_{field}", "", value=_of_rule(name, field)) for field in ("l1", "l2", "status")),
    ]


class Monitor(ListPage):
    name = "throttling"
    title = "Throttling"
    right = Right.READ_ORDERS
    default_sort = "status"
    empty = "Members appear here as soon as they exist."
    live = "throttling reference"
    every = "2s"
    needs_memory = True
    template = "throttling/monitor.html"

    class Filters(filters.Filters):
        search = filters.search("code", "name")
        status = filters.Choice(
            "Status", lambda: [(s.name, s.name.replace("_", " ").capitalize()) for s in WORST_FIRST], method="having"
        )

        def having(self, rows: QuerySet[Any], _: str, wanted: str) -> QuerySet[Any]:
            return rows.filter(rank__in=[rank for rank, status in enumerate(WORST_FIRST) if status.name == wanted])

    def respond(self, request: HttpRequest, caller: Caller, /, **context: object) -> HttpResponse:
        if caller.member:
            return _member_page(request, caller, caller.member)
        return super().respond(request, caller, **context)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        """Statuses are the gate's, so the database is told them in order to sort and filter."""
        members = Member.objects.filter(NOT_DELETED)
        loads = service(Gate).loads(members.values_list("code", flat=True))
        ranks = [
            When(code__in=[code for code, load in loads.items() if load.status == status.name], then=rank)
            for rank, status in enumerate(WORST_FIRST[:-1])
        ]
        return members.annotate(rank=Case(*ranks, default=len(ranks)))

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        members = list(rows)
        loads = service(Gate).loads(member.code for member in members)
        for member in members:
            member.throttling = loads[member.code]
        return members

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("code", "Member", lambda m: cells.link("throttling/members", m.code), sort="code", style="key"),
            Column("name", "Name", sort="name", style="clip minor"),
            Column("status", "Status", lambda m: badge(m.throttling.status), lambda m: m.throttling.status, "rank"),
            *(column for name in RULE_NAMES for column in _rule_columns(name)),
            Column(
                "until",
                "Countdown",
                lambda m: countdown(m.throttling.status, m.throttling.until),
                lambda m: m.throttling.until,
                style="countdown",
            ),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        return [
            Button("Rules", "/throttling/rules/"),
            Button("Settings", "/throttling/settings/"),
            Button("Report", "/throttling/report/"),
            Button("Simulator", address("throttling-simulator")),
        ]


def visible_member(caller: Caller, code: str) -> Member:
    """Another member is as unknown to a trader as one that does not exist."""
    if caller.sees(code) and CODE.fullmatch(code) and (member := Member.objects.filter(NOT_DELETED, code=code).first()):
        return member
    raise Http404


@page(Right.READ_ORDERS)
def mode_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    return render(request, "throttling/pass_through.html")


@page(Right.READ_ORDERS)
def banner_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    return render(request, "throttling/banner.html")


def _member_page(request: HttpRequest, caller: Caller, /, code: str) -> HttpResponse:
    member, gate = visible_member(caller, code), service(Gate)
    span = next((span for span in SPANS if span == request.GET.get("minutes")), "5")
    status, buckets, now = gate.loads([code])[code], gate.buckets(code), to_ms(service(Journal).clock.now())
    rules: dict[str, RuleStatus] = {name: rule for name in RULE_NAMES if (rule := getattr(status, name))}
    changes = list(StatusChange.objects.filter(member=code).order_by("-id")[:MAX_CHANGES_LISTED])
    context = {
        "member": member,
        "status": status,
        "countdown": countdown(status.status, status.until),
        "rules": [
            (
                name,
                rule,
                gauge(rule),
                countdown(rule.status, rule.until),
                _window(name, rule, buckets.get(name, []), now),
            )
            for name, rule in rules.items()
        ],
        "history": _history(code, now, int(span), rules),
        "spans": [(minutes, label, minutes == span) for minutes, label in SPANS.items()],
        "changes": changes,
        "crumbs": [] if caller.member else [("Throttling", address("throttling"))],
        "buttons": [
            *([Button("Edit the rules", f"/throttling/rules/{code}/edit/")] if caller.may(Right.OPERATE) else []),
            *([Button("Actions on restriction", "/throttling/actions/")] if caller.may(Right.TRADE) else []),
            Button("Simulator", address("throttling-simulator", member=code)),
        ],
    }
    is_panel = "HX-Request" in request.headers
    return render(request, "throttling/member_panel.html" if is_panel else "throttling/member.html", context)


member_page = page(Right.READ_ORDERS)(_member_page)


def _window(name: str, status: RuleStatus, buckets: list[tuple[int, int]], now: int) -> str:
    rule = Rule(**{field: getattr(status, field) for field in Rule.__dataclass_fields__})
    size = rule.bucket * SECOND
    end = now - now % size + size
    return Chart(
        title=f"The buckets in the window of the {name} rule, which add up to a load of {status.load:,}",
        start=end - rule.window * SECOND,
        end=end,
        bars=buckets,
        bar_seconds=rule.bucket,
        loads=[step for step in load_steps(rule, buckets) if step[0] < end],
        load_label="Their running sum, which ends at the load",
        rule=rule,
        plot_height=110,
    ).svg()


def _history(code: str, now: int, minutes: int, rules: Collection[str]) -> str:
    end = now - now % SECOND + SECOND
    start = end - minutes * 60 * SECOND
    rows = StatusChange.objects.filter(member=code).order_by("-id")
    rows_of = rows.values_list("at", "status", "short_status", "long_status")
    within = list(rows_of.filter(at__gte=from_ms(start))[:MAX_CHANGES_DRAWN])
    if len(within) == MAX_CHANGES_DRAWN:  # What came before them is not known here, so it is not drawn.
        start = min(to_ms(within[-1][0]), end - SECOND)
    changes = sorted([*rows_of.filter(at__lt=from_ms(start))[:1], *reversed(within)], key=lambda change: change[0])
    return Chart(
        title=f"OMTs in each second, and the statuses, over the last {minutes} minutes",
        start=start,
        end=end,
        bars=[second for second in service(Gate).recent_load(code) if second[0] >= start],
        bar_seconds=1,
        lanes={
            label: [(to_ms(at), Status[statuses[n]]) for at, *statuses in changes]
            for n, label in enumerate(("Member", "Short rule", "Long rule"))
            if n == 0 or RULE_NAMES[n - 1] in rules
        },
        plot_height=90,
    ).svg()
