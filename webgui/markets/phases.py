"""These pages list the contracts' phases, switch one by hand, and move its end."""

from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.utils.safestring import SafeString

from base.clock import instant_text
from markets.listing import ListedContract, Listing
from markets.models import Contract, ContractPhase
from markets.phases import AUCTION, BY_SCHEDULE, CONTINUOUS, NAMES, actions, queries
from markets.phases.queries import Phase
from markets.queries import live_contract
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from reference import kinds
from webgui.common import cells, filters
from webgui.common.action_pages import FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import choice, instant
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.lists import Column, ListPage, operator_actions
from webgui.common.routes import list_at, page_at

_CHOICES = [(code, name.capitalize()) for code, name in NAMES.items()]
_IN_ZONE = f"In {settings.TIME_ZONE}, or with an offset."


@list_at("phases/", menu=("Records", 15, "Phases"))
class Phases(ListPage):
    name = "phases"
    title = "Phases"
    right = Right.READ_MARKET
    default_sort = "contract_id"
    live = "reference phase"
    prefetched = ("contract__product",)
    empty = "Trading is continuous wherever no phase is listed. A product's schedule or an operator starts another."

    class Filters(filters.Filters):
        product = filters.record(kinds.PRODUCTS, field_name="contract__product__name")
        contract = filters.WholeNumber(label="Contract id")
        market_area = filters.record(kinds.MARKET_AREAS)
        phase = filters.Choice("Phase", lambda: _CHOICES)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        """A contract that has not opened is listed only if it is asked for."""
        rows = ContractPhase.objects.all()
        return rows if asked.get("contract") else rows.filter(contract__state=Contract.State.OPEN)

    def columns(self, caller: Caller) -> list[Column]:
        def until(row: ContractPhase) -> str:
            return cells.moment(row.ends_at, self.now) if row.ends_at else "The close"

        return [
            Column(
                "contract_id",
                "Contract",
                lambda row: cells.link("contracts", row.contract_id, row.contract.name),
                sort="contract",
            ),
            Column("product", "Product", value=lambda row: row.contract.product.name),
            Column("market_area", "Area", value=lambda row: row.market_area_id, sort="market_area"),
            Column("phase", "Phase", lambda row: phase_badge(row.phase), sort="phase"),
            Column("cause", "Cause", lambda row: row.cause.capitalize()),
            Column("started_at", "From", lambda row: cells.moment(row.started_at, self.now), sort="started_at"),
            Column("ends_at", "Until", until, sort="ends_at"),
            Column("next_phase", "Then", lambda row: NAMES[row.next_phase].capitalize()),
            *operator_actions(caller, _buttons),
        ]


def phase_badge(phase: str) -> SafeString:
    severity = "none" if phase == CONTINUOUS else "warning" if phase == AUCTION else "info"
    return cells.severity_badge(severity, NAMES[phase].capitalize())


def _buttons(row: ContractPhase) -> list[Button]:
    offered = {"Switch": "phase-switch"} if row.contract.state == Contract.State.OPEN else {}
    offered |= {"Move end": "phase-end"} if row.ends_at or row.cause != BY_SCHEDULE else {}
    return [
        Button(text, address(route, row.contract_id, market_area=row.market_area_id)) for text, route in offered.items()
    ]


class SwitchForm(ActionForm):
    phase = choice("Phase", _CHOICES, "It starts now. Orders that cross may trade as the present phase ends.")
    market_area = choice("Market area", required=False)
    ends_at = instant("Until", f"{_IN_ZONE} If blank, until the schedule's next change or the close.")
    ends_at.required = False


class EndForm(ActionForm):
    market_area = choice("Market area", required=False)
    ends_at = instant("New end", f"{_IN_ZONE} The next phase then starts.")


@page_at("contracts/<int:key>/phase/", Right.OPERATE, name="phase-switch")
def switch(request: PageRequest, caller: Caller, key: int) -> HttpResponse:
    form = SwitchForm(request.POST or None, initial={"phase": AUCTION})
    return _page(request, key, form, "Switch the phase of", verb="Switch").respond(
        lambda turn: actions.switch(turn, actor=caller, contract_id=key, asked=form.read(actions.PhaseSwitch)),
        lambda _: f"The phase is now {NAMES[form.cleaned_data['phase']]}.",
    )


@page_at("contracts/<int:key>/phase/end/", Right.OPERATE, name="phase-end")
def move_end(request: PageRequest, caller: Caller, key: int) -> HttpResponse:
    form = EndForm(request.POST or None)
    return _page(request, key, form, "Move the end of the phase of", verb="Move").respond(
        lambda turn: actions.move_end(turn, actor=caller, contract_id=key, asked=form.read(actions.PhaseEnd)),
        lambda _: f"The phase now ends at {instant_text(form.cleaned_data['ends_at'])}.",
    )


def _page(request: PageRequest, key: int, form: ActionForm, title: str, *, verb: str) -> FormPage:
    listing = request.references[Listing]
    contract = live_contract(listing, key)
    shown = ShownRecord("this contract's phase", lambda: _phases_of(listing, contract), _revision)
    form.initial["market_area"] = request.GET.get("market_area", "")
    choices = [(each.market_area, f"{each.market_area}: {_describe(each)}") for each in shown.value]
    form.offer("market_area", choices, blank="All market areas")
    crumbs = [("Contracts", address("contracts")), (contract.name, address("contracts-detail", key))]
    return FormPage(request, f"{title} {contract.name}", crumbs, form, record=shown, verb=verb)


def _phases_of(listing: Listing, contract: ListedContract) -> list[Phase]:
    return queries.everywhere(listing, contract, queries.books([contract.id]).get(contract.id, {}))


def _revision(phases: list[Phase]) -> int:
    return max((each.revision for each in phases), default=0)


def _describe(phase: Phase) -> str:
    return f"{NAMES[phase.phase]} until {instant_text(phase.ends_at) if phase.ends_at else 'the close'}"
