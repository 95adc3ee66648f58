"""The halts and resumptions that are scheduled, and the pages that schedule one and call it off."""

from collections.abc import Sequence
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.urls import path

from base.clock import instant_text
from base.services import service
from journal.journal import Journal
from markets import pending
from markets.listing import Listing
from markets.models import PendingSwitch
from members.access import page
from members.directory import Caller
from members.roles import Right
from webgui import cells, filters
from webgui.cells import Button, address
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import ActionForm, choice, instant
from webgui.lists import Column, ListPage

CRUMBS = [("Halts", "/halts/")]


def _row_buttons(row: PendingSwitch) -> object:
    return cells.buttons([Button("Call off", address("halts-abandon", row.id))])


class Pending(ListPage):
    name = "halts-pending"
    title = "Scheduled halts and resumptions"
    right = Right.READ_MARKET
    default_sort = "at"
    empty = "No halt or resumption is scheduled."

    class Filters(filters.Filters):
        action = filters.one_of("Action", ("halt", "resume"))

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return PendingSwitch.objects.all()

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("at", "When", sort="at", style="key"),
            Column("action", "Action", lambda row: row.action.capitalize()),
            Column("name", "What", lambda row: row.name[0].upper() + row.name[1:], style="wraps"),
            *([Column("actor", "By", sort="actor")] if caller.may(Right.SUPERVISE) else []),
            *([Column("", "Actions", _row_buttons, style="actions")] if caller.may(Right.OPERATE) else []),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        return [Button("Schedule one", address("halts-schedule"), "btn-primary")] if caller.may(Right.OPERATE) else ()


class SwitchForm(ActionForm):
    action = choice("Action", [("halt", "Halt"), ("resume", "Resume")])
    place = choice("Where")
    contract = choice("Contract", required=False)
    at = instant("When", f"In {settings.TIME_ZONE}, unless it has an offset. Everyone is told now.")

    def values(self) -> dict[str, Any]:
        values = super().values()
        field, _, code = values.pop("place").partition(":")
        scope = "contract" if values["contract"] else "area" if code else "market"
        return values | {"scope": scope} | ({field: code} if code else {})


@page(Right.OPERATE)
def schedule(request: HttpRequest, caller: Caller) -> HttpResponse:
    listing, form = service(Journal).references[Listing], SwitchForm(request.POST or None)
    market_areas = sorted({area.market_area for area in listing.areas.values()})
    places = [("market", "The whole market")]
    places += [(f"market_area:{code}", f"Market area {code}") for code in market_areas]
    places += [(f"area:{code}", f"Delivery area {code}") for code in listing.areas]
    form.offer("place", places, blank="Choose…")
    contracts = sorted(listing.contracts.values(), key=lambda contract: contract.product.name)
    form.offer("contract", [(str(c.id), f"{c.product.name} {c.name}") for c in contracts], blank="All contracts")
    if row := form.submit(lambda turn: pending.schedule(turn, actor=caller, new=form.read(pending.NewSwitch))):
        messages.success(request, f"The exchange will {_deed(row)}.")
        return redirect("halts-schedule" if "another" in request.POST else "halts")
    context = {"form": form, "title": "Schedule a halt or a resumption", "back": address("halts"), "crumbs": CRUMBS}
    return render(request, "webgui/form.html", context | {"offers_another": True})


@page(Right.OPERATE)
def abandon(request: HttpRequest, caller: Caller, switch_id: int) -> HttpResponse:
    row, form = pending.find(switch_id), ConfirmationForm(request)
    if form.submit(lambda turn: pending.abandon(turn, actor=caller, switch_id=switch_id)):
        messages.success(request, f"The exchange will not {_deed(row)}.")
        return redirect("halts")
    consequences = [f"The exchange will not {_deed(row)}.", "Everyone is told. Other scheduled switches stay."]
    verb = Button("Call it off", address("halts"), "btn-primary")
    return confirm(request, form, title="Call this off?", verb=verb, rehearse=lambda: consequences, crumbs=CRUMBS)


def _deed(row: PendingSwitch) -> str:
    return f"{row.action} {row.name} at {instant_text(row.at)}"


routes = [
    path("halts/pending/", Pending().view(), name=Pending.name),
    path("halts/pending/new/", schedule, name="halts-schedule"),
    path("halts/pending/<int:switch_id>/abandon/", abandon, name="halts-abandon"),
]
