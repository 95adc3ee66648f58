"""The trading calendar: its switch, and the days on which a market area is closed."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.urls import path

from base.clock import trading_day
from base.services import service
from base.wire import whole_number
from journal.journal import Journal
from markets import holidays
from markets.holidays import Calendar, NewTradingHoliday, TradingCalendarState
from markets.listing import Listing
from markets.models import TradingHoliday
from members.access import page
from members.directory import Caller
from members.roles import Right
from reference import kinds
from trading.order import ACTIVE
from trading.queries import count_open
from webgui import cells, filters
from webgui.cells import Button, address, counted
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import ActionForm, choice, line
from webgui.lists import Column, ListPage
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


def _row_buttons(row: TradingHoliday) -> object:
    return cells.buttons([Button("Delete", address(f"{NAME}-delete", row.id))])


class TradingHolidays(ListPage):
    name = NAME
    title = "Trading calendar"
    right = Right.READ_MARKET
    default_sort = "date"
    empty = "No market area has a holiday ahead."
    template = "webgui/trading_calendar.html"

    class Filters(filters.Filters):
        q = filters.search("name")
        market_area = filters.record(kinds.MARKET_AREAS)
        year = filters.Choice("Year", _years, "From today", method=lambda rows, *_: rows)

    @property
    def is_enabled(self) -> bool:
        return service(Journal).references[Calendar].is_enabled

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        if not asked.get("year"):
            return holidays.listed().filter(date__gte=_today())
        year = _year(asked)
        return holidays.listed().filter(date__year=year) if year else TradingHoliday.objects.none()

    def columns(self, caller: Caller) -> Sequence[Column]:
        may_delete = caller.may(Right.OPERATE) and self.is_enabled
        return [
            Column("date", "Date", value=lambda row: str(row.date), sort="date", style="key"),
            Column("", "Weekday", lambda row: DAY_NAMES[row.date.weekday()]),
            Column("market_area", "Market area", value=lambda row: row.market_area_id, sort="market_area"),
            Column("name", "Name", sort="name", style="wraps"),
            Column("is_in_force", "Closed now"),
            *([Column("", "Actions", _row_buttons, style="actions")] if may_delete else []),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        if not caller.may(Right.OPERATE):
            return ()
        if not self.is_enabled:
            return [Button("Enable the calendar", address(f"{NAME}-enable"), "btn-primary")]
        new = address(f"{NAME}-new", year=_year(asked), market_area=asked.get("market_area"))
        return [Button("New holiday", new, "btn-primary"), Button("Disable the calendar", address(f"{NAME}-disable"))]


class HolidayForm(ActionForm):
    year = forms.IntegerField(widget=forms.HiddenInput, required=False)
    market_area = choice("Market area")
    date = forms.DateField(
        label="Date",
        help_text=f"Closed from midnight to midnight in {settings.TIME_ZONE}. "
        "A holiday for today begins at once, and hibernates the area's active orders.",
        widget=forms.DateInput({"type": "date"}),
    )
    name = line("Name", placeholder="Christmas Day")


@page(Right.OPERATE)
def new(request: HttpRequest, caller: Caller) -> HttpResponse:
    year = _year(request.GET)
    form = HolidayForm(request.POST or None, initial={"year": year, "market_area": request.GET.get("market_area")})
    form.offer("market_area", filters.keys_of(kinds.MARKET_AREAS), blank="Choose…")
    back = address(NAME, year=year)
    if row := form.submit(lambda turn: holidays.add(turn, actor=caller, new=form.read(NewTradingHoliday))):
        messages.success(request, f"{row.date} is a holiday in {row.market_area_id} now.")
        another = address(f"{NAME}-new", year=year, market_area=row.market_area_id)
        return redirect(another if "another" in request.POST else back)
    context = {"form": form, "title": f"New holiday in {year}" if year else "New holiday", "back": back}
    return render(request, "webgui/form.html", context | {"crumbs": CRUMBS, "offers_another": True})


@page(Right.OPERATE)
def delete(request: HttpRequest, caller: Caller, holiday_id: int) -> HttpResponse:
    def rehearse() -> list[str]:
        holidays.check_may_delete(service(Journal).references[Calendar])
        now = ["It opens at once. Hibernated orders stay so until their owners activate them."] * row.is_in_force
        return [f"For market area {row.market_area_id}, {row.date} becomes like any other day.", *now]

    row, form = holidays.find(holiday_id), ConfirmationForm(request)
    if form.submit(lambda turn: holidays.delete(turn, actor=caller, holiday_id=holiday_id)):
        messages.success(request, f"{row.date} is no longer a holiday in {row.market_area_id}.")
        return redirect(NAME)
    verb = Button("Delete", address(NAME), "btn-danger")
    return confirm(request, form, title=f"Delete holiday {row.name}?", verb=verb, rehearse=rehearse, crumbs=CRUMBS)


@page(Right.OPERATE)
def switch(request: HttpRequest, caller: Caller, *, enabled: bool) -> HttpResponse:
    form = ConfirmationForm(request)
    if form.submit(lambda turn: holidays.enable(turn, actor=caller, state=TradingCalendarState(enabled))):
        messages.success(request, f"The trading calendar is {'enabled' if enabled else 'disabled'}.")
        return redirect(NAME)
    verb = Button("Enable" if enabled else "Disable", address(NAME), "btn-primary")
    title = f"{verb.label} the trading calendar?"
    return confirm(request, form, title=title, verb=verb, rehearse=lambda: _consequences(enabled), crumbs=CRUMBS)


def _consequences(enabled: bool) -> list[str]:
    today = sorted(holidays.listed().filter(date=_today()).values_list("market_area", flat=True))
    if not enabled:
        opening = [f"Today's holiday in {', '.join(today)} ends at once."] if today else []
        return ["The holidays are kept, but close nothing and cannot be changed.", *opening]
    sentences = ["A market area then does not trade on its holidays."]
    if today:
        areas = [area.code for area in service(Journal).references[Listing].areas.values() if area.market_area in today]
        orders = counted(count_open(area__in=areas, state=ACTIVE), "active order")
        sentences.append(f"Today is a holiday in {', '.join(today)}. It begins at once, and hibernates {orders}.")
    return sentences


routes = [
    path(f"{NAME}/", TradingHolidays().view(), name=NAME),
    path(f"{NAME}/new/", new, name=f"{NAME}-new"),
    path(f"{NAME}/enable/", switch, {"enabled": True}, name=f"{NAME}-enable"),
    path(f"{NAME}/disable/", switch, {"enabled": False}, name=f"{NAME}-disable"),
    path(f"{NAME}/<int:holiday_id>/delete/", delete, name=f"{NAME}-delete"),
]
