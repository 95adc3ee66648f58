"""These pages set capacities, by form and by file."""

from datetime import timedelta
from typing import Any

from django.http import HttpResponse

from base.clock import trading_day
from base.text import counted
from base.units import quantity_text
from journal.turn import Turn
from markets import quarters
from markets.network import actions
from markets.network.actions import Setting
from markets.network.borders import Network
from markets.network.directions import Direction, Directions
from markets.network.listings import StoredUsages
from markets.network.schemas import NewCapacity
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from reference.capacity_files import IMPORT
from webgui.common.action_pages import FormPage
from webgui.common.cells import address
from webgui.common.fields import amount, choice, instant
from webgui.common.forms import ActionForm, Consequences
from webgui.common.imports import add_import
from webgui.common.routes import page_at
from webgui.markets.network.capacities import Capacities

HINTS = {
    "from": ("The market area that the power leaves", "A market area's code"),
    "to": ("The market area that it reaches", "An interconnector must join the two"),
    "start": ("The first quarter hour", "Such as 2027-01-31 14:15, in the exchange's time unless it has an offset"),
    "end": ("The end of the last quarter hour", "Likewise. A day alone means the midnight at which it starts"),
    "capacity": ("The limit in that direction", "In MW, from 0, with no thousands separator"),
    "flow": ("The flow, in an export", "An import ignores it"),
    "available": ("What is left, in an export", "An import ignores it"),
}


class CapacityForm(ActionForm):
    start = instant("Start", "On a quarter hour, in the exchange's time.")
    end = instant("End", f"At most {actions.MAX_SPAN.days} days later.")
    capacity = amount("Capacity, MW", "It replaces the limit in this direction only, in each quarter hour.")

    def __init__(self, data: Any, initial: dict[str, object], directions: list[Direction]) -> None:
        super().__init__(data, initial=initial)
        self.fields = {"from": choice("From area"), "to": choice("To area"), **self.fields}
        ends = sorted({direction.from_area for direction in directions})
        for name in ("from", "to"):
            self.offer(name, [(area, area) for area in ends], blank="Choose…")


@page_at("network/capacities/new/", Right.SET_CAPACITY, name="capacities-new")
def new(request: PageRequest, caller: Caller) -> HttpResponse:
    def foresee(turn: Turn) -> Consequences | None:
        setting = actions.setting_of(turn.reference(Network), form.read(NewCapacity))
        warnings = list(actions.warnings([setting], StoredUsages(), now=turn.now))
        return Consequences(warnings, len(warnings)) if warnings else None

    directions, own_borders = Directions(request.references[Network]).matching(), actions.OwnBorders(caller)
    own = [direction for direction in directions if direction in own_borders]
    form = CapacityForm(request.POST or None, _initial(request), own)
    page = FormPage(request, "Set capacity", [("Capacities", address("capacities"))], form)
    if not own:
        page.warn("There is no interconnector whose capacity you may set.")
    return page.respond(
        lambda turn: actions.set_capacity(turn, actor=caller, new=form.read(NewCapacity)),
        _report,
        then=_list_of,
        another=request.get_full_path(),
        foresee=foresee,
    )


def _initial(request: PageRequest) -> dict[str, object]:
    """Offer the whole of tomorrow, in the direction that the list was filtered by."""
    ends = request.GET.get("from_area"), request.GET.get("to_area")
    if not any(ends) and (border := request.references[Network].borders.get(request.GET.get("interconnector", ""))):
        ends = border.from_area, border.to_area
    start, end = (f"{trading_day(request.now) + timedelta(days=days)} 00:00" for days in (1, 2))
    return {"from": ends[0], "to": ends[1], "start": start, "end": end}


def _report(setting: Setting) -> str:
    direction, span, capacity = setting
    return f"The capacity from {direction} is {quantity_text(capacity)} MW in {counted(len(span), 'quarter hour')}."


def _list_of(setting: Setting) -> str:
    first, last = (trading_day(quarters.start_of(setting.span[index])) for index in (0, -1))
    ends = {"from_area": setting.direction.from_area, "to_area": setting.direction.to_area}
    return address("capacities", **ends, first_day=first, last_day=last)


add_import("network/capacities/-/import/", Capacities(), IMPORT, HINTS, name="capacities-import")
