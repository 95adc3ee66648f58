"""The days with no limit reset."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render

from base.clock import trading_day
from base.services import service
from journal.journal import Journal
from members.access import page
from members.directory import Caller
from members.roles import Right
from risk.actions import settings
from risk.models import Holiday
from webgui import cells, filters
from webgui.cells import Button, address
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import ActionForm, line
from webgui.lists import Column, ListPage
from webgui.risk.calendar import CRUMBS, DAY_NAMES


def _row_buttons(row: Holiday) -> object:
    return cells.buttons([Button("Delete", address("holidays-delete", row.id))])


class Holidays(ListPage):
    name = "holidays"
    title = "Holidays"
    right = Right.READ_CASH
    default_sort = "date"
    empty = "On a holiday, cash limits are not reset."

    class Filters(filters.Filters):
        q = filters.search("name")
        days = filters.Choice("Days", lambda: [("all", "Past ones too")], "From today", method=lambda rows, *_: rows)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        today = trading_day(service(Journal).clock.now())
        return Holiday.objects.all() if asked.get("days") == "all" else Holiday.objects.filter(date__gte=today)

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("date", "Date", value=lambda row: str(row.date), sort="date", style="key"),
            Column("", "Weekday", lambda row: DAY_NAMES[row.date.weekday()]),
            Column("name", "Name", sort="name", style="wraps"),
            *([Column("", "Actions", _row_buttons, style="actions")] if caller.may(Right.OPERATE) else []),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        return [Button("New holiday", address("holidays-new"), "btn-primary")] if caller.may(Right.OPERATE) else ()


class HolidayForm(ActionForm):
    date = forms.DateField(
        label="Date", help_text="Cash limits are not reset on this day.", widget=forms.DateInput({"type": "date"})
    )
    name = line("Name", placeholder="Christmas Day")


@page(Right.OPERATE)
def new(request: HttpRequest, caller: Caller) -> HttpResponse:
    form = HolidayForm(request.POST or None)
    if row := form.submit(lambda turn: settings.add_holiday(turn, actor=caller, new=form.read(settings.NewHoliday))):
        messages.success(request, f"{row.date} is a holiday now.")
        return redirect("holidays-new" if "another" in request.POST else "calendar")
    context = {"form": form, "title": "New holiday", "back": address("calendar"), "crumbs": CRUMBS}
    return render(request, "webgui/form.html", context | {"offers_another": True})


@page(Right.OPERATE)
def delete(request: HttpRequest, caller: Caller, holiday_id: int) -> HttpResponse:
    row, form = settings.find_holiday(holiday_id), ConfirmationForm(request)
    if form.submit(lambda turn: settings.delete_holiday(turn, actor=caller, holiday_id=holiday_id)):
        messages.success(request, f"{row.date} is no longer a holiday.")
        return redirect("calendar")
    consequences = [
        f"{row.date} becomes like any other {DAY_NAMES[row.date.weekday()]}.",
        "If its reset time has passed, that reset is not made up for.",
    ]
    title, verb = f"Delete holiday {row.name}?", Button("Delete", address("calendar"), "btn-danger")
    return confirm(request, form, title=title, verb=verb, rehearse=lambda: consequences, crumbs=CRUMBS)
