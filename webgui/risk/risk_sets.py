"""Risk sets: the list, a set's own page, and creating, changing and deleting one."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from base.services import service
from journal.journal import Journal
from journal.turn import Turn
from markets.listing import Listing
from members.access import page
from members.directory import Caller
from members.roles import Right
from risk import shapes
from risk.actions import risk_sets
from risk.cash_value import PREDEFINED
from risk.models import RiskSet
from risk.policy import RiskPolicy
from risk.queries import find_risk_set
from webgui import cells, filters
from webgui.cells import Button, address
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import line
from webgui.lists import Column, ListPage
from webgui.risk.parameters import LABELS, ParametersForm, SampleForm, tables

CRUMBS = [("Risk sets", "/risk-sets/")]


def _uses() -> dict[str, list[tuple[str, str]]]:
    """By a set's name, the products that have it, each with the delivery area if it is for just one."""
    references, uses = service(Journal).references, defaultdict(list)
    for product in sorted(references[Listing].offered, key=lambda listed: listed.name):
        shown = shapes.show_assignment(references[RiskPolicy], product)
        for area, name in [("", shown.risk_set), *shown.areas.items()]:
            uses[name].append((product.name, area and f" in {area}"))
    return uses


def _use_links(uses: list[tuple[str, str]], *, at_most: int | None = cells.MAX_LINKS_IN_CELL) -> SafeString:
    listed = format_html_join(", ", "{}{}", ((cells.link("products", name), area) for name, area in uses[:at_most]))
    more = len(uses) - len(uses[:at_most])
    note = f"and {more} more" if more else "" if uses else "No product"
    return format_html('{} <span class="text-secondary">{}</span>', listed, note)


def _advice(row: Any) -> object:
    weak = format_html('<span class="badge severity-warning">{}</span>', "Weaker than the trades")
    return weak if row.shown.weaker_than_trades else "Cover the trades"


def _parameter_column(name: str) -> Column:
    return Column(name, "", value=lambda row: Decimal(row.shown.parameters[name]))


class RiskSets(ListPage):
    name = "risk-sets"
    title = "Risk sets"
    right = Right.READ_CASH
    default_sort = "name"
    empty = "A risk set says how much of a member's cash limit an order or a trade uses."

    class Filters(filters.Filters):
        q = filters.search("name")

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return RiskSet.objects.all()

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        found, uses = list(rows), _uses()
        for row in found:
            row.shown, row.uses = shapes.show_risk_set(row), uses[row.name]
        return found

    def columns(self, caller: Caller) -> Sequence[Column]:
        def uses_text(row: Any) -> str:
            return ", ".join(map("".join, row.uses))

        return [
            Column("name", "Name", lambda row: cells.link(self.name, row.id, row.name), sort="name", style="key clip"),
            Column("used_by", "Used by", lambda row: _use_links(row.uses), uses_text, style="wraps"),
            Column("", "Order parameters", _advice),
            *map(_parameter_column, LABELS),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        return [Button("New risk set", address("risk-sets-new"), "btn-primary")] if caller.may(Right.OPERATE) else ()


class RiskSetForm(ParametersForm):
    name = line("Name")


@page(Right.READ_CASH)
def detail(request: HttpRequest, caller: Caller, set_id: int) -> HttpResponse:
    shown = shapes.show_risk_set(find_risk_set(set_id))
    buttons = [
        Button("Edit", address("risk-sets-edit", set_id), "btn-primary"),
        Button("Delete", address("risk-sets-delete", set_id), "btn-outline-danger"),
    ]
    context = {
        "title": shown.name,
        "risk_set": shown,
        "tables": tables(shown.parameters.__getitem__),
        "uses": _use_links(_uses()[shown.name], at_most=None),
        "buttons": buttons[: 1 if shown.is_predefined else 2] if caller.may(Right.OPERATE) else (),
    }
    return render(request, "risk/set.html", context | {"sample": SampleForm(), "crumbs": CRUMBS})


@page(Right.OPERATE)
def new(request: HttpRequest, caller: Caller) -> HttpResponse:
    def create(turn: Turn) -> RiskSet:
        sent = risk_sets.NewRiskSet(form.cleaned_data["name"], form.parameters())
        return risk_sets.create_risk_set(turn, actor=caller, new=sent)

    delivered = {name: shapes.parameter_text(value) for name, value in PREDEFINED._asdict().items()}
    form = RiskSetForm(request.POST or None, initial=delivered)
    return _form_page(request, form, create, title="New risk set", back=address("risk-sets"), crumbs=CRUMBS)


@page(Right.OPERATE)
def edit(request: HttpRequest, caller: Caller, set_id: int) -> HttpResponse:
    def change(turn: Turn) -> RiskSet:
        typed = form.values()
        sent = risk_sets.RiskSetChange(typed.get("name"), form.parameters(), typed["revision"], form.confirms)
        return risk_sets.change_risk_set(turn, actor=caller, set_id=set_id, change=sent)

    row, back = find_risk_set(set_id), address("risk-sets-detail", set_id)
    initial = {"name": row.name, "revision": row.revision, **shapes.show_risk_set(row).parameters}
    form = RiskSetForm(request.POST or None, initial=initial)
    form.fields["revision"] = forms.IntegerField(widget=forms.HiddenInput)
    form.fields["name"].disabled = row.is_predefined
    uses = _uses()[row.name]
    context = {"title": f"Edit risk set {row.name}", "crumbs": [*CRUMBS, (row.name, back)]}
    return _form_page(request, form, change, back=back, uses=uses and _use_links(uses), **context)


@page(Right.OPERATE)
def delete(request: HttpRequest, caller: Caller, set_id: int) -> HttpResponse:
    def rehearse() -> list[str]:
        risk_sets.check_unused(row)
        return ["No product uses this risk set. Deleting it cannot be undone."]

    row, form, back = find_risk_set(set_id), ConfirmationForm(request), address("risk-sets-detail", set_id)
    if form.submit(lambda turn: risk_sets.delete_risk_set(turn, actor=caller, set_id=set_id, confirm=form.confirms)):
        messages.success(request, f"Risk set {row.name} was deleted.")
        return redirect("risk-sets")
    title, verb = f"Delete risk set {row.name}?", Button("Delete", back, "btn-danger")
    return confirm(request, form, title=title, verb=verb, rehearse=rehearse, crumbs=[*CRUMBS, (row.name, back)])


def _form_page(
    request: HttpRequest, form: RiskSetForm, action: Callable[[Turn], RiskSet], **context: object
) -> HttpResponse:
    if row := form.submit(action):
        messages.success(request, f"Risk set {row.name} was saved.")
        return redirect("risk-sets-detail", row.id)
    return render(request, "risk/set_form.html", context | {"form": form, "sample": SampleForm()})
