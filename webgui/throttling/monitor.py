"""The live monitor: every member for an operator, and one member with its charts."""

from collections.abc import Callable, Collection
from typing import Any

from django.db.models import Case, Exists, F, OuterRef, QuerySet, When
from django.http import Http404, HttpResponse, QueryDict
from django.shortcuts import render
from django.utils.html import format_html

from base.clock import from_ms, to_ms
from base.services import service
from base.wire import CODE
from members.access import PageRequest
from members.directory import Caller
from members.models import NOT_DELETED, Member, State, User
from members.roles import Right
from throttling.gate.gate import Gate
from throttling.models import StatusChange
from throttling.rule import SECOND, Rule, Status
from throttling.schemas import RuleStatus
from throttling.simulator.simulation import load_steps
from throttling.throttle import RULE_NAMES
from webgui.common import cells, filters
from webgui.common.cells import Button, address
from webgui.common.lists import Column, ListPage
from webgui.common.routes import add_template, list_at, page_at
from webgui.throttling.chart import Chart
from webgui.throttling.monitor_cells import (
    badge,
    countdown,
    gauge,
    paused_rules,
    rules_shown,
    suspended_users,
    suspension_badge,
)

SPANS = {"5": "5 minutes", "15": "15 minutes", "60": "1 hour"}
MAX_CHANGES_DRAWN = 2_000
MAX_CHANGES_LISTED = 20
WORST_FIRST = sorted(Status, reverse=True)


def _of_rule(name: str, field: str) -> Callable[[Any], object]:
    return lambda member: getattr(member.rules_shown[name], field, None)


def _rule_columns(name: str) -> list[Column]:
    label = f"{name.capitalize()} load / L1 / L2"
    return [
        Column(f"{name}_load", label, lambda m: gauge(m.rules_shown[name]), _of_rule(name, "load"), style="num"),
        *(Column(f"{name}_{field}", "", value=_of_rule(name, field)) for field in ("l1", "l2", "status")),
    ]


def _status(member: Any) -> object:
    return format_html("{} {}", badge(member.throttling.status), suspension_badge(member.suspended_users))


@list_at("throttling/", menu=("Daily work", 90, "Throttling"))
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

    def respond(self, request: PageRequest, caller: Caller, /, **context: object) -> HttpResponse:
        if caller.member:
            return member_page(request, caller, caller.member)
        return super().respond(request, caller, **context)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        """Statuses are the gate's, so the database is told them in order to sort and filter."""
        members = Member.objects.filter(NOT_DELETED, caller.visible.condition("code"))
        loads = service(Gate).loads(members.values_list("code", flat=True))
        ranks = [
            When(code__in=[code for code, load in loads.items() if load.status == status.name], then=rank)
            for rank, status in enumerate(WORST_FIRST[:-1])
        ]
        has_suspended = Exists(User.objects.filter(member=OuterRef("code"), state=State.SUSPENDED))
        ranked = members.annotate(rank=Case(*ranks, default=len(ranks)))
        return ranked.annotate(urgency=F("rank") * 2 + Case(When(has_suspended, then=0), default=1))

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        members = list(rows)
        loads = service(Gate).loads(member.code for member in members)
        suspended = suspended_users(loads)
        for member in members:
            member.throttling = loads[member.code]
            member.rules_shown = rules_shown(member.throttling)
            member.suspended_users = suspended.get(member.code, [])
        return members

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("code", "Member", lambda m: cells.link("throttling/members", m.code), sort="code", style="key"),
            Column("name", "Name", sort="name", style="clip minor"),
            Column("status", "Status", _status, lambda m: m.throttling.status, "urgency", "badges"),
            *(column for name in RULE_NAMES for column in _rule_columns(name)),
            Column(
                "until",
                "Countdown",
                lambda m: countdown(m.throttling.status, m.throttling.until),
                lambda m: m.throttling.until,
                style="countdown",
            ),
            Column("suspended_users", "", value=lambda m: " ".join(m.suspended_users)),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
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


@page_at("throttling/members/<str:code>/", Right.READ_ORDERS, name="throttling-member")
def member_page(request: PageRequest, caller: Caller, code: str) -> HttpResponse:
    member, gate = visible_member(caller, code), service(Gate)
    span = next((span for span in SPANS if span == request.GET.get("minutes")), "5")
    status, buckets, now = gate.loads([code])[code], gate.buckets(code), to_ms(request.now)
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
        "paused_rules": paused_rules(status),
        "suspended_users": suspended_users([code]).get(code, []),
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


add_template("throttling/mode/", Right.READ_ORDERS, "throttling/pass_through.html", name="throttling-mode")
add_template("throttling/banner/", Right.READ_ORDERS, "throttling/banner.html", name="throttling-banner")
