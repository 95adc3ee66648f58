"""Which risk set each product has, and each of its delivery areas."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.utils.html import format_html_join

from base.services import service
from journal.journal import Journal
from journal.turn import Turn
from markets.listing import Listing
from markets.models import Product
from markets.queries import find_product
from members.access import page
from members.directory import Caller
from members.roles import Right
from reference import kinds
from risk import shapes
from risk.actions import risk_sets
from risk.models import RiskSet
from risk.policy import RiskPolicy
from webgui import cells, filters
from webgui.cells import Button, address
from webgui.forms import ActionForm, choice, under
from webgui.lists import Column, ListPage


def _own_set(row: Any) -> object:
    return row.links.get(row.shown.risk_set, row.shown.risk_set)


def _area_sets(row: Any) -> object:
    named = ((area, row.links.get(name, name)) for area, name in row.shown.areas.items())
    return format_html_join(", ", "{}: {}", named) or None


def _areas_text(row: Any) -> str:
    return ", ".join(f"{area}: {name}" for area, name in row.shown.areas.items())


def _row_buttons(row: Product) -> object:
    return cells.buttons([Button("Edit", address("risk-assignments-edit", row.name))])


class Assignments(ListPage):
    name = "risk-assignments"
    title = "Risk set assignments"
    right = Right.READ_CASH
    default_sort = "product"
    empty = "Each product is listed here with the risk set that values its orders and trades."

    class Filters(filters.Filters):
        product = filters.record(kinds.PRODUCTS, field_name="name")

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return Product.objects.filter(id__in=[listed.id for listed in service(Journal).references[Listing].offered])

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        found, references = list(rows), service(Journal).references
        links = {name: cells.link("risk-sets", key, name) for key, name in RiskSet.objects.values_list("id", "name")}
        for row in found:
            row.links = links
            row.shown = shapes.show_assignment(references[RiskPolicy], references[Listing].products[row.id])
        return found

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("product", "Product", lambda r: cells.link("products", r.name), lambda r: r.name, "name", "key"),
            Column("currency", "Currency", sort="currency"),
            Column("cash_limit_enabled", "Cash check", lambda row: "On" if row.cash_limit_enabled else "Off"),
            Column("risk_set", "Risk set", _own_set, lambda row: row.shown.risk_set, style="clip"),
            Column("areas", "Delivery areas with their own", _area_sets, _areas_text, style="wraps"),
            *([Column("", "Actions", _row_buttons, style="actions")] if caller.may(Right.OPERATE) else []),
        ]


class AssignmentForm(ActionForm):
    version = forms.CharField(widget=forms.HiddenInput)
    risk_set = choice("Risk set", help_text="For each delivery area that has none of its own.")

    def __init__(self, data: Any, shown: shapes.RiskAssignment, areas: frozenset[str]) -> None:
        super().__init__(data, initial={"version": shown.version, "risk_set": shown.risk_set})
        sets = list(RiskSet.objects.order_by("-is_predefined", "name").values_list("name", "name"))
        self.offer("risk_set", sets)
        self.areas = {area: f"area_{area}" for area in sorted({*areas, *shown.areas})}
        for number, (area, name) in enumerate(self.areas.items()):
            field = choice(area, [("", "As the product"), *sets], required=False)
            self.fields[name] = field if number else under("Delivery areas", field)
            self.initial[name] = shown.areas.get(area)

    def assignment(self) -> risk_sets.Assignment:
        chosen = self.cleaned_data
        areas = {area: chosen[name] for area, name in self.areas.items() if chosen[name]}
        return risk_sets.Assignment(chosen["risk_set"], areas, chosen["version"], self.confirms)


@page(Right.OPERATE)
def edit(request: HttpRequest, caller: Caller, product: str) -> HttpResponse:
    def assign(turn: Turn) -> shapes.RiskAssignment:
        return risk_sets.assign(turn, actor=caller, product=product, assignment=form.assignment())

    with service(Journal).reading() as references:
        listed = references[Listing].products[find_product(product).id]
        form = AssignmentForm(
            request.POST or None, shapes.show_assignment(references[RiskPolicy], listed), listed.areas
        )
    back = address("risk-assignments")
    if form.submit(assign):
        messages.success(request, f"The risk sets of {product} were saved.")
        return redirect(back)
    warning = (
        ("A change applies at once to active orders, and to the trades since the last reset.", None)
        if listed.cash_limit_enabled
        else (
            "This product's cash check is off, so its risk sets have no effect.",
            Button("Edit the product", address("products-edit", product)),
        )
    )
    context = {"form": form, "title": f"Risk sets of {product}", "back": back, "warnings": [warning]}
    return render(request, "webgui/form.html", context | {"crumbs": [(Assignments.title, back)]})
