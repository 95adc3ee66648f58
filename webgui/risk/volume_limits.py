"""These pages list, enter, change and delete volume limits."""

from decimal import Decimal
from functools import partial
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpResponse, QueryDict
from msgspec.structs import asdict

from base.errors import Refusal
from journal.turn import Turn
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from members.visibility import ALL_MEMBERS
from reference import kinds
from risk import queries, schemas
from risk.actions import volume_limits
from risk.models import VolumeLimit
from risk.positions.holdings import COMMODITIES
from webgui.common import cells, filters
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import amount, choice, under
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.lists import Column, ListPage, member_column, operator_actions
from webgui.common.routes import list_at, page_at

CRUMBS = [("Volume limits", "/volume-limits/")]
EACH = "Each member"
KEYS = ("product", "commodity", "member")
CAPS = {  # Each cap has a label, a unit (blank for the product's currency) and an explanation.
    "max_quantity": ("Order quantity", "MW", "The largest quantity of one order."),
    "max_amount": (
        "Order amount",
        "",
        "The most that one order may be worth: its price, whatever the sign, times its quantity and its hours.",
    ),
    "max_position": (
        "Open position",
        "MWh",
        "The commodity limit: a member's net trades that are not yet delivered, plus its active orders on that side. "
        "For a commodity, it spans all products and published auctions.",
    ),
}


def _currency(row: VolumeLimit) -> str:
    return row.product.currency if row.product else ""


def _cap_column(name: str) -> Column:
    label, unit, _ = CAPS[name]

    def value(row: VolumeLimit) -> Decimal | None:
        text = getattr(schemas.show_volume_limit(row), name)
        return None if text is None else Decimal(text)

    def show(row: VolumeLimit) -> object:
        number = value(row)
        return "No limit" if number is None else cells.with_unit(f"{number:,f}", unit or _currency(row))

    return Column(name, label, show, value, style="num")


@list_at("volume-limits/", menu=("Risk", 50, "Volume limits"))
class VolumeLimits(ListPage):
    name = "volume-limits"
    title = "Volume limits"
    right = Right.READ_CASH
    default_sort = "product"
    template = "risk/volume_limits.html"
    empty = "Without a volume limit, only the product's ranges and the cash limits bound an order."
    caps = CAPS

    class Filters(filters.Filters):
        private = ("member",)
        product = filters.record(kinds.PRODUCTS, field_name="product__name")
        commodity = filters.one_of("Commodity", COMMODITIES)
        member = filters.Choice(
            "Holds for member",
            lambda: filters.keys_of(kinds.MEMBERS),
            method=lambda rows, _, code: rows.filter(Q(member=code) | Q(member=None)),
        )

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.volume_limits_seen_by(caller.visible)

    def columns(self, caller: Caller) -> list[Column]:
        def product(row: VolumeLimit) -> object:
            return cells.link("products", row.product.name) if row.product else f"All {row.commodity}"

        member = member_column("member", "Member", caller)
        return [
            Column("product", "Product", product, lambda r: r.product and r.product.name, "product__name", "key"),
            Column("member", "Member", lambda r: member.content(r) if r.member_id else EACH, member.value, "member"),
            Column("currency", "", value=_currency),
            *map(_cap_column, CAPS),
            Column("commodity", ""),
            *operator_actions(caller, lambda row: cells.edit_and_delete(f"/volume-limits/{row.id}/")),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        url = address("volume-limits-new", **{name: asked.get(name) for name in KEYS})
        return [Button("New volume limit", url, "btn-primary")] if caller.may(Right.OPERATE) else []


class VolumeLimitForm(ActionForm):
    product = choice("Product", required=False)
    commodity = choice(
        "Or commodity",
        help_text="In place of a product. It limits only the open position, over all products and published auctions.",
        required=False,
    )
    member = choice(
        "Member", help_text="An order must pass both its member's limit and the one for each.", required=False
    )

    def __init__(self, data: Any, initial: dict[str, Any], currency: str = "the product's currency") -> None:
        super().__init__(data, initial=initial)
        for name, (label, unit, meaning) in CAPS.items():
            self.fields[name] = amount(label, f"In {unit or currency}. {meaning}", required=False)
        under("Limits: at least one, and a blank one does not apply", self.fields["max_quantity"])

    def in_labels(self, refusal: Refusal) -> str:
        if refusal.field == "product" and not (self.data.get("product") or self.data.get("commodity")):
            return "Choose a product or a commodity."
        return super().in_labels(refusal)


@page_at("volume-limits/new/", Right.OPERATE, name="volume-limits-new")
def new(request: PageRequest, caller: Caller) -> HttpResponse:
    def create(turn: Turn) -> VolumeLimit:
        return volume_limits.create_volume_limit(turn, actor=caller, new=form.read(volume_limits.NewVolumeLimit))

    form = VolumeLimitForm(request.POST or None, {name: request.GET.get(name) for name in KEYS})
    form.offer("product", filters.keys_of(kinds.PRODUCTS), blank="Choose…")
    form.offer("commodity", [(name, name.capitalize()) for name in COMMODITIES], blank="None")
    form.offer("member", filters.keys_of(kinds.MEMBERS), blank=EACH)
    return FormPage(request, "New volume limit", CRUMBS, form).respond(create, _saved)


@page_at("volume-limits/<int:limit_id>/edit/", Right.OPERATE, name="volume-limits-edit")
def edit(request: PageRequest, caller: Caller, limit_id: int) -> HttpResponse:
    def change(turn: Turn) -> VolumeLimit:
        sent = form.read(volume_limits.VolumeLimitChange)
        return volume_limits.change_volume_limit(turn, actor=caller, limit_id=limit_id, change=sent)

    shown = _shown(limit_id)
    row = shown.value
    form = VolumeLimitForm(request.POST or None, asdict(schemas.show_volume_limit(row)), _currency(row))
    for name in ("commodity",) if row.product else ("product", "max_quantity", "max_amount"):
        del form.fields[name]
    scope = "product" if row.product else "commodity"
    form.offer(scope, [(row.scope_name, row.scope_name)])
    form.fields[scope].label = scope.capitalize()
    form.offer("member", [(row.member_id or "", row.member_id or EACH)])
    form.fields[scope].disabled = form.fields["member"].disabled = True
    return FormPage(request, f"Edit the {_title(row)}", CRUMBS, form, record=shown).respond(change, _saved)


@page_at("volume-limits/<int:limit_id>/delete/", Right.OPERATE, name="volume-limits-delete")
def delete(request: PageRequest, caller: Caller, limit_id: int) -> HttpResponse:
    shown = _shown(limit_id)
    row = shown.value
    remaining = "A limit for each member" if row.member_id else "A member's own limit"
    values = asdict(schemas.show_volume_limit(row))
    caps = [
        f"{label.lower()} {values[name]} {unit or _currency(row)}"
        for name, (label, unit, _) in CAPS.items()
        if values[name] is not None
    ]
    effects = [
        "This lifts the limit at once, and touches no order.",
        f"It is: {', '.join(caps)}.",
        f"{remaining} in this {'product' if row.product else 'commodity'} still holds.",
    ]
    question = ConfirmationPage(request, f"Delete the {_title(row)}?", CRUMBS, "Delete", lambda: effects, record=shown)
    action = partial(volume_limits.delete_volume_limit, actor=caller, limit_id=limit_id)
    return question.respond(action, f"The {_title(row)} was deleted.")


def _shown(limit_id: int) -> ShownRecord[VolumeLimit]:
    return ShownRecord(
        "this volume limit", lambda: queries.find_volume_limit(ALL_MEMBERS, limit_id), lambda r: r.revision
    )


def _title(row: VolumeLimit) -> str:
    return f"volume limit of {row.member_id or EACH.lower()} in {row.scope_name}"


def _saved(row: VolumeLimit) -> str:
    return f"The {_title(row)} was saved. Orders that are already entered stay as they are."
