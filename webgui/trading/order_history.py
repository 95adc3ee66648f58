"""This table shows an order's revisions on the order's page."""

from datetime import datetime
from typing import Any

from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from base.errors import Refusal
from base.units import decimal_text, price_text, quantity_text
from members.directory import Caller
from trading import models
from trading.history import revisions
from trading.history.filing import Revision
from webgui.common import cells
from webgui.common.lists import Column, ListPage
from webgui.trading import parts

PAGE_SIZE = 50
LAST_ACTIONS = {
    "UADD": "Entered or activated",
    "UMOD": "Modified",
    "UHIB": "Hibernated",
    "UDEL": "Deleted",
    "PEXE": "Filled in part",
    "FEXE": "Filled",
    "SHIB": "Hibernated by the exchange",
    "SDEL": "Ended by the exchange",
    "SADD": "Triggered",
    "UREJ": "Rejected by its receiver",
    "AADD": "Entered or activated by an operator",
    "AREJ": "Rejected for its receiver by an operator",
    "AMOD": "Modified by an operator",
    "AHIB": "Hibernated by an operator",
    "ADEL": "Deleted by an operator",
}


class Revisions(ListPage):
    """This uses only the grid of a list, since the newest revisions are in no table yet."""

    def __init__(self, order: models.Order, states: dict[str, str]) -> None:
        self._order, self._states = order, states

    def columns(self, caller: Caller) -> list[Column]:
        now, lifts = self.now, revisions.lifted_by(self._order)
        owner, decimals = self._order.user_id, parts.price_decimals(self._order)
        return [
            Column("revision", "Revision", style="num"),
            Column("at", "When"),
            Column("last_action", "Action", lambda revision: LAST_ACTIONS[revision.last_action]),
            Column("actor", "By", lambda revision: revisions.who_acted(revision, owner=owner)),
            Column("state", "State", lambda revision: cells.badge(self._states[revision.state])),
            Column("price", "Price / MWh", lambda r: decimal_text(r.price, min_decimals=decimals), style="num"),
            parts.megawatts("quantity", "Open MW"),
            parts.megawatts("filled", "Filled MW"),
            Column("terms", "Terms", lambda revision: _terms(revision, now, lifts), style="terms"),
            Column("text", "Text", style="wraps"),
        ]

    def panel(self, caller: Caller, *, until: int | None) -> dict[str, Any]:
        """Give the template's context for the page that ends with that revision, or with the newest."""
        newest = self._order.revision
        last = min(until or newest, newest)
        after = max(0, last - PAGE_SIZE)
        try:
            found = revisions.revisions(self._order, after=after, limit=PAGE_SIZE)
        except Refusal:
            return {"problem": "This order's history is still being filed. Look again in a moment."}
        found = [revision for revision in found if revision.revision <= last] or found
        first, last, url = found[0].revision, found[-1].revision, cells.address("order", self._order.id)
        is_cut = first > after + 1
        earlier = [("First", PAGE_SIZE), ("Earlier", after)]
        neighbours = [(label, after and not is_cut and f"{url}?until={to}#history") for label, to in earlier]
        neighbours += [
            ("Later", last < newest and f"{url}?until={last + PAGE_SIZE}#history"),
            ("Newest", last < newest and f"{url}#history"),
        ]
        return self.table(caller, found) | {
            "summary": f"{first:,} to {last:,} of {newest:,}" + (". Earlier revisions are no longer kept." * is_cut),
            "neighbours": neighbours if any(to for _, to in neighbours) else [],
        }


def _terms(revision: Revision, now: datetime, lifts: int | None) -> SafeString:
    notes = [
        lifts and f"lifts order {lifts}",
        revision.peak and f"peak {quantity_text(revision.peak)}",
        revision.peak_price_delta and f"step {price_text(revision.peak_price_delta)}",
        revision.stop_price is not None and f"stop at {price_text(revision.stop_price)}",
        revision.valid_until and format_html("until {}", cells.moment(revision.valid_until, now)),
    ]
    return format_html_join(", ", "{}", ([note] for note in notes if note))
