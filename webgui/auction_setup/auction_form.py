"""The form of an auction, and the sessions that its values would give."""

import calendar
from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfo

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from auctions.models import Auction, Session
from auctions.setup import presets, queries, shapes
from auctions.setup.terms import BOUNDS, with_terms
from base.errors import Refusal
from base.services import service
from base.wire import WEEKDAYS, convert
from journal.journal import Journal
from members.access import page
from members.directory import Caller
from members.roles import Right
from reference.kinds.products import time_zones
from webgui import cells
from webgui.auction_setup.parts import SetupForm, tick
from webgui.forms import amount, choice, line, several, under
from webgui.records.forms import PERIOD_NAMES

SESSIONS_SHOWN = 5
RULES = {"marginal": "Marginal", "lowest_cost": "Lowest cost"}
DAYS: dict[str, str] = dict(zip(WEEKDAYS, calendar.day_name, strict=True))
PRESETS = {
    "hours": ("Daily, 24 hours", presets.HOURS),
    "quarters": ("Daily, 96 quarters", presets.QUARTERS),
    "weekly": ("Weekly, 42 periods", presets.WEEKLY),
}


def _whole(name: str, label: str, help_text: str, initial: int | None = None) -> forms.IntegerField:
    low, high = BOUNDS[name]
    widget = forms.NumberInput({"min": low, "max": high})
    return forms.IntegerField(label=label, help_text=help_text, widget=widget, initial=initial)


def _time(label: str) -> forms.TimeField:
    return forms.TimeField(label=label, widget=forms.TimeInput({"type": "time"}, "%H:%M"))


class AuctionForm(SetupForm):
    name = line("Name", "It names the sessions and their files, and cannot be changed later.")
    currency = under("Prices and volumes", line("Currency"))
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
    time_zone = under("Schedule", choice("Time zone", help_text="Of every day and time below."))
    weekdays = several("Closes on", required=True)
    closes_time = _time("Closes at")
    opens_days_before = _whole("opens_days_before", "Opens, days before", "At the time of day of the close.")
    delivery_days_after = _whole("delivery_days_after", "Delivery, days after", "0 is the day of the close.")
    delivery_time = _time("Delivery starts at")
    period_minutes = choice("Period length", PERIOD_NAMES.items())
    period_count = _whole("period_count", "Periods", "On a day with no clock change.")
    time_limit_seconds = under(
        "Uploads and clearing", _whole("time_limit_seconds", "Time limit", "For clearing a session, in seconds.", 60)
    )
    is_throttled = tick("Throttle uploads")
    clears_itself = tick("Clear at the close", "Otherwise an operator starts it.")
    publishes_itself = tick("Publish once cleared", "Otherwise an operator reviews the result first.")

    def __init__(self, request: HttpRequest, initial: dict[str, Any], *, fixed: tuple[str, ...] = ()) -> None:
        super().__init__(request, {"publishes_itself": False} | initial, fixed=fixed)
        self.offer("time_zone", [(zone, zone) for zone in sorted(time_zones())])
        self.offer("weekdays", list(DAYS.items()))


def session_rows(sessions: Sequence[Session]) -> list[dict[str, object]]:
    """With times in each session's own zone."""
    rows: list[dict[str, object]] = []
    for row in sessions:
        times = {"opens": row.opens_at, "closes": row.closes_at, "start": row.delivery_start, "end": row.delivery_end}
        texts = {name: f"{at.astimezone(ZoneInfo(row.time_zone)):%a %Y-%m-%d %H:%M %Z}" for name, at in times.items()}
        odd = [f"Period {n} lasts {m} min" for n, m in enumerate(row.minutes, 1) if m != row.period_minutes]
        rows.append({**texts, "periods": len(row.minutes), "odd": odd, "state": cells.badge(row.state)})
    return rows


@page(Right.OPERATE)
def preview(request: HttpRequest, caller: Caller) -> HttpResponse:
    """Saves nothing. The query names the auction that is being edited. A new one's name may still be blank."""
    row = queries.find_auction(request.GET["auction"]) if request.GET.get("auction") else Auction(name="Session")
    form, now, found = AuctionForm(request, {"name": row.name}, fixed=("name",)), service(Journal).clock.now(), []
    if form.is_valid():
        try:
            with_terms(row, convert(form.cleaned_data, shapes.NewAuction), now)
            found = queries.next_sessions(row, now, SESSIONS_SHOWN)
        except Refusal as refusal:
            form.refuse(refusal)
    return render(request, "auction_setup/preview.html", {"sessions": session_rows(found), "form": form})
