"""A pop-up shows the recent breaches that a user has not dismissed."""

from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import render

from base.errors import INVALID_FIELD
from base.wire import whole_number
from journal import audiences
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from messages import notices
from messages.models import Notice
from risk.queries import cash_currencies
from webgui.common.cells import address
from webgui.common.routes import page_at
from webgui.risk.cash.models import Dismissal

RECENT = timedelta(days=4)
"""This covers a long weekend."""
MAX_SHOWN = 3


@page_at("cash/breaches/", Right.READ_ORDERS, name="cash-breaches")
def panel(request: PageRequest, caller: Caller) -> HttpResponse:
    if request.method == "POST":
        _dismiss(request, whole_number(request.POST.get("seq", "")))
    waiting, currencies = _waiting(caller, request.now), cash_currencies(request.references)
    shown = list(waiting.order_by("-seq")[:MAX_SHOWN])
    more = waiting.filter(seq__lt=shown[-1].seq).count() if len(shown) == MAX_SHOWN else 0
    context = {"breaches": shown, "lines": [(notice, _cash_page(notice, currencies)) for notice in shown]}
    return render(request, "risk/cash/breaches.html", context | {"more": more, "count": len(shown) + more})


def _cash_page(notice: Notice, currencies: list[str]) -> str:
    """Give the address of the account that was breached. A stored notice has its currency only in its text."""
    currency = next((code for code in currencies if f" {code} orders " in notice.text), None)
    return address("cash-member", notice.member, currency=currency)


def _waiting(caller: Caller, now: datetime) -> QuerySet[Notice]:
    kind = notices.BREACH_FOR_OPERATORS if caller.visible.is_all else notices.BREACH_FOR_MEMBER
    addressed = [audiences.OPERATORS] if caller.visible.is_all else caller.visible.audiences
    own = Notice.objects.filter(audience__in=addressed)
    own = own.filter(seq__gt=Dismissal.objects.filter(user=caller.code).values_list("seq", flat=True).first() or 0)
    # Notices are indexed by number and not by time, so this reads only the recent ones.
    old = own.filter(at__lt=now - RECENT).order_by("-seq").values_list("seq", flat=True)
    return own.filter(seq__gt=old.first() or 0, kind_id=kind.id)


def _dismiss(request: PageRequest, seq: int | None) -> None:
    """Dismiss up to the notice that the user saw, so that a breach which came meanwhile is still shown."""
    if seq is None:
        raise INVALID_FIELD(field="seq", cause="must be the number of a notice")
    with request.journal.turn():
        if last := _waiting(request.caller, request.now).filter(seq__lte=seq).order_by("seq").last():
            Dismissal(user_id=request.caller.code, seq=last.seq).save()
