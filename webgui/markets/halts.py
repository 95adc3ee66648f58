"""These pages list the halts in force, and halt and resume trading."""

from django.http import HttpResponse, QueryDict

from base.rest import given
from base.text import counted
from base.wire import parse_query
from journal.turn import Turn
from markets import halts
from markets.halts import HaltTarget, Switches
from markets.listing import Listing
from markets.models import Halt
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from reference import kinds
from trading.book.order import ACTIVE
from trading.queries import count_open
from webgui.common import cells, filters
from webgui.common.action_pages import ConfirmationPage
from webgui.common.cells import Button, address
from webgui.common.fields import choice
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.lists import Column, ListPage, operator_actions
from webgui.common.routes import list_at, page_at


def _contract(halt: Halt) -> str | None:
    return halt.contract and f"{halt.contract.product.name} {halt.contract.name}"  # type: ignore[return-value]


def _row_buttons(halt: Halt) -> list[Button]:
    return [Button("Resume", address("resume", scope=halt.scope, area=halt.area_id, contract=halt.contract_id))]


@list_at("halts/", menu=("Daily work", 70, "Halts"))
class Halts(ListPage):
    name = "halts"
    title = "Halts"
    right = Right.READ_MARKET
    queryset = Halt.objects.select_related("contract__product")
    default_sort = "-at"
    empty = "Nothing is halted. A contract is halted from its own page."
    template = "markets/halts.html"

    class Filters(filters.Filters):
        area = filters.record(kinds.DELIVERY_AREAS)
        product = filters.record(kinds.PRODUCTS, field_name="contract__product__name")

    def columns(self, caller: Caller) -> list[Column]:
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
            *operator_actions(caller, _row_buttons),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        if not caller.may(Right.OPERATE):
            return []
        market = Button("Resume the market", address("resume", scope="market")) if self.listing.is_halted else None
        return [
            Button("Schedule", address("halts-schedule")),
            Button("Halt an area", address("halt", scope="area")),
            market or Button("Halt the market", address("halt", scope="market"), "btn-outline-danger"),
        ]


class PlaceForm(ActionForm):
    area = choice("Delivery area", required=False)


@page_at("halts/halt/", Right.OPERATE, {"to_halt": True}, name="halt")
@page_at("halts/resume/", Right.OPERATE, {"to_halt": False}, name="resume")
def switch(request: PageRequest, caller: Caller, *, to_halt: bool) -> HttpResponse:
    def action(turn: Turn) -> Switches:
        return (halts.halt if to_halt else halts.resume)(turn, actor=caller, target=target)

    def consequences() -> list[str]:
        if target.scope == "area" and not (target.area or target.market_area):
            return []
        found = halts.switches(listing, target, to_halt=to_halt)
        if not to_halt:
            effects = [f"This resumes {found.name}.", "Hibernated orders stay so until their owners activate them."]
            products = [found.contract.product] if found.contract else listing.offered
            return effects + [
                f"{each.name} resumes with a call auction of {counted(each.resume_auction_minutes, 'minute')}."
                for each in products
                if each.resume_auction_minutes and (found.areas == [None] or not each.areas.isdisjoint(found.areas))
            ]
        areas = None if target.scope == "market" else found.areas
        count = count_open(area__in=areas, contract=found.contract_id, state=ACTIVE)
        return [
            f"This halts {found.name} and hibernates {counted(count, 'active order')}.",
            "Until you resume, no order can be entered, changed or activated there.",
        ]

    listing = request.references[Listing]
    target = parse_query({"scope": "market"} | request.GET.dict(), HaltTarget)
    # A halt undoes nobody's change, and must not be held up. A resumption must not lift a newer halt unseen.
    shown = None if to_halt else ShownRecord("this halt", lambda: _halt_ids(target))
    verb, done, style = ("Halt", "halted", "btn-danger") if to_halt else ("Resume", "resumed", "btn-primary")
    what = {"market": "the market", "area": "an area", "contract": "a contract"}[target.scope]
    crumbs, back = [("Halts", address("halts"))], address("dashboard" if target.scope == "market" else "halts")
    return ConfirmationPage(
        request, f"{verb} {what}?", crumbs, verb, consequences, record=shown, style=style, back=back
    ).respond(action, lambda found: f"You have {done} {found.name}.", target=target, place=_place_form(listing, target))


def _halt_ids(target: HaltTarget) -> list[int]:
    """Give the halts that resuming this target would lift."""
    rows = Halt.objects.filter(contract=target.contract, area__isnull=target.scope == "market")
    rows = rows.filter(**given(area=target.area, area__market_area=target.market_area))
    return list(rows.order_by("id").values_list("id", flat=True))


def _place_form(listing: Listing, target: HaltTarget) -> PlaceForm | None:
    if target.scope == "market" or target.market_area:
        return None
    contract = listing.contracts.get(target.contract or 0)
    form = PlaceForm(initial={"area": target.area})
    areas = sorted(contract.product.areas if contract else listing.areas)
    form.offer("area", [(area, area) for area in areas], blank="All its areas" if contract else "Choose…")
    form.fields["area"].required = not contract
    return form
