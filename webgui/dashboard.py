"""These views send each role to its first page, and show the operator's dashboard."""

from collections.abc import Iterable
from typing import NamedTuple

from django.http import HttpResponse
from django.shortcuts import redirect, render

from auctions.queries import portfolios_of
from base.services import service
from markets.listing import Listing
from members.access import PageRequest
from members.directory import Caller, Directory
from members.models import NOT_DELETED, Member
from members.roles import Right
from risk.limits import Balance
from risk.queries import balances, cash_currencies
from throttling.gate.gate import Gate
from throttling.schemas import ThrottlingStatus
from trading.queries import trades_seen_by
from webgui import checklist
from webgui.common.cells import moment
from webgui.common.routes import add_template, page_at
from webgui.throttling.monitor_cells import rules_shown, suspended_users, suspension_badge
from webgui.trading.trades import state_badge

PANEL_ROWS = 30
MAX_MEMBERS_SHOWN = 200


class MemberRow(NamedTuple):
    member: Member
    balances: dict[str, Balance]
    throttling: ThrottlingStatus
    suspended_users: list[str]

    @property
    def needs_attention(self) -> bool:
        is_in_breach = any(balance.current < 0 for balance in self.balances.values())
        return is_in_breach or self.throttling.status != "NO_RESTRICTION" or bool(self.suspended_users)

    @property
    def rules(self) -> Iterable[object]:
        return rules_shown(self.throttling).values()

    @property
    def suspension(self) -> str:
        return suspension_badge(self.suspended_users)


@page_at("", Right.USE_ACCOUNT, name="home")
def home(request: PageRequest, caller: Caller) -> HttpResponse:
    if not caller.may(Right.READ_MARKET):
        return redirect("nominations")
    if caller.may(Right.SUPERVISE):
        return redirect("dashboard")
    if caller.may(Right.READ_MEMBERS):
        return redirect("cash")
    trades_products = any(product.groups & caller.groups for product in request.references[Listing].offered)
    only_bids = caller.member and not trades_products and portfolios_of(caller).exists()
    return redirect("auction-overview" if only_bids else "trading")


@page_at("dashboard/members/", Right.SUPERVISE, name="members-panel")
def members_panel(request: PageRequest, caller: Caller) -> HttpResponse:
    """Members that need attention come first, so that they are among those shown."""
    members = list(Member.objects.filter(NOT_DELETED).order_by("code"))
    currencies, gate = cash_currencies(request.references), service(Gate)
    loads = gate.loads(member.code for member in members)
    cash = balances([member.code for member in members], currencies)
    suspended = suspended_users(loads)
    rows = [
        MemberRow(m, {c: cash[m.code, c] for c in currencies}, loads[m.code], suspended.get(m.code, []))
        for m in members
    ]
    rows.sort(key=lambda row: not row.needs_attention)
    context = {"currencies": currencies, "rows": rows[:MAX_MEMBERS_SHOWN], "hidden": len(rows[MAX_MEMBERS_SHOWN:])}
    return render(request, "dashboard/members_panel.html", context)


@page_at("dashboard/trades/", Right.SUPERVISE, name="trades-panel")
def trades_panel(request: PageRequest, caller: Caller) -> HttpResponse:
    trades = trades_seen_by(caller.visible).select_related("contract__product").order_by("-id")
    rows = [(trade, moment(trade.executed_at, request.now), state_badge(trade.state)) for trade in trades[:PANEL_ROWS]]
    return render(request, "dashboard/trades_panel.html", {"trades": rows})


@page_at("dashboard/switch/", Right.SUPERVISE, name="switch-panel")
def switch_panel(request: PageRequest, caller: Caller) -> HttpResponse:
    is_sweeping = bool(request.references[Listing].sweep_due_at)
    steps = checklist.steps()
    context = {"is_sweeping": is_sweeping, "steps": steps, "next_step": next((s for s in steps if not s.is_done), None)}
    held_tokens = len(request.references[Directory].held_digests)
    return render(request, "markets/switch_panel.html", context | {"held_tokens": held_tokens})


add_template(
    "dashboard/", Right.SUPERVISE, "dashboard/dashboard.html", name="dashboard", menu=("Daily work", 10, "Dashboard")
)
