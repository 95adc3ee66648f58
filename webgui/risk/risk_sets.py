"""These pages list, show, create, change and delete risk sets."""

from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from journal.memory import References
from journal.turn import Turn
from markets.listing import Listing
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from risk import schemas
from risk.actions import risk_sets
from risk.cash_value import PREDEFINED
from risk.models import AuctionUse, RiskSet
from risk.policy import RiskPolicy
from risk.queries import find_risk_set
from webgui.common import cells, filters
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import line
from webgui.common.forms import ShownRecord
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at, page_at
from webgui.risk.parameters import LABELS, ParametersForm, SampleForm, tables

CRUMBS = [("Risk sets", "/risk-sets/")]
AUCTION = " (auction)"
FORM = "risk/set_form.html"


def _uses(references: References) -> dict[str, list[tuple[str, str]]]:
    """Map each set's name to the products that use it, each with its delivery area if the use is limited to one."""
    uses = defaultdict(list)
    for product in sorted(references[Listing].offered, key=lambda listed: listed.name):
        shown = schemas.show_assignment(references[RiskPolicy], product)
        for area, name in [("", shown.risk_set), *shown.areas.items()]:
            uses[name].append((product.name, area and f" in {area}"))
    assigned = AuctionUse.objects.exclude(risk_set=None).order_by("name")
    for auction, name in assigned.values_list("name", "risk_set__name"):
        uses[name].append((auction, AUCTION))
    return uses


def _use_links(uses: list[tuple[str, str]], *, at_most: int | None = cells.MAX_LINKS_IN_CELL) -> SafeString:
    linked = ((name if note == AUCTION else cells.link("products", name), note) for name, note in uses[:at_most])
    listed = format_html_join(", ", "{}{}", linked)
    more = len(uses) - len(uses[:at_most])
    note = f"and {more} more" if more else "" if uses else "No product"
    return format_html('{} <span class="text-secondary">{}</span>', listed, note)


def _advice(row: Any) -> object:
    weak = cells.severity_badge("warning", "Weaker than the trades")
    return weak if row.shown.weaker_than_trades else "Cover the trades"


def _parameter_column(name: str) -> Column:
    return Column(name, "", value=lambda row: Decimal(row.shown.parameters[name]))


@list_at("risk-sets/", menu=("Risk", 30, "Risk sets"))
class RiskSets(ListPage):
    name = "risk-sets"
    title = "Risk sets"
    right = Right.READ_CASH
    queryset = RiskSet.objects.all()
    default_sort = "name"
    empty = "A risk set says how much of a member's cash limit an order or a trade uses."
    new_button = ("New risk set", "risk-sets-new")

    class Filters(filters.Filters):
        q = filters.search("name")

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        found, uses = list(rows), _uses(self.references)
        for row in found:
            row.shown, row.uses = schemas.show_risk_set(row), uses[row.name]
        return found

    def columns(self, caller: Caller) -> list[Column]:
        def uses_text(row: Any) -> str:
            return ", ".join(map("".join, row.uses))

        return [
            Column("name", "Name", lambda row: cells.link(self.name, row.id, row.name), sort="name", style="key clip"),
            Column("used_by", "Used by", lambda row: _use_links(row.uses), uses_text, style="wraps"),
            Column("", "Order parameters", _advice),
            *map(_parameter_column, LABELS),
        ]


class RiskSetForm(ParametersForm):
    name = line("Name")


@page_at("risk-sets/<int:set_id>/", Right.READ_CASH, name="risk-sets-detail")
def detail(request: PageRequest, caller: Caller, set_id: int) -> HttpResponse:
    shown = schemas.show_risk_set(find_risk_set(set_id))
    buttons = [
        Button("Edit", address("risk-sets-edit", set_id), "btn-primary"),
        Button("Delete", address("risk-sets-delete", set_id), "btn-outline-danger"),
    ]
    context = {
        "title": shown.name,
        "risk_set": shown,
        "tables": tables(shown.parameters.__getitem__),
        "uses": _use_links(_uses(request.references)[shown.name], at_most=None),
        "buttons": buttons[: 1 if shown.is_predefined else 2] if caller.may(Right.OPERATE) else (),
    }
    return render(request, "risk/set.html", context | {"sample": SampleForm(), "crumbs": CRUMBS})


@page_at("risk-sets/new/", Right.OPERATE, name="risk-sets-new")
def new(request: PageRequest, caller: Caller) -> HttpResponse:
    def create(turn: Turn) -> RiskSet:
        sent = risk_sets.NewRiskSet(form.cleaned_data["name"], form.parameters())
        return risk_sets.create_risk_set(turn, actor=caller, new=sent)

    delivered = {name: schemas.parameter_text(value) for name, value in PREDEFINED._asdict().items()}
    form = RiskSetForm(request.POST or None, initial=delivered)
    return _save(FormPage(request, "New risk set", CRUMBS, form, template=FORM), create)


@page_at("risk-sets/<int:set_id>/edit/", Right.OPERATE, name="risk-sets-edit")
def edit(request: PageRequest, caller: Caller, set_id: int) -> HttpResponse:
    def change(turn: Turn) -> RiskSet:
        typed = form.values()
        sent = risk_sets.RiskSetChange(typed.get("name"), form.parameters(), confirm=form.confirms)
        return risk_sets.change_risk_set(turn, actor=caller, set_id=set_id, change=sent)

    shown = _shown(set_id)
    row = shown.value
    form = RiskSetForm(request.POST or None, initial={"name": row.name, **schemas.show_risk_set(row).parameters})
    form.fields["name"].disabled = row.is_predefined
    uses = _uses(request.references)[row.name]
    editor = FormPage(request, f"Edit risk set {row.name}", _crumbs(row), form, record=shown, template=FORM)
    return _save(editor, change, uses=uses and _use_links(uses))


@page_at("risk-sets/<int:set_id>/delete/", Right.OPERATE, name="risk-sets-delete")
def delete(request: PageRequest, caller: Caller, set_id: int) -> HttpResponse:
    def consequences() -> list[str]:
        risk_sets.check_unused(row)
        return ["No product uses this risk set. Deleting it cannot be undone."]

    shown = _shown(set_id)
    row = shown.value
    title = f"Delete risk set {row.name}?"
    question = ConfirmationPage(request, title, _crumbs(row), "Delete", consequences, record=shown)
    return question.respond(
        lambda turn: risk_sets.delete_risk_set(turn, actor=caller, set_id=set_id, confirm=question.form.confirms),
        f"Risk set {row.name} was deleted.",
        then=address("risk-sets"),
    )


def _shown(set_id: int) -> ShownRecord[RiskSet]:
    return ShownRecord("this risk set", lambda: find_risk_set(set_id), lambda row: row.revision)


def _crumbs(row: RiskSet) -> list[tuple[str, str]]:
    return [*CRUMBS, (row.name, address("risk-sets-detail", row.id))]


def _save(editor: FormPage, action: Callable[[Turn], RiskSet], *, uses: object = None) -> HttpResponse:
    return editor.respond(
        action,
        lambda row: f"Risk set {row.name} was saved.",
        then=lambda row: address("risk-sets-detail", row.id),
        sample=SampleForm(),
        uses=uses,
    )
