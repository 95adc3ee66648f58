"""What the pages of a session share: who may open them, their addresses, and the header panel."""

import re
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

from django.core.exceptions import PermissionDenied
from django.utils.html import format_html
from django.utils.safestring import SafeString

from auctions import queries
from auctions.actions.orders import right_to_delete
from auctions.actions.sessions import check_open
from auctions.kinds import KINDS, BidKind
from auctions.models import BiddingLevel, Session
from base.clock import to_ms
from base.errors import Refusal
from base.services import service
from base.units import Price, Quantity, decimal_text, price_text, quantity_text
from journal.journal import Journal
from members.directory import Caller
from members.roles import Right
from webgui.common.cells import address, shown
from webgui.common.routes import View, page_at

OVERVIEW = "Trader Global View"


def title_of(kind: BidKind) -> str:
    return f"{kind.name.capitalize()} Order Management"


def url(session: Session, kind: BidKind, page: str = "orders", *arguments: object, **query: object) -> str:
    return address(f"auction-{kind.name}-{page}", session.id, *arguments, **query)


def crumbs(session: Session | None = None, kind: BidKind | None = None) -> list[tuple[str, str]]:
    screen = [(title_of(kind), url(session, kind))] if session and kind else []
    return [(OVERVIEW, address("auction-overview")), *screen]


def why_closed(session: Session) -> str:
    """Nothing while it takes orders."""
    try:
        check_open(session, service(Journal).clock.now())
    except Refusal as refusal:
        return refusal.message
    return ""


def auctions_for(caller: Caller, kind: BidKind) -> set[int]:
    """Give the auctions in which a level takes this kind of order from a portfolio that the caller reads."""
    levels = BiddingLevel.objects.filter(**{kind.allowed_by: True})
    if not caller.visible.is_all:
        levels = levels.filter(portfolios__in=queries.portfolios_of(caller))
    return set(levels.values_list("auction", flat=True))


def may_open(caller: Caller, session: Session, kind: BidKind) -> bool:
    """Orders that outlived the right to enter them can still be seen and deleted."""
    left = kind.model.objects.filter(session=session, portfolio__in=queries.portfolios_of(caller))
    return session.auction_id in auctions_for(caller, kind) or left.exists()


def opened(caller: Caller, session_id: int, kind: BidKind) -> Session:
    session = queries.find_session(session_id)
    if not may_open(caller, session, kind):
        raise PermissionDenied(f"You have no portfolio that takes {kind.name} orders in {session.auction.name}.")
    return session


def may_upload(caller: Caller, session: Session, kind: BidKind) -> bool:
    places = queries.places_of(caller, session).values() if caller.may(Right.TRADE) else ()
    return any(getattr(level, kind.allowed_by) for levels in places for level in levels.values())


def deletable(caller: Caller, session: Session) -> set[str]:
    """The portfolios for which to offer Delete now."""
    if why_closed(session) or not caller.may(right_to_delete(caller)):
        return set()
    return set(queries.portfolios_of(caller, to_write=bool(caller.member)).values_list("name", flat=True))


def local_minute(session: Session, instant: datetime) -> str:
    return f"{instant.astimezone(session.zone):%Y-%m-%d %H:%M %Z}"


def whole_dates(text: str) -> SafeString:
    """A browser would break the line at a date's hyphen. Markup is left as it is."""
    if isinstance(text, SafeString):
        return text
    return SafeString(
        re.sub(r"\d{4}-\d\d-\d\d|\d\d:[\d:]+ \S+", r'<span class="text-nowrap">\g<0></span>', shown(text))
    )


def wrapped(name: str) -> SafeString:
    """Let a long name take two lines, so that it does not push a table's figures out of view."""
    return format_html('<span class="wrapped-name">{}</span>', name)


def price_format(session: Session) -> Callable[[Price], str]:
    """Give a function that writes each of the session's prices with the same number of decimals."""
    return _like(price_text(session.price_tick))


def volume_format(session: Session) -> Callable[[Quantity], str]:
    return _like(quantity_text(session.volume_tick))


def _like(tick: str) -> Callable[[int], str]:
    return partial(decimal_text, min_decimals=len(tick.partition(".")[2]))


def gate(session: Session) -> SafeString | str:
    """`auctions.js` keeps the time left ticking."""
    now = service(Journal).clock.now()
    if not why_closed(session):
        minutes, seconds = divmod(-((to_ms(now) - to_ms(session.closes_at)) // 1_000), 60)
        days, hours = divmod(minutes // 60, 24)
        return format_html(
            'in <strong class="num" role="timer" title="{}" data-closes="{}">{}</strong>',
            local_minute(session, session.closes_at),
            to_ms(session.closes_at),
            f"{days} d " * bool(days) + f"{hours:02}:{minutes % 60:02}:{seconds:02}",
        )
    if session.state == Session.State.CANCELLED:
        return "Cancelled"
    if session.state == Session.State.PENDING and now < session.closes_at:
        return f"Opens {local_minute(session, session.opens_at)}"
    return f"Closed {local_minute(session, session.closes_at)}"


def header(session: Session) -> dict[str, Any]:
    """What `auctions/header.html` needs."""
    facts = {
        "Auction": session.auction.name,
        "Auction Session": local_minute(session, session.auction_at),
        "Currency": session.currency,
        "Period Duration": f"{session.period_minutes} min",
        "First Delivery Period": f"from {local_minute(session, session.delivery_start)}",
        "Last Delivery Period": f"until {local_minute(session, session.delivery_end)}",
        "Gate Closure": gate(session),
    }
    return {"session": session, "facts": facts.items(), "closed": why_closed(session)}


def page_for_each_kind(route: str, right: Right, suffix: str, **options: Any) -> Callable[[View], View]:
    """Serve a page of a session once for each kind of order, as `page_at` does. The view is handed the kind."""

    def serve(view: View) -> View:
        for name, kind in KINDS.items():
            at = f"auctions/<int:session_id>/{name}/{route}"
            page_at(at, right, {"kind": kind}, name=f"auction-{name}-{suffix}", **options)(view)
        return view

    return serve
