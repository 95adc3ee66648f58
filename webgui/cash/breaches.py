"""The pop-up for the recent breaches that a user has not dismissed."""

from datetime import timedelta

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from base.errors import INVALID_FIELD
from base.services import service
from base.wire import whole_number
from journal import audiences
from journal.journal import Journal
from members.access import page
from members.directory import Caller
from members.roles import Right
from messages import notices
from messages.models import Notice
from webgui.cash.models import Dismissal

RECENT = timedelta(days=4)
"""Covers a long weekend."""
MAX_SHOWN = 3


@page(Right.READ_ORDERS)
def panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    if request.method == "POST":
        _dismiss(caller, whole_number(request.POST.get("seq", "")))
    waiting = _waiting(caller)
    shown = list(waiting.order_by("-seq")[:MAX_SHOWN])
    more = waiting.filter(seq__lt=shown[-1].seq).count() if len(shown) == MAX_SHOWN else 0
    return render(request, "cash/breaches.html", {"breaches": shown, "more": more, "count": len(shown) + more})


def _waiting(caller: Caller) -> QuerySet[Notice]:
    kind = notices.BREACH_FOR_MEMBER if caller.member else notices.BREACH_FOR_OPERATORS
    own = Notice.objects.filter(audience=audiences.member(caller.member) if caller.member else audiences.OPERATORS)
    own = own.filter(seq__gt=Dismissal.objects.filter(user=caller.code).values_list("seq", flat=True).first() or 0)
    # Notices are indexed by number and not by time, so this reads only the recent ones.
    old = own.filter(at__lt=service(Journal).clock.now() - RECENT).order_by("-seq").values_list("seq", flat=True)
    return own.filter(seq__gt=old.first() or 0, kind_id=kind.id)


def _dismiss(caller: Caller, seq: int | None) -> None:
    """Up to the one that the user saw, so that a breach which came meanwhile is still shown."""
    if seq is None:
        raise INVALID_FIELD(field="seq", cause="must be the number of a notice")
    with service(Journal).turn():
        if last := _waiting(caller).filter(seq__lte=seq).order_by("seq").last():
            Dismissal(user_id=caller.code, seq=last.seq).save()
