"""The share of its limit at which a member is warned."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from base.errors import Refusal
from base.services import service
from journal.journal import Journal
from members.access import page
from members.directory import Caller
from members.roles import Right
from risk.actions.cash_limits import WarningShare, set_warning
from risk.cash_warnings import CashWarnings
from webgui.cells import address
from webgui.forms import ActionForm


class WarningForm(ActionForm):
    percent = forms.IntegerField(
        label="Share used, %",
        help_text="From 1 to 100, of the initial limit in each currency. From then on all of your member's users "
        "see a warning in their status bar. If blank, there is no warning.",
        required=False,
        min_value=1,
        max_value=100,
    )


@page(Right.TRADE)
def warning_page(request: HttpRequest, caller: Caller) -> HttpResponse:
    percent = service(Journal).references[CashWarnings].percent.get(caller.member)
    form = WarningForm(request.POST if request.method == "POST" else None, initial={"percent": percent})
    back = address("cash-member", caller.member)
    try:
        if form.is_valid():
            share = form.read(WarningShare)
            set_warning(service(Journal), actor=caller, share=share)
            told = f"is warned once {share.percent}% of a limit is used" if share.percent else "gets no warning"
            messages.success(request, f"{caller.member} {told}.")
            return redirect(back)
    except Refusal as refusal:
        form.refuse(refusal)
    context = {"form": form, "title": "Cash warning", "back": back, "crumbs": [("Cash", back)]}
    return render(request, "webgui/form.html", context)
