"""This page sets the share of its limit at which a member is warned."""

from django.http import HttpResponse

from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from risk.actions.cash_limits import WarningShare, set_warning
from risk.cash_warnings import CashWarnings
from webgui.common.action_pages import FormPage, OwnTurn
from webgui.common.cells import address
from webgui.common.fields import WholeNumberField
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.routes import page_at


class WarningForm(ActionForm):
    percent = WholeNumberField(
        label="Share used, %",
        help_text="From 1 to 100, of the initial limit in each currency. From then on all of your member's users "
        "see a warning in their status bar. If blank, there is no warning.",
        required=False,
        min_value=1,
        max_value=100,
    )


@page_at("cash/warning/", Right.TRADE, name="cash-warning")
def warning_page(request: PageRequest, caller: Caller) -> HttpResponse:
    def save() -> str:
        share = form.read(WarningShare)
        set_warning(journal, actor=caller, share=share, check=form.check_revision)
        return f"is warned once {share.percent}% of a limit is used" if share.percent else "gets no warning"

    journal = request.journal
    shown = ShownRecord("the cash warning", lambda: journal.references[CashWarnings].percent.get(caller.member))
    form = WarningForm(request.POST if request.method == "POST" else None, initial={"percent": shown.value})
    crumbs = [("Cash", address("cash-member", caller.member, currency=request.GET.get("currency")))]
    editor = FormPage(request, "Cash warning", crumbs, form, record=shown)
    return editor.respond(OwnTurn(save), lambda effect: f"{caller.member} {effect}.")
