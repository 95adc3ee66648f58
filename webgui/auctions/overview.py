"""The Trader Global View shows every session with the caller's orders in it, and the log."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from auctions import queries
from auctions.kinds import BLOCK, KINDS, LINEAR
from auctions.models import Session
from base.wire import whole_number
from journal.database import snapshot
from markets.listing import Listing
from markets.queries import notices_for
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from webgui.auctions import parts
from webgui.auctions.grids import Grid, sortable
from webgui.common.cells import Button, address, severity_badge
from webgui.common.lists import Column
from webgui.common.routes import page_at

MAX_SESSIONS = 500
LOG_ROWS = 100
OPEN, CLOSED, NO_RIGHT = "OBK Open", "OBK Closed", "NA"


class Row(NamedTuple):
    """A count is None where the caller has no right to that kind of order."""

    session: Session
    at: datetime
    status: str
    used: int
    portfolios: int
    linear_count: int | None
    block_count: int | None

    @property
    def is_published(self) -> bool:
        return self.session.state == Session.State.PUBLISHED


class Overview(Grid):
    name = "auction-sessions"
    title = parts.OVERVIEW
    template = "auctions/overview.html"
    default_sort = "-session"
    live = "auction_session auction_orders auction_setup"
    empty = "A session appears here a day before it opens."
    filters = ("session", "participant", "status", "portfolio", "linear", "block", "results")

    def __init__(self, caller: Caller, sessions: Sequence[Session]) -> None:
        self.found = list(_rows(caller, sessions))

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column(
                "session",
                "Auction Date Time",
                lambda row: parts.whole_dates(row.session.title),
                lambda row: row.session.title,
                "at",
                "key",
            ),
            sortable("participant", "Participant", lambda _: caller.member or "Every member"),
            sortable("status", "Auction Status", show=_status),
            Column("", "Gate Closure", lambda row: parts.whole_dates(parts.gate(row.session))),
            Column("portfolio", "Portfolio", None, lambda row: f"{row.used}/{row.portfolios}", "used", "num"),
            Column("linear", "Linear Order", None, lambda row: _count(row.linear_count), "linear_count", "num"),
            Column("block", "Block Order", None, lambda row: _count(row.block_count), "block_count", "num"),
            sortable("results", "Market Results", lambda row: "Available" if row.is_published else "None"),
            Column("", "Actions", _actions, style="actions"),
        ]


@page_at("auctions/", Right.READ_ORDERS, name="auction-overview", menu=("Auctions", 10, "Global view"))
@page_at("auctions/before/<int:older_than>/", Right.READ_ORDERS, name="auction-overview")
def overview(request: PageRequest, caller: Caller, older_than: int | None = None) -> HttpResponse:
    rows = queries.sessions().order_by("-id")
    if older_than is not None:
        rows = rows.filter(id__lt=whole_number(str(older_than)))
    with snapshot():
        sessions = list(rows[: MAX_SESSIONS + 1])
        grid = Overview(caller, sessions[:MAX_SESSIONS])
    older = len(sessions) > MAX_SESSIONS and address("auction-overview", sessions[-2].id)
    return grid.respond(request, caller, older=older, log_rows=LOG_ROWS)


@page_at("auctions/log/", Right.READ_ORDERS, name="auction-log")
def log(request: PageRequest, caller: Caller) -> HttpResponse:
    notices = notices_for(request.references[Listing], caller).filter(key__startswith="auction_")
    entries = [(f"{notice.at.astimezone(UTC):%d/%m/%Y %H:%M:%S}", notice.text) for notice in notices[:LOG_ROWS]]
    return render(request, "auctions/log.html", {"entries": entries})


def _rows(caller: Caller, sessions: Sequence[Session]) -> Iterator[Row]:
    readable = queries.portfolios_of(caller)
    active: dict[int, set[str]] = defaultdict(set)
    for auction, portfolio in readable.filter(is_active=True).values_list("levels__auction", "name"):
        active[auction].add(portfolio)
    used: dict[int, set[str]] = defaultdict(set)
    counts = Counter[tuple[int, str]]()
    for kind in KINDS.values():
        orders = kind.model.objects.filter(session__in=sessions, portfolio__in=readable)
        for session_id, portfolio, count in orders.values_list("session", "portfolio").annotate(Count("id")):
            used[session_id].add(portfolio)
            counts[session_id, kind.name] += count
    allowed = {name: parts.auctions_for(caller, kind) for name, kind in KINDS.items()}
    for session in sessions:
        linear, block = (
            counts.get((session.id, kind.name), 0 if session.auction_id in allowed[kind.name] else None)
            for kind in (LINEAR, BLOCK)
        )
        status, own = CLOSED if parts.why_closed(session) else OPEN, used[session.id]
        yield Row(session, session.auction_at, status, len(own), len(own | active[session.auction_id]), linear, block)


def _count(count: int | None) -> int | str:
    return NO_RIGHT if count is None else count


def _status(row: Row) -> SafeString:
    return severity_badge("good" if row.status == OPEN else "none", row.status)


def _actions(row: Row) -> SafeString:
    offered = [
        Button("Show Linear Order", parts.url(row.session, LINEAR) * (row.linear_count is not None)),
        Button("Show Block Order", parts.url(row.session, BLOCK) * (row.block_count is not None)),
        Button("Show Market Results", f"/auction-sessions/{row.session.id}/results/" * row.is_published),
    ]
    link, dead = '<a class="btn btn-sm" href="{1}">{0}</a>', '<button class="btn btn-sm" disabled>{0}</button>'
    return format_html_join(" ", "{}", ([format_html(link if b.url else dead, b.label, b.url)] for b in offered))
