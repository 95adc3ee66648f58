"""Quantity Limits: how much of each limit a session's orders use."""

from collections.abc import Sequence
from decimal import Decimal

from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html
from django.utils.safestring import SafeString

from auctions import queries
from auctions.models import Session
from auctions.schemas import LimitUse
from auctions.setup.queries import limits_seen_by
from base.wire import whole_number
from journal.database import snapshot
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from webgui.auctions.grids import Grid, sortable
from webgui.auctions.overview import MAX_SESSIONS
from webgui.common.cells import with_unit
from webgui.common.lists import Column
from webgui.common.routes import page_at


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

    def columns(self, caller: Caller) -> list[Column]:
        return [
            sortable("id", "ID", style="num"),
            sortable("portfolio", "Portfolio"),
            sortable("bidding_level", "Bidding Level"),
            sortable("period", "Period", style="num"),
            _volume("initial", "Initial Value"),
            _volume("current", "Current Value"),
            _volume("exposure", "Exposure"),
        ]


@page_at("auctions/limits/", Right.READ_ORDERS, name="auction-limit-use", menu=("Auctions", 40, "Quantity limits"))
def choose(request: PageRequest, caller: Caller) -> HttpResponse:
    """Show the session that was asked for, or else the open one that closes first, or else the latest.

    An open session in which the caller has limits goes before the others.
    """
    ids = Session.objects.order_by("closes_at").values_list("id", flat=True)
    open_ids = ids.filter(state=Session.State.OPEN)
    limited = open_ids.filter(auction__in=limits_seen_by(caller).values("level__auction"))
    chosen = whole_number(str(request.GET.get("session"))) or limited.first() or open_ids.first() or ids.last()
    return redirect("auction-limit-use", chosen) if chosen else Limits([]).respond(request, caller)


@page_at("auctions/limits/<int:session_id>/", Right.READ_ORDERS, name="auction-limit-use")
def limits(request: PageRequest, caller: Caller, session_id: int) -> HttpResponse:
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
