"""What the layout shows on every page: the navigation, the clock, the market's state, the banner and the status bar."""

from typing import NamedTuple

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.functional import SimpleLazyObject

from base.clock import to_ms
from base.services import service
from journal.journal import Journal
from markets.listing import Listing
from members.access import page
from members.directory import Caller
from members.roles import RIGHTS, Right
from throttling.gate import Gate
from throttling.rulebook import Rulebook
from trading.queries import waiting_recalls
from webgui.cash.status_bar import current_limits
from webgui.throttling.monitor_cells import countdown

NAVIGATION = {  # Each a label, an address's name, and the right that it takes.
    "Market": [
        ("Dashboard", "dashboard", Right.SUPERVISE),
        ("Trading screen", "trading", Right.READ_MARKET),
        ("Orders", "orders", Right.READ_ORDERS),
        ("Order files", "order-files", Right.TRADE),
        ("Trades", "trades", Right.READ_TRADES),
        ("Recalls", "recalls", Right.SUPERVISE),
        ("Public trades", "public-trades", Right.READ_MARKET),
        ("Statistics", "statistics", Right.READ_MARKET),
        ("Settlement prices", "settlement-prices", Right.READ_MARKET),
        ("Messages", "messages", Right.READ_MARKET),
        ("Halts", "halts", Right.READ_MARKET),
    ],
    "Auctions": [
        ("Global view", "auction-overview", Right.READ_ORDERS),
        ("Quantity limits", "auction-limit-use", Right.READ_ORDERS),
        ("Sessions", "auction-sessions", Right.SUPERVISE),
        ("Market results", "auction-results-list", Right.READ_MARKET),
        ("Auction set-up", "auction-setup", Right.SUPERVISE),
        ("Portfolios", "portfolios", Right.READ_ORDERS),
        ("Quantity limit set-up", "quantity-limit-setup", Right.SUPERVISE),
    ],
    "Participants": [
        ("Members", "members", Right.READ_MEMBERS),
        ("Balancing groups", "balancing-groups", Right.SUPERVISE),
        ("Users", "users", Right.SUPERVISE),
        ("Throttling", "throttling", Right.READ_ORDERS),
        ("Simulator", "throttling-simulator", Right.READ_ORDERS),
    ],
    "Risk": [
        ("Cash", "cash", Right.READ_CASH),
        ("Cash limits", "cash-limits", Right.READ_CASH),
        ("Clearing files", "limit-files", Right.READ_LIMIT_FILES),
        ("Risk sets", "risk-sets", Right.READ_CASH),
        ("Assignments", "risk-assignments", Right.READ_CASH),
        ("Volume limits", "volume-limits", Right.READ_CASH),
        ("Calendar", "calendar", Right.READ_CASH),
    ],
    "Cloud Stream": [
        ("Accounts", "stream-accounts", Right.SUPERVISE),
        ("Connections", "stream-connections", Right.SUPERVISE),
        ("Viewer", "stream-viewer", Right.WATCH_STREAM),
    ],
    "What is traded": [
        ("Products", "products", Right.READ_MARKET),
        ("Contracts", "contracts", Right.READ_MARKET),
        ("Delivery areas", "delivery-areas", Right.READ_MARKET),
        ("Market areas", "market-areas", Right.READ_MARKET),
        ("Trading calendar", "trading-calendar", Right.READ_MARKET),
    ],
    "Exchange": [
        ("Reports", "reports", Right.READ_CASH),
        ("Audit trail", "audit", Right.SUPERVISE),
        ("System", "system", Right.SUPERVISE),
        ("Login settings", "login-settings", Right.SUPERVISE),
        ("Your account", "account", Right.READ_MARKET),
        ("API tokens", "tokens", Right.READ_MARKET),
        ("API reference", "reference", Right.READ_MARKET),
        ("Notices and refusals", "catalogue", Right.READ_MARKET),
    ],
}


class MarketState(NamedTuple):
    text: str
    severity: str
    is_halted: bool


def market_state() -> MarketState:
    listing = service(Journal).references[Listing]
    if listing.is_halted:
        return MarketState("Market halted", "critical", is_halted=True)
    counts = {
        "area": sum(contract is None for _, contract in listing.halts),
        "contract": len({contract for _, contract in listing.halts if contract}),
    }
    parts = [f"{count} {name}{'s' if count > 1 else ''}" for name, count in counts.items() if count]
    if parts:
        return MarketState(f"{' and '.join(parts)} halted", "warning", is_halted=False)
    if closed := sorted({listing.areas[area].market_area for area in listing.on_holiday}):
        return MarketState(f"Holiday in {closed[0] if len(closed) == 1 else f'{len(closed)} areas'}", "warning", False)
    return MarketState("Trading", "good", is_halted=False)


def layout(request: HttpRequest) -> dict[str, object]:
    user = getattr(request, "user", None)
    if user is None or not user.is_authenticated:
        return {}
    rights = RIGHTS[user.role]
    return {
        "may": {right.name.lower(): True for right in rights},
        "navigation": SimpleLazyObject(lambda: _navigation(rights, request.path)),
        "market_state": market_state,
        "is_pass_through": lambda: service(Journal).references[Rulebook].pass_through,
        "own_throttling": lambda: _own_throttling(user.member_id),
        "current_limits": lambda: current_limits(user.member_id),
        "waiting_recalls": lambda: waiting_recalls().count(),
        "clock_ms": to_ms(service(Journal).clock.now()),
        "time_zone": settings.TIME_ZONE,
    }


@page(Right.READ_MARKET)
def state_panel(request: HttpRequest, caller: Caller) -> HttpResponse:
    return render(request, "webgui/state.html")


def _own_throttling(member: str | None) -> dict[str, object] | None:
    """What the banner says, if the user's member is warned or restricted."""
    status = service(Gate).status(member) if member else None
    if status is None or status.until is None:
        return None
    return {"status": status.status, "countdown": countdown(status.status, status.until)}


def _navigation(rights: frozenset[Right], path: str) -> list[tuple[str, list[tuple[str, str, bool]]]]:
    sections = {
        heading: [(label, reverse(name)) for label, name, right in entries if right in rights]
        for heading, entries in NAVIGATION.items()
    }
    here = max((url for links in sections.values() for _, url in links if path.startswith(url)), key=len, default="")
    return [
        (heading, [(label, url, url == here) for label, url in links]) for heading, links in sections.items() if links
    ]
