"""These pages keep the days on which cash limits are not reset."""

from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict

from base.clock import trading_day
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from risk.actions import settings
from risk.models import Holiday
from webgui.common import filters
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import DayField, line
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.lists import Column, ListPage, operator_actions
from webgui.common.routes import list_at, page_at
from webgui.risk.calendar import CRUMBS, DAY_NAMES


@list_at("calendar/holidays/")
class Holidays(ListPage):
    name = "holidays"
    title = "Holidays"
    right = Right.READ_CASH
    default_sort = "date"
    empty = "On a holiday, cash limits are not reset."
    new_button = ("New holiday", "holidays-new")

    class Filters(filters.Filters):
        q = filters.search("name")
        days = filters.Choice("Days", lambda: [("all", "Past ones too")], "From today", method=lambda rows, *_: rows)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        today = trading_day(self.now)
        return Holiday.objects.all() if asked.get("days") == "all" else Holiday.objects.filter(date__gte=today)

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("date", "Date", value=lambda row: str(row.date), sort="date", style="key"),
            Column("", "Weekday", lambda row: DAY_NAMES[row.date.weekday()]),
            Column("name", "Name", sort="name", style="wraps"),
            *operator_actions(caller, lambda row: [Button("Delete", address("holidays-delete", row.id))]),
        ]


class HolidayForm(ActionForm):
    date = DayField(label="Date", help_text="Cash limits are not reset on this day.")
    name = line("Name", placeholder="Christmas Day")


@page_at("calendar/holidays/new/", Right.OPERATE, name="holidays-new")
def new(request: PageRequest, caller: Caller) -> HttpResponse:
    form = HolidayForm(request.POST or None)
    return FormPage(request, "New holiday", CRUMBS, form).respond(
        lambda turn: settings.add_holiday(turn, actor=caller, new=form.read(settings.NewHoliday)),
        lambda row: f"{row.date} is a holiday now.",
        another=address("holidays-new"),
    )


@page_at("calendar/holidays/<int:holiday_id>/delete/", Right.OPERATE, name="holidays-delete")
def delete(request: PageRequest, caller: Caller, holiday_id: int) -> HttpResponse:
    shown = ShownRecord("this holiday", lambda: settings.find_holiday(holiday_id))
    row = shown.value
    effects = [
        f"{row.date} becomes like any other {DAY_NAMES[row.date.weekday()]}.",
        "If its reset time has passed, that reset is not made up for.",
    ]
    question = ConfirmationPage(request, f"Delete holiday {row.name}?", CRUMBS, "Delete", lambda: effects, record=shown)
    action = partial(settings.delete_holiday, actor=caller, holiday_id=holiday_id)
    return question.respond(action, f"{row.date} is no longer a holiday.")
