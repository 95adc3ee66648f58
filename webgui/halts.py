"""The halts in force, and the pages that halt and resume."""

from collections.abc import Sequence
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect

from base.services import service
from base.wire import parse_query
from journal.journal import Journal
from journal.turn import Turn
from markets import halts
from markets.halts import HaltTarget, Switches
from markets.listing import Listing
from markets.models import Halt
from members.access import page
from members.directory import Caller
from members.roles import Right
from reference import kinds
from trading.order import ACTIVE
from trading.queries import count_open
from webgui import cells, filters
from webgui.cells import Button, address, counted
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import ActionForm, choice
from webgui.lists import Column, ListPage


def _contract(halt: Halt) -> str | None:
    return halt.contract and f"{halt.contract.product.name} {halt.contract.name}"  # type: ignore[return-value]


def _resume_button(halt: Halt) -> object:
    return cells.buttons(
        [Button("Resume", address("resume", scope=halt.scope, area=halt.area_id, contract=halt.contract_id))]
    )


class Halts(ListPage):
    name = "halts"
    title = "Halts"
    right = Right.READ_MARKET
    default_sort = "-at"
    empty = "Nothing is halted. A contract is halted from its own page."
    template = "webgui/halts.html"

    class Filters(filters.Filters):
        area = filters.record(kinds.DELIVERY_AREAS)
        product = filters.record(kinds.PRODUCTS, field_name="contract__product__name")

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return Halt.objects.select_related("contract__product")

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("scope", "Halted", lambda halt: f"The {halt.scope}"),
            Column(
                "area", "Delivery area", lambda h: cells.link("delivery-areas", h.area_id), lambda h: h.area_id, "area"
            ),
            Column(
                "contract",
                "Contract",
                lambda h: cells.link("contracts", h.contract_id, _contract(h)),
                _contract,
                "contract",
            ),
            Column("at", "Since", sort="at"),
            *([Column("actor", "By", sort="actor")] if caller.may(Right.SUPERVISE) else []),
            *([Column("", "Actions", _resume_button, style="actions")] if caller.may(Right.OPERATE) else []),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        if not caller.may(Right.OPERATE):
            return ()
        is_halted = service(Journal).references[Listing].is_halted
        market = Button("Resume the market", address("resume", scope="market")) if is_halted else None
        return [
            Button("Schedule", address("halts-schedule")),
            Button("Halt an area", address("halt", scope="area")),
            market or Button("Halt the market", address("halt", scope="market"), "btn-outline-danger"),
        ]


class PlaceForm(ActionForm):
    area = choice("Delivery area", required=False)


@page(Right.OPERATE)
def switch(request: HttpRequest, caller: Caller, *, to_halt: bool) -> HttpResponse:
    def do(turn: Turn) -> Switches:
        return (halts.halt if to_halt else halts.resume)(turn, actor=caller, target=target)

    def rehearse() -> list[str]:
        if target.scope == "area" and not (target.area or target.market_area):
            return []
        found = halts.switches(listing, target, to_halt=to_halt)
        if not to_halt:
            return [f"This resumes {found.name}.", "Hibernated orders stay so until their owners activate them."]
        areas = None if target.scope == "market" else found.areas
        count = count_open(area__in=areas, contract=found.contract_id, state=ACTIVE)
        return [
            f"This halts {found.name} and hibernates {counted(count, 'active order')}.",
            "Until you resume, no order can be entered, changed or activated there.",
        ]

    listing, form = service(Journal).references[Listing], ConfirmationForm(request)
    target = parse_query({"scope": "market"} | {name: str(request.GET[name]) for name in request.GET}, HaltTarget)
    back = address("dashboard" if target.scope == "market" else "halts")
    if found := form.submit(do):
        messages.success(request, f"You have {'halted' if to_halt else 'resumed'} {found.name}.")
        return redirect(back)
    verb = Button("Halt", back, "btn-danger") if to_halt else Button("Resume", back, "btn-primary")
    what = {"market": "the market", "area": "an area", "contract": "a contract"}[target.scope]
    context = {"crumbs": [("Halts", address("halts"))], "target": target, "place": _place_form(listing, target)}
    return confirm(request, form, title=f"{verb.label} {what}?", verb=verb, rehearse=rehearse, **context)


def _place_form(listing: Listing, target: HaltTarget) -> PlaceForm | None:
    if target.scope == "market" or target.market_area:
        return None
    contract = listing.contracts.get(target.contract or 0)
    form = PlaceForm(initial={"area": target.area})
    areas = sorted(contract.product.areas if contract else listing.areas)
    form.offer("area", [(area, area) for area in areas], blank="All its areas" if contract else "Choose…")
    form.fields["area"].required = not contract
    return form
