"""The layout shows these on every page: the menu, the clock, the market's state, the banner and the status bar."""

from typing import NamedTuple

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse
from django.utils.functional import SimpleLazyObject

from base.clock import to_ms
from base.services import service
from journal.journal import Journal
from markets.listing import Listing
from members.roles import RIGHTS, Right
from reports.surveillance.queries import count_open
from throttling.gate.gate import Gate
from throttling.rulebook import Rulebook
from trading.queries import waiting_recalls
from webgui.common.routes import MENU, add_menu_entry, add_template
from webgui.risk.cash.status_bar import current_limits
from webgui.throttling.monitor_cells import countdown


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
        "open_alerts": count_open,
        "clock_ms": to_ms(service(Journal).clock.now()),
        "time_zone": settings.TIME_ZONE,
    }


def _own_throttling(member: str | None) -> dict[str, object] | None:
    """Return what the banner says, if the user's member is warned or restricted."""
    status = service(Gate).status(member) if member else None
    if status is None or status.until is None:
        return None
    return {"status": status.status, "countdown": countdown(status.status, status.until)}


def _navigation(rights: frozenset[Right], path: str) -> dict[str, object]:
    """Return the groups of links that a role may follow, and the link to the present page."""
    groups = {
        heading: links
        for heading, entries in MENU.items()
        if (
            links := {
                reverse(name): label
                for _, label, name, right, is_shown in sorted(entries, key=lambda entry: entry[:3])
                if right in rights and is_shown()
            }
        )
    }
    here = max((url for links in groups.values() for url in links if path.startswith(url)), key=len, default="")
    return {"groups": groups, "here": here}


add_template("state/", Right.USE_ACCOUNT, "common/state.html", name="state-panel")
# These pages are served by apps below this one, which cannot add to the menu themselves.
add_menu_entry("Exchange", 20, "Login settings", "login-settings", Right.SUPERVISE)
add_menu_entry("Exchange", 30, "Your account", "account", Right.USE_ACCOUNT)
add_menu_entry("Exchange", 40, "API tokens", "tokens", Right.USE_ACCOUNT)
add_menu_entry("Exchange", 50, "API reference", "reference", Right.USE_ACCOUNT)
