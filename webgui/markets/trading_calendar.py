"""These pages switch the trading calendar on and off, and keep the days on which a market area is closed."""

from datetime import date
from functools import partial
from typing import Any

from django import forms
from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict

from base.clock import trading_day
from base.services import service
from base.text import counted
from base.wire import whole_number
from journal.journal import Journal
from journal.turn import Turn
from markets import holidays
from markets.holidays import Calendar, NewTradingHoliday, TradingCalendarState
from markets.listing import Listing
from markets.models import TradingHoliday
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from reference import kinds
from trading.book.order import ACTIVE
from trading.queries import count_open
from webgui.common import filters
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import DayField, choice, line
from webgui.common.forms import ActionForm, Consequences, ShownRecord
from webgui.common.lists import Column, ListPage, operator_actions
from webgui.common.routes import list_at, page_at
from webgui.risk.calendar import DAY_NAMES

NAME = "trading-calendar"
CRUMBS = [("Trading calendar", f"/{NAME}/")]


def _today() -> date:
    return trading_day(service(Journal).clock.now())


def _years() -> list[tuple[str, str]]:
    years = {day.year for day in holidays.listed().dates("date", "year")} | {_today().year, _today().year + 1}
    return [(str(year), str(year)) for year in sorted(years)]


def _year(asked: QueryDict) -> int | None:
    year = whole_number(str(asked.get("year")))
    return year if year and year < holidays.HORIZON.year else None


@list_at("trading-calendar/", menu=("What is traded", 50, "Trading calendar"))
class TradingHolidays(ListPage):
    name = NAME
    title = "Trading calendar"
    right = Right.READ_MARKET
    default_sort = "date"
    empty = "No market area has a holiday ahead."
    template = "markets/trading_calendar.html"

    class Filters(filters.Filters):
        q = filters.search("name")
        market_area = filters.record(kinds.MARKET_AREAS)
        year = filters.Choice("Year", _years, "From today", method=lambda rows, *_: rows)

    @property
    def is_enabled(self) -> bool:
        return self.references[Calendar].is_enabled

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        if not asked.get("year"):
            return holidays.listed().filter(date__gte=_today())
        year = _year(asked)
        return holidays.listed().filter(date__year=year) if year else TradingHoliday.objects.none()

    def columns(self, caller: Caller) -> list[Column]:
        actions = operator_actions(caller, lambda row: [Button("Delete", address(f"{NAME}-delete", row.id))])
        return [
            Column("date", "Date", value=lambda row: str(row.date), sort="date", style="key"),
            Column("", "Weekday", lambda row: DAY_NAMES[row.date.weekday()]),
            Column("market_area", "Market area", value=lambda row: row.market_area_id, sort="market_area"),
            Column("name", "Name", sort="name", style="wraps"),
            Column("is_in_force", "Closed now"),
            *(actions if self.is_enabled else []),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        if not caller.may(Right.OPERATE):
            return []
        if not self.is_enabled:
            return [Button("Enable the calendar", address(f"{NAME}-enable"), "btn-primary")]
        new = address(f"{NAME}-new", year=_year(asked), market_area=asked.get("market_area"))
        return [Button("New holiday", new, "btn-primary"), Button("Disable the calendar", address(f"{NAME}-disable"))]


class HolidayForm(ActionForm):
    year = forms.IntegerField(widget=forms.HiddenInput, required=False)
    market_area = choice("Market area")
    date = DayField(
        label="Date",
        help_text=f"Closed from midnight to midnight in {settings.TIME_ZONE}. "
        "A holiday for today begins at once, and hibernates the area's active orders.",
    )
    name = line("Name", placeholder="Christmas Day")


@page_at("trading-calendar/new/", Right.OPERATE, name="trading-calendar-new")
def new(request: PageRequest, caller: Caller) -> HttpResponse:
    def add(turn: Turn) -> TradingHoliday:
        return holidays.add(turn, actor=caller, new=form.read(NewTradingHoliday))

    def foresee(turn: Turn) -> Consequences | None:
        area = form.cleaned_data["market_area"]
        if form.cleaned_data["date"] != trading_day(turn.now):
            return None
        closed = f"Nothing can be traded in {area} until midnight, and the orders do not come back by themselves."
        return Consequences([f"This holiday is today. {_beginning(turn.reference(Listing), [area])}", closed], area)

    year = _year(request.GET)
    form = HolidayForm(request.POST or None, initial={"year": year, "market_area": request.GET.get("market_area")})
    form.offer("market_area", filters.keys_of(kinds.MARKET_AREAS), blank="Choose…")
    title = f"New holiday in {year}" if year else "New holiday"
    return FormPage(request, title, CRUMBS, form, back=address(NAME, year=year)).respond(
        add,
        lambda row: f"{row.date} is a holiday in {row.market_area_id} now.",
        another=lambda row: address(f"{NAME}-new", year=year, market_area=row.market_area_id),
        foresee=foresee,
    )


@page_at("trading-calendar/<int:holiday_id>/delete/", Right.OPERATE, name="trading-calendar-delete")
def delete(request: PageRequest, caller: Caller, holiday_id: int) -> HttpResponse:
    def consequences() -> list[str]:
        holidays.check_may_delete(request.journal.references[Calendar])
        now = ["It opens at once. Hibernated orders stay so until their owners activate them."] * row.is_in_force
        return [f"For market area {row.market_area_id}, {row.date} becomes like any other day.", *now]

    shown = ShownRecord("this holiday", lambda: holidays.find(holiday_id))
    row = shown.value
    question = ConfirmationPage(request, f"Delete holiday {row.name}?", CRUMBS, "Delete", consequences, record=shown)
    action = partial(holidays.delete, actor=caller, holiday_id=holiday_id)
    return question.respond(action, f"{row.date} is no longer a holiday in {row.market_area_id}.")


@page_at("trading-calendar/enable/", Right.OPERATE, {"enabled": True}, name="trading-calendar-enable")
@page_at("trading-calendar/disable/", Right.OPERATE, {"enabled": False}, name="trading-calendar-disable")
def switch(request: PageRequest, caller: Caller, *, enabled: bool) -> HttpResponse:
    shown, verb = ShownRecord("today's holidays", _closed_today), "Enable" if enabled else "Disable"
    consequences = partial(_consequences, request.references[Listing], enabled, shown.value)
    action = partial(holidays.enable, actor=caller, state=TradingCalendarState(enabled))
    return ConfirmationPage(
        request, f"{verb} the trading calendar?", CRUMBS, verb, consequences, record=shown, style="btn-primary"
    ).respond(action, f"The trading calendar is {verb.lower()}d.")


def _closed_today() -> list[str]:
    return sorted(holidays.listed().filter(date=_today()).values_list("market_area", flat=True))


def _beginning(listing: Listing, market_areas: list[str]) -> str:
    """Say what it does to orders if today's holiday begins in these market areas."""
    areas = [area.code for area in listing.areas.values() if area.market_area in market_areas]
    return f"It begins at once, and hibernates {counted(count_open(area__in=areas, state=ACTIVE), 'active order')}."


def _consequences(listing: Listing, enabled: bool, today: list[str]) -> list[str]:
    if not enabled:
        opening = [f"Today's holiday in {', '.join(today)} ends at once."] if today else []
        return ["The holidays are kept, but close nothing and cannot be changed.", *opening]
    sentences = ["A market area then does not trade on its holidays."]
    if today:
        sentences.append(f"Today is a holiday in {', '.join(today)}. {_beginning(listing, today)}")
    return sentences
