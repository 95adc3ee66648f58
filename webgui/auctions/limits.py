"""Quantity Limits: how much of each limit a session's orders use."""

from collections.abc import Sequence
from decimal import Decimal

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html
from django.utils.safestring import SafeString

from auctions import queries
from auctions.models import Session
from auctions.shapes import LimitUse
from base.wire import whole_number
from journal.database import snapshot
from members.access import page
from members.directory import Caller
from members.roles import Right
from webgui.auctions.grids import Grid, sortable
from webgui.auctions.overview import MAX_SESSIONS
from webgui.cells import with_unit
from webgui.lists import Column


class Limits(Grid):
    name = "quantity-limits"
    title = "Quantity Limits"
    template = "auctions/limits.html"
    default_sort = "id"
    live = "auction_orders auction_setup"
    empty = "No quantity limit is set, so any volume may be bid."
    filters = ("id", "portfolio", "bidding_level", "period", "initial", "current", "exposure")

    def __init__(self, uses: Sequence[LimitUse]) -> None:
        self.found = uses

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            sortable("id", "ID", style="num"),
            sortable("portfolio", "Portfolio"),
            sortable("bidding_level", "Bidding Level"),
            sortable("period", "Period", style="num"),
            _volume("initial", "Initial Value"),
            _volume("current", "Current Value"),
            _volume("exposure", "Exposure"),
        ]


@page(Right.READ_ORDERS)
def choose(request: HttpRequest, caller: Caller) -> HttpResponse:
    """The session that was asked for, or else the open one that closes first, or else the latest."""
    ids = Session.objects.order_by("closes_at").values_list("id", flat=True)
    chosen = whole_number(str(request.GET.get("session"))) or ids.filter(state=Session.State.OPEN).first() or ids.last()
    return redirect("auction-limit-use", chosen) if chosen else Limits([]).respond(request, caller)


@page(Right.READ_ORDERS)
def limits(request: HttpRequest, caller: Caller, session_id: int) -> HttpResponse:
    with snapshot():
        session = queries.find_session(session_id)
        uses = queries.limit_uses(session, queries.portfolios_of(caller))
    sessions = dict.fromkeys([*queries.sessions().order_by("-auction_at")[:MAX_SESSIONS], session])
    return Limits(uses).respond(request, caller, session=session, sessions=list(sessions))


def _volume(name: str, label: str) -> Column:
    def show(use: LimitUse) -> SafeString:
        amount = with_unit(text := getattr(use, name), "MW")
        mark = '<span class="badge severity-critical">Over the limit</span> {}'
        return format_html(mark, amount) if text.startswith("-") else amount

    return sortable(name, label, lambda use: Decimal(getattr(use, name)), show=show, style="num")
