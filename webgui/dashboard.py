"""Where each role lands, and the operator's dashboard."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from auctions.queries import portfolios_of
from base.services import service
from journal.journal import Journal
from markets.listing import Listing
from members.access import page
from members.directory import Caller, Directory
from members.models import NOT_DELETED, Member
from members.roles import Right
from risk.queries import balances
from throttling.gate import Gate
from trading.queries import trades_seen_by
from webgui import checklist
from webgui.market.trades import state_badge

PANEL_ROWS = 30
MAX_MEMBERS_SHOWN = 200


@page(Right.READ_MARKET)
def home(request: HttpRequest, caller: Caller) -> HttpResponse:
    if caller.may(Right.SUPERVISE):
        return redirect("dashboard")
    if caller.may(Right.READ_MEMBERS):
        return redirect("cash")
    trades_products = any(product.groups & caller.groups for product in service(Journal).references[Listing].offered)
    only_bids = caller.member and not trades_products and portfolios_of(caller).exists()
    return redirect("auction-overview" if only_bids else "trading")


@page(Right.SUPERVISE)
def dashboard(request: HttpRequest, caller: Caller) -> HttpResponse:
    return render(request, "webgui/dashboard.html")


@page(Right.SUPERVISE)
def members_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    """Members that need attention come first, so that they are among those shown."""
    members = list(Member.objects.filter(NOT_DELETED).order_by("code"))
    currencies, gate = service(Journal).references[Listing].currencies, service(Gate)
    loads = gate.loads(member.code for member in members)
    cash = balances([member.code for member in members], currencies)
    rows = [(m, {currency: cash[m.code, currency] for currency in currencies}, loads[m.code]) for m in members]
    rows.sort(key=lambda row: row[2].status == "NO_RESTRICTION" and all(b.current >= 0 for b in row[1].values()))
    context = {"currencies": currencies, "rows": rows[:MAX_MEMBERS_SHOWN], "hidden": len(rows[MAX_MEMBERS_SHOWN:])}
    return render(request, "webgui/members_panel.html", context)


@page(Right.SUPERVISE)
def trades_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    trades = trades_seen_by(caller.member).select_related("contract__product").order_by("-id")
    return render(
        request, "webgui/trades_panel.html", {"trades": [(t, state_badge(t.state)) for t in trades[:PANEL_ROWS]]}
    )


@page(Right.SUPERVISE)
def switch_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    is_sweeping = bool(service(Journal).references[Listing].sweep_due_at)
    steps = checklist.steps()
    context = {"is_sweeping": is_sweeping, "steps": steps, "next_step": next((s for s in steps if not s.is_done), None)}
    held_tokens = len(service(Journal).references[Directory].held_digests)
    return render(request, "webgui/switch_panel.html", context | {"held_tokens": held_tokens})
