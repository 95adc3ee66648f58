"""The form of an auction, and the sessions that its values would give."""

import calendar
from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfo

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from auctions.models import Auction, Session
from auctions.setup import presets, queries, schemas
from auctions.setup.terms import BOUNDS, set_terms
from base.errors import Refusal
from base.wire import WEEKDAYS, convert
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from reference.kinds.products import time_zones
from risk.models import RiskSet
from webgui.auctions.setup.parts import SetupForm
from webgui.common import cells
from webgui.common.fields import TimeField, WholeNumberField, amount, checkbox, choice, line, several, under
from webgui.common.routes import page_at
from webgui.reference.forms import PERIOD_NAMES

SESSIONS_SHOWN = 5
RULES = {"marginal": "Marginal", "lowest_cost": "Lowest cost"}
COMMODITIES = {"power": "Power", "gas": "Gas"}
DAYS: dict[str, str] = dict(zip(WEEKDAYS, calendar.day_name, strict=True))
PRESETS = {
    "hours": ("Daily, 24 hours", presets.HOURS),
    "quarters": ("Daily, 96 quarters", presets.QUARTERS),
    "weekly": ("Weekly, 42 periods", presets.WEEKLY),
}


def _bounded(name: str, label: str, help_text: str, initial: int | None = None) -> WholeNumberField:
    low, high = BOUNDS[name]
    widget = forms.NumberInput({"min": low, "max": high})
    return WholeNumberField(label=label, help_text=help_text, widget=widget, initial=initial)


class AuctionForm(SetupForm):
    name = line("Name", "It names the sessions and their files, and cannot be changed later.")
    commodity = under("Prices and volumes", choice("Commodity", COMMODITIES.items(), "For positions and their limits."))
    currency = line("Currency")
    min_price = amount("Lowest price")
    max_price = amount("Highest price")
    price_tick = amount("Price tick", "At most four decimals.")
    volume_tick = amount("Volume tick", "In MW, with at most three decimals.")
    price_rule = choice(
        "Price rule",
        RULES.items(),
        "Marginal: every step in the money is filled, as in a day-ahead auction. "
        "Lowest cost: for a single buyer. Blocks only sell, and prices are the lowest that pay the accepted offers.",
    )
    is_coupled = checkbox(
        "Couple the levels",
        "They trade with each other as far as capacity allows. This needs power, the marginal rule, "
        "and a market area of its own for each level.",
    )
    time_zone = under("Schedule", choice("Time zone", help_text="Of every day and time below."))
    weekdays = several("Closes on", required=True)
    closes_time = TimeField(label="Closes at")
    opens_days_before = _bounded("opens_days_before", "Opens, days before", "At the time of day of the close.")
    delivery_days_after = _bounded("delivery_days_after", "Delivery, days after", "0 is the day of the close.")
    delivery_time = TimeField(label="Delivery starts at")
    period_minutes = choice("Period length", PERIOD_NAMES.items())
    period_count = _bounded("period_count", "Periods", "On a day with no clock change.")
    time_limit_seconds = under(
        "Uploads and clearing", _bounded("time_limit_seconds", "Time limit", "For clearing a session, in seconds.", 60)
    )
    is_throttled = checkbox("Throttle uploads", is_ticked=True)
    clears_itself = checkbox("Clear at the close", "Otherwise an operator starts it.", is_ticked=True)
    publishes_itself = checkbox("Publish once cleared", "Otherwise an operator reviews the result first.")
    cash_check = under(
        "Cash limits", checkbox("Check cash", "Bids reserve cash, and executions count as trades.", is_ticked=True)
    )
    risk_set = choice("Risk set", help_text="Its parameters value the bids and the executions.", required=False)

    def __init__(self, request: HttpRequest, initial: dict[str, Any], *, fixed: tuple[str, ...] = ()) -> None:
        super().__init__(request, initial, fixed=fixed)
        self.offer("time_zone", [(zone, zone) for zone in sorted(time_zones())])
        self.offer("weekdays", list(DAYS.items()))
        names = RiskSet.objects.order_by("-is_predefined", "name").values_list("name", flat=True)
        self.offer("risk_set", [(name, name) for name in names])

    def change(self) -> schemas.ConfirmedChange:
        shape: type[schemas.ConfirmedChange] = schemas.AuctionChange
        return convert(self.values() | {"confirm": self.confirms}, shape)


def session_rows(sessions: Sequence[Session]) -> list[dict[str, object]]:
    """Return a table row for each session, with the times in that session's own zone."""
    rows: list[dict[str, object]] = []
    for row in sessions:
        times = {"opens": row.opens_at, "closes": row.closes_at, "start": row.delivery_start, "end": row.delivery_end}
        texts = {name: f"{at.astimezone(ZoneInfo(row.time_zone)):%a %Y-%m-%d %H:%M %Z}" for name, at in times.items()}
        odd = [f"Period {n} lasts {m} min" for n, m in enumerate(row.minutes, 1) if m != row.period_minutes]
        rows.append({**texts, "periods": len(row.minutes), "odd": odd, "state": cells.badge(row.state)})
    return rows


@page_at("auction-setup/auctions/-/preview/", Right.OPERATE, name="auction-setup-preview")
def preview(request: PageRequest, caller: Caller) -> HttpResponse:
    """Show the sessions that the form's values would give, and save nothing.

    The query names the auction that is being edited. A new auction gets a stand-in name, as its own may still be blank.
    """
    row = queries.find_auction(request.GET["auction"]) if request.GET.get("auction") else Auction(name="Session")
    form, found = AuctionForm(request, {"name": row.name}, fixed=("name",)), []
    if form.is_valid():
        try:
            set_terms(row, convert(form.values() | {"name": row.name}, schemas.NewAuction), request.now)
            found = queries.next_sessions(row, request.now, SESSIONS_SHOWN)
        except Refusal as refusal:
            form.refuse(refusal)
    return render(request, "auctions/setup/preview.html", {"sessions": session_rows(found), "form": form})
