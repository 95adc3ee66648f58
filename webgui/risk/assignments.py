"""These pages show and change the risk set of each product and of each of its delivery areas."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.utils.html import format_html_join

from journal.turn import Turn
from markets.listing import Listing
from markets.models import Product
from markets.queries import find_product
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from reference import kinds
from risk import schemas
from risk.actions import risk_sets
from risk.models import RiskSet
from risk.policy import RiskPolicy
from webgui.common import cells, filters
from webgui.common.action_pages import FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import choice, under
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.lists import Column, ListPage, operator_actions
from webgui.common.routes import list_at, page_at


def _own_set(row: Any) -> object:
    return row.links.get(row.shown.risk_set, row.shown.risk_set)


def _area_sets(row: Any) -> object:
    named = ((area, row.links.get(name, name)) for area, name in row.shown.areas.items())
    return format_html_join(", ", "{}: {}", named) or None


def _areas_text(row: Any) -> str:
    return ", ".join(f"{area}: {name}" for area, name in row.shown.areas.items())


@list_at("risk-assignments/", menu=("Risk", 40, "Assignments"))
class Assignments(ListPage):
    name = "risk-assignments"
    title = "Risk set assignments"
    right = Right.READ_CASH
    default_sort = "product"
    empty = "Each product is listed here with the risk set that values its orders and trades."

    class Filters(filters.Filters):
        product = filters.record(kinds.PRODUCTS, field_name="name")

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return Product.objects.filter(id__in=[listed.id for listed in self.listing.offered])

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        found, references = list(rows), self.references
        links = {name: cells.link("risk-sets", key, name) for key, name in RiskSet.objects.values_list("id", "name")}
        for row in found:
            row.links = links
            row.shown = schemas.show_assignment(references[RiskPolicy], references[Listing].products[row.id])
        return found

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("product", "Product", lambda r: cells.link("products", r.name), lambda r: r.name, "name", "key"),
            Column("currency", "Currency", sort="currency"),
            Column("cash_limit_enabled", "Cash check", lambda row: "On" if row.cash_limit_enabled else "Off"),
            Column("risk_set", "Risk set", _own_set, lambda row: row.shown.risk_set, style="clip"),
            Column("areas", "Delivery areas with their own", _area_sets, _areas_text, style="wraps"),
            *operator_actions(caller, lambda row: [Button("Edit", address("risk-assignments-edit", row.name))]),
        ]


class AssignmentForm(ActionForm):
    risk_set = choice("Risk set", help_text="For each delivery area that has none of its own.")

    def __init__(self, data: Any, shown: schemas.RiskAssignment, areas: frozenset[str]) -> None:
        super().__init__(data, initial={"risk_set": shown.risk_set})
        sets = list(RiskSet.objects.order_by("-is_predefined", "name").values_list("name", "name"))
        self.offer("risk_set", sets)
        self.areas = {area: f"area_{area}" for area in sorted({*areas, *shown.areas})}
        for number, (area, name) in enumerate(self.areas.items()):
            field = choice(area, [("", "As the product"), *sets], required=False)
            self.fields[name] = field if number else under("Delivery areas", field)
            self.initial[name] = shown.areas.get(area)

    def field_named(self, path: str) -> str | None:
        return super().field_named(path.replace("areas.", "area_", 1))

    def assignment(self) -> risk_sets.Assignment:
        chosen = self.cleaned_data
        areas = {area: chosen[name] for area, name in self.areas.items() if chosen[name]}
        return risk_sets.Assignment(chosen["risk_set"], areas, confirm=self.confirms)


@page_at("risk-assignments/<str:product>/edit/", Right.OPERATE, name="risk-assignments-edit")
def edit(request: PageRequest, caller: Caller, product: str) -> HttpResponse:
    def assign(turn: Turn) -> schemas.RiskAssignment:
        return risk_sets.assign(turn, actor=caller, product=product, assignment=form.assignment())

    journal = request.journal
    with journal.reading() as references:
        listed = references[Listing].products[find_product(product).id]
    shown = ShownRecord(
        f"the risk sets of {product}", lambda: schemas.show_assignment(journal.references[RiskPolicy], listed)
    )
    form = AssignmentForm(request.POST or None, shown.value, listed.areas)
    crumbs = [(Assignments.title, address(Assignments.name))]
    editor = FormPage(request, f"Risk sets of {product}", crumbs, form, record=shown)
    if listed.cash_limit_enabled:
        editor.warn("A change applies at once to active orders, and to the trades since the last reset.")
    else:
        button = Button("Edit the product", address("products-edit", product))
        editor.warn("This product's cash check is off, so its risk sets have no effect.", button)
    return editor.respond(assign, f"The risk sets of {product} were saved.")
