"""This page shows which of a member's limits applies on which day."""

from django.http import HttpResponse
from django.shortcuts import render

from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from risk import queries
from risk.policy import RiskPolicy
from webgui.common.routes import page_at
from webgui.risk.cash import chart, parts


@page_at("cash/members/<str:code>/timeline/", Right.READ_CASH, name="cash-timeline")
def timeline_page(request: PageRequest, caller: Caller, code: str) -> HttpResponse:
    with request.journal.reading() as references:
        key, context = parts.account_page(request, caller, references, code)
        if key:
            policy = references[RiskPolicy]
            limits = queries.limits_seen_by(caller.visible.narrowed(code)).order_by("valid_from", "id")
            periods = queries.timeline(policy, key, now=request.now)
            own = [limit for limit in limits if limit.currency == key[1]]
            context |= {
                "chart": chart.svg(periods, own, currency=key[1], reset_at=policy.next_reset_at) if own else None,
                "periods": list(zip(periods, [*(period.starts_at for period in periods[1:]), None], strict=True)),
                "held": [(sum(row.kind == kind for row in limits), n, kind) for kind, n in policy.max_limits.items()],
            }
    return render(request, "risk/cash/timeline.html", context)
