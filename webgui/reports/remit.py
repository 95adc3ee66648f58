"""The REMIT page chooses a trading day, says what its file lacks, and offers it."""

from typing import cast

from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from base.clock import trading_day
from base.day_in_path import day_in_path
from base.errors import Refusal
from base.wire import parse_query
from members.access import PageRequest
from members.directory import Caller
from members.models import Member
from members.roles import Right
from reports.remit import file
from reports.remit.schemas import RemitQuery
from reports.remit.scope import Scope
from webgui.common.cells import address
from webgui.common.fields import DayField, choice
from webgui.common.routes import page_at


class Chooser(forms.Form):
    day = DayField(label="Trading day")

    def __init__(self, data: dict[str, str], caller: Caller) -> None:
        super().__init__(data)
        if not caller.visible.only:
            codes = Member.objects.filter(caller.visible.condition("code")).order_by("code")
            offered = [("", "All members"), *codes.values_list("code", "code")]
            self.fields["member"] = choice("Member", offered, required=False)


@page_at("remit/", Right.READ_ORDERS, name="remit", menu=("After the trade", 60, "REMIT"), wrapper=require_safe)
def remit(request: PageRequest, caller: Caller) -> HttpResponse:
    asked = {name: text for name, text in request.GET.dict().items() if text}
    form = Chooser({"day": str(trading_day(request.now))} | asked, caller)
    context: dict[str, object] = {"title": "REMIT", "form": form}
    if form.is_valid():
        day, member = form.cleaned_data["day"], form.cleaned_data.get("member")
        try:
            summary = Scope.of(caller, day, member, now=request.now).summary()
        except Refusal as refusal:
            form.add_error(refusal.field, refusal.message)
        else:
            # With the day in its query too, `shell.js` holds the link back while another day is typed but not shown.
            context |= {"summary": summary, "download": address("remit-file", day, member=member, day=day)}
    return render(request, "reports/remit.html", context)


@page_at("remit/<str:day>/file/", Right.READ_ORDERS, name="remit-file", wrapper=require_safe)
def download(request: PageRequest, caller: Caller, day: str) -> HttpResponse:
    scope = Scope.of(caller, day_in_path(day), parse_query(request.GET.dict(), RemitQuery).member, now=request.now)
    return cast(HttpResponse, file.download(request, scope))  # The guard of a page only adds headers to an answer.
