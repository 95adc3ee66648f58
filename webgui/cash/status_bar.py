"""A member's current limits, at the foot of each of its users' pages."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from base.services import service
from journal.journal import Journal
from markets.listing import Listing
from members.access import page
from members.directory import Caller
from members.roles import Right
from risk.cash_warnings import CashWarnings
from risk.queries import balances
from webgui.cash import parts
from webgui.cells import exact_cash


def current_limits(member: str | None) -> list[tuple[str, str, str]]:
    """Each a currency, the amount and its mark."""
    if not member:
        return []
    references = service(Journal).references
    held, percent = balances([member], references[Listing].currencies), references[CashWarnings].percent
    return [(currency, exact_cash(b.current), parts.mark(b, percent.get(member))) for (_, currency), b in held.items()]


@page(Right.READ_CASH)
def panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    return render(request, "cash/status_bar.html")
