"""Which of a member's limits applies on which day."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from base.services import service
from journal.journal import Journal
from members.access import page
from members.directory import Caller
from members.roles import Right
from risk import queries
from risk.policy import RiskPolicy
from webgui.cash import chart, parts


@page(Right.READ_CASH)
def timeline_page(request: HttpRequest, caller: Caller, code: str) -> HttpResponse:
    journal = service(Journal)
    with journal.reading() as references:
        key, context = parts.account_page(request, caller, references, code)
        if key:
            policy, limits = references[RiskPolicy], list(queries.limits_seen_by(code).order_by("valid_from", "id"))
            periods = queries.timeline(policy, key, now=journal.clock.now())
            own = [limit for limit in limits if limit.currency == key[1]]
            context |= {
                "chart": chart.svg(periods, own, currency=key[1], reset_at=policy.next_reset_at) if own else None,
                "periods": list(zip(periods, [*(period.starts_at for period in periods[1:]), None], strict=True)),
                "held": [(sum(row.kind == kind for row in limits), n, kind) for kind, n in policy.max_limits.items()],
            }
    return render(request, "cash/timeline.html", context)
