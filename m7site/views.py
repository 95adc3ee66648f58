"""The pages that span apps: the operator's dashboard and the message panel."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from base.services import service
from journal.journal import Journal
from markets.listing import Listing
from members.access import page
from members.directory import Caller
from members.models import Member
from members.roles import Right
from messages.queries import notices_for
from risk.queries import balances
from throttling.gate import Gate
from trading.queries import trades_seen_by

PANEL_ROWS = 30
MAX_MEMBERS_SHOWN = 200


@page(Right.READ_MARKET)
def home(request: HttpRequest, caller: Caller) -> HttpResponse:
    return redirect("dashboard" if caller.may(Right.SUPERVISE) else "trading")


@page(Right.SUPERVISE)
def dashboard(request: HttpRequest, caller: Caller) -> HttpResponse:
    return render(request, "m7site/dashboard.html")


@page(Right.SUPERVISE)
def members_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    """Members that need attention come first, so that they are among those shown."""
    members = list(Member.objects.order_by("code"))
    currencies, gate = service(Journal).references[Listing].currencies, service(Gate)
    cash = balances([member.code for member in members], currencies)
    rows = [(m, [cash[m.code, currency] for currency in currencies], gate.status(m.code)) for m in members]
    rows.sort(key=lambda row: row[2].status == "NO_RESTRICTION" and all(b.current >= 0 for b in row[1]))
    context = {"currencies": currencies, "rows": rows[:MAX_MEMBERS_SHOWN], "hidden": len(rows[MAX_MEMBERS_SHOWN:])}
    return render(request, "m7site/members_panel.html", context)


@page(Right.SUPERVISE)
def trades_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    trades = trades_seen_by(caller.member).select_related("contract__product").order_by("-id")
    return render(request, "m7site/trades_panel.html", {"trades": trades[:PANEL_ROWS]})


@page(Right.READ_MARKET)
def messages_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    return render(request, "messages/panel.html", {"notices": notices_for(caller.audiences)[:PANEL_ROWS]})
