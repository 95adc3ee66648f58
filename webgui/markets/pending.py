"""These pages list the scheduled halts and resumptions, schedule one, and call one off."""

from functools import partial
from typing import Any

from django.conf import settings
from django.http import HttpResponse

from base.clock import instant_text
from markets import pending
from markets.listing import Listing
from markets.models import PendingSwitch
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from webgui.common import filters
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import choice, instant
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.lists import Column, ListPage, operator_actions
from webgui.common.routes import list_at, page_at

CRUMBS = [("Halts", "/halts/")]


@list_at("halts/pending/")
class Pending(ListPage):
    name = "halts-pending"
    title = "Scheduled halts and resumptions"
    right = Right.READ_MARKET
    queryset = PendingSwitch.objects.all()
    default_sort = "at"
    empty = "No halt or resumption is scheduled."
    new_button = ("Schedule one", "halts-schedule")

    class Filters(filters.Filters):
        action = filters.one_of("Action", ("halt", "resume"))

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("at", "When", sort="at", style="key"),
            Column("action", "Action", lambda row: row.action.capitalize()),
            Column("name", "What", lambda row: row.name[0].upper() + row.name[1:], style="wraps"),
            *([Column("actor", "By", sort="actor")] if caller.may(Right.SUPERVISE) else []),
            *operator_actions(caller, lambda row: [Button("Call off", address("halts-abandon", row.id))]),
        ]


class SwitchForm(ActionForm):
    action = choice("Action", [("halt", "Halt"), ("resume", "Resume")])
    place = choice("Where")
    contract = choice("Contract", required=False)
    at = instant("When", f"In {settings.TIME_ZONE}, or with an offset. A day alone means 00:00. Everyone is told now.")

    def field_named(self, path: str) -> str | None:
        return "place" if path in ("scope", "area", "market_area") else super().field_named(path)

    def values(self) -> dict[str, Any]:
        values = super().values()
        field, _, code = values.pop("place").partition(":")
        scope = "contract" if values["contract"] else "area" if code else "market"
        return values | {"scope": scope} | ({field: code} if code else {})


@page_at("halts/pending/new/", Right.OPERATE, name="halts-schedule")
def schedule(request: PageRequest, caller: Caller) -> HttpResponse:
    listing, form = request.references[Listing], SwitchForm(request.POST or None)
    market_areas = sorted({area.market_area for area in listing.areas.values()})
    places = [("market", "The whole market")]
    places += [(f"market_area:{code}", f"Market area {code}") for code in market_areas]
    places += [(f"area:{code}", f"Delivery area {code}") for code in listing.areas]
    form.offer("place", places, blank="Choose…")
    contracts = sorted(listing.contracts.values(), key=lambda contract: contract.product.name)
    form.offer("contract", [(str(c.id), f"{c.product.name} {c.name}") for c in contracts], blank="All contracts")
    return FormPage(request, "Schedule a halt or a resumption", CRUMBS, form).respond(
        lambda turn: pending.schedule(turn, actor=caller, new=form.read(pending.NewSwitch)),
        lambda row: f"The exchange will {_describe(row)}.",
        another=address("halts-schedule"),
    )


@page_at("halts/pending/<int:switch_id>/abandon/", Right.OPERATE, name="halts-abandon")
def abandon(request: PageRequest, caller: Caller, switch_id: int) -> HttpResponse:
    shown = ShownRecord("this scheduled switch", lambda: pending.find(switch_id))
    done = f"The exchange will not {_describe(shown.value)}."
    effects = [done, "Everyone is told. Other scheduled switches stay."]
    return ConfirmationPage(
        request, "Call this off?", CRUMBS, "Call it off", lambda: effects, record=shown, style="btn-primary"
    ).respond(partial(pending.abandon, actor=caller, switch_id=switch_id), done)


def _describe(row: PendingSwitch) -> str:
    return f"{row.action} {row.name} at {instant_text(row.at)}"
