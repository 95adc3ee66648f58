"""What the pages of sessions and results share."""

from datetime import datetime

from django.utils.safestring import SafeString

from auctions.models import Session
from auctions.published import gap
from auctions.results.queries import Seen
from base.units import decimal_text
from webgui.common.cells import severity_badge

_SEVERITY = {
    **dict.fromkeys(("open", "published", "done"), "good"),
    **dict.fromkeys(("pending", "running", "waiting"), "info"),
    **dict.fromkeys(("closed", "cleared"), "warning"),
    "failed": "critical",
}


def badge(state: str) -> SafeString:
    return severity_badge(_SEVERITY.get(state, "none"), state.capitalize())


def local(session: Session, instant: datetime, layout: str = "%Y-%m-%d %H:%M %Z") -> str:
    return instant.astimezone(session.zone).strftime(layout)


def delivery(session: Session) -> str:
    return f"{local(session, session.delivery_start)} to {local(session, session.delivery_end)}"


def span(session: Session, start: datetime, end: datetime) -> str:
    """Across a clock change it names both zones, or the period would seem to have its usual length."""
    zone = " %Z" * (local(session, start, "%Z") != local(session, end, "%Z"))
    return f"{local(session, start, '%a %d %b %H:%M' + zone)} to {local(session, end, '%H:%M %Z')}"


def quality(seen: Seen) -> str:
    outcome = seen.outcome
    if outcome.optimal:
        return "Proven optimal"
    if not seen.is_operator:
        return "Not proven optimal"
    return f"Not proven optimal: the gap is at most {decimal_text(gap(outcome) * 100, min_decimals=2)}%"
