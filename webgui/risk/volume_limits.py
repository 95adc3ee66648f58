"""Volume limits: the list, and entering, changing and deleting one."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from msgspec.structs import asdict

from journal.turn import Turn
from members.access import page
from members.directory import Caller
from members.roles import Right
from reference import kinds
from risk import queries, shapes
from risk.actions import volume_limits
from risk.models import VolumeLimit
from webgui import cells, filters
from webgui.cells import Button, address
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import ActionForm, amount, choice, under
from webgui.lists import Column, ListPage, member_column

CRUMBS = [("Volume limits", "/volume-limits/")]
EACH = "Each member"
CAPS = {  # Each a label, a unit unless that is the product's currency, and what it means.
    "max_quantity": ("Order quantity", "MW", "The largest quantity of one order."),
    "max_amount": (
        "Order amount",
        "",
        "The most that one order may be worth: its price, whatever the sign, times its quantity and its hours.",
    ),
    "max_position": (
        "Open position",
        "MWh",
        "The commodity limit: a member's net trades that are not yet delivered, plus its active orders on that side.",
    ),
}


def _cap_column(name: str) -> Column:
    label, unit, _ = CAPS[name]

    def value(row: VolumeLimit) -> Decimal | None:
        text = getattr(shapes.show_volume_limit(row), name)
        return None if text is None else Decimal(text)

    def show(row: VolumeLimit) -> object:
        number = value(row)
        return "No limit" if number is None else cells.with_unit(f"{number:,f}", unit or row.product.currency)

    return Column(name, label, show, value, style="num")


def _row_buttons(row: VolumeLimit) -> object:
    return cells.buttons(Button(verb.capitalize(), f"/volume-limits/{row.id}/{verb}/") for verb in ("edit", "delete"))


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
        member = filters.Choice(
            "Holds for member",
            lambda: filters.keys_of(kinds.MEMBERS),
            method=lambda rows, _, code: rows.filter(Q(member=code) | Q(member=None)),
        )

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.volume_limits_seen_by(caller.member)

    def columns(self, caller: Caller) -> Sequence[Column]:
        def product(row: VolumeLimit) -> object:
            return cells.link("products", row.product.name)

        member = member_column("member", "Member", caller)
        return [
            Column("product", "Product", product, lambda row: row.product.name, "product__name", "key"),
            Column("member", "Member", lambda r: member.content(r) if r.member_id else EACH, member.value, "member"),
            Column("currency", "", value=lambda row: row.product.currency),
            *map(_cap_column, CAPS),
            *([Column("", "Actions", _row_buttons, style="actions")] if caller.may(Right.OPERATE) else []),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        url = address("volume-limits-new", product=asked.get("product"), member=asked.get("member"))
        return [Button("New volume limit", url, "btn-primary")] if caller.may(Right.OPERATE) else ()


class VolumeLimitForm(ActionForm):
    product = choice("Product")
    member = choice(
        "Member", help_text="An order must pass both its member's limit and the one for each.", required=False
    )

    def __init__(self, data: Any, initial: dict[str, Any], currency: str = "the product's currency") -> None:
        super().__init__(data, initial=initial)
        for name, (label, unit, meaning) in CAPS.items():
            self.fields[name] = amount(label, f"In {unit or currency}. {meaning}", required=False)
        under("Limits: at least one, and a blank one does not apply", self.fields["max_quantity"])


@page(Right.OPERATE)
def new(request: HttpRequest, caller: Caller) -> HttpResponse:
    def create(turn: Turn) -> VolumeLimit:
        return volume_limits.create_volume_limit(turn, actor=caller, new=form.read(volume_limits.NewVolumeLimit))

    form = VolumeLimitForm(request.POST or None, {name: request.GET.get(name) for name in ("product", "member")})
    form.offer("product", filters.keys_of(kinds.PRODUCTS), blank="Choose…")
    form.offer("member", filters.keys_of(kinds.MEMBERS), blank=EACH)
    return _form_page(request, form, create, "New volume limit")


@page(Right.OPERATE)
def edit(request: HttpRequest, caller: Caller, limit_id: int) -> HttpResponse:
    def change(turn: Turn) -> VolumeLimit:
        sent = form.read(volume_limits.VolumeLimitChange)
        return volume_limits.change_volume_limit(turn, actor=caller, limit_id=limit_id, change=sent)

    row = queries.find_volume_limit(limit_id)
    form = VolumeLimitForm(request.POST or None, asdict(shapes.show_volume_limit(row)), row.product.currency)
    form.fields["revision"] = forms.IntegerField(widget=forms.HiddenInput)
    form.offer("product", [(row.product.name, row.product.name)])
    form.offer("member", [(row.member_id or "", row.member_id or EACH)])
    form.fields["product"].disabled = form.fields["member"].disabled = True
    return _form_page(request, form, change, f"Edit the {_title(row)}")


@page(Right.OPERATE)
def delete(request: HttpRequest, caller: Caller, limit_id: int) -> HttpResponse:
    row, form = queries.find_volume_limit(limit_id), ConfirmationForm(request)
    if form.submit(lambda turn: volume_limits.delete_volume_limit(turn, actor=caller, limit_id=limit_id)):
        messages.success(request, f"The {_title(row)} was deleted.")
        return redirect("volume-limits")
    remaining = "A limit for each member" if row.member_id else "A member's own limit"
    consequences = ["This lifts the limit at once, and touches no order.", f"{remaining} in this product still holds."]
    title, verb = f"Delete the {_title(row)}?", Button("Delete", address("volume-limits"), "btn-danger")
    return confirm(request, form, title=title, verb=verb, rehearse=lambda: consequences, crumbs=CRUMBS)


def _title(row: VolumeLimit) -> str:
    return f"volume limit of {row.member_id or EACH.lower()} in {row.product.name}"


def _form_page(
    request: HttpRequest, form: VolumeLimitForm, action: Callable[[Turn], VolumeLimit], title: str
) -> HttpResponse:
    if row := form.submit(action):
        messages.success(request, f"The {_title(row)} was saved. Orders that are already entered stay as they are.")
        return redirect("volume-limits")
    context = {"form": form, "title": title, "back": address("volume-limits"), "crumbs": CRUMBS}
    return render(request, "webgui/form.html", context)
