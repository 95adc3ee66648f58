"""Members' cash limits: the list, and entering, changing and deleting one."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.utils.html import format_html
from msgspec.structs import asdict

from base import filters as text
from base.services import service
from base.units import cash_text
from journal.journal import Journal
from journal.turn import Turn
from markets.listing import Listing
from members.access import page
from members.directory import Caller
from members.roles import Right
from reference import kinds
from risk import queries, shapes
from risk.actions import cash_limits
from risk.models import CashLimit
from risk.policy import trading_day
from webgui import cells, filters
from webgui.cells import Button, address
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import ActionForm, amount, choice
from webgui.lists import Column, ListPage, member_column

CRUMBS = [("Cash limits", "/cash-limits/")]


def _currencies() -> list[tuple[str, str]]:
    return [(currency, currency) for currency in service(Journal).references[Listing].currencies]


def _row_buttons(limit: CashLimit) -> object:
    verbs = ("edit", "delete") if limit.kind == CashLimit.Kind.INTERNAL else ()
    return cells.buttons(Button(verb.capitalize(), f"/cash-limits/{limit.id}/{verb}/") for verb in verbs)


def _standing(limit: Any) -> object:
    waiting = " · changes at the reset" if limit.is_waiting and limit.amount_in_force is not None else ""
    return format_html("{}{}", cells.badge(limit.standing), waiting)


class CashLimits(ListPage):
    name = "cash-limits"
    title = "Cash limits"
    right = Right.READ_CASH
    default_sort = "member"
    live = "cash reference"
    empty = "A member's orders and trades must fit its cash limit. With none, it cannot buy at any price above zero."

    class Filters(filters.Filters):
        private = ("member",)
        member = filters.record(kinds.MEMBERS)
        currency = filters.Choice("Currency", _currencies)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.limits_seen_by(caller.member)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        limits, today = list(rows), trading_day(service(Journal).clock.now())
        balances = queries.balances({limit.member_id for limit in limits}, {limit.currency for limit in limits})
        standings = queries.standings(limits, today=today)
        for limit in limits:
            limit.current, limit.standing = balances[limit.member_id, limit.currency].current, standings[limit.id]
        return limits

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("id", "Id", sort="id", style="num text-secondary"),
            member_column("member", "Member", caller, sort="member"),
            Column("currency", ""),
            _cash("amount", "Amount", sort="amount"),
            Column("valid_from", "Valid from", value=lambda limit: str(limit.valid_from), sort="valid_from"),
            Column("valid_to", "Valid to", value=lambda limit: str(limit.valid_to or ""), sort="valid_to"),
            Column("kind", "Kind", lambda limit: limit.kind.capitalize(), sort="kind"),
            Column("", "State", lambda limit: _standing(limit)),
            _cash("current", "The member has left"),
            *([Column("", "Actions", _row_buttons, style="actions")] if caller.may(Right.OPERATE) else []),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        new = Button("New cash limit", address("cash-limits-new", member=asked.get("member")), "btn-primary")
        return [new] if caller.may(Right.OPERATE) else ()


def _cash(name: str, label: str, *, sort: str = "") -> Column:
    def show(limit: CashLimit) -> object:
        return cells.with_unit(text.cash(getattr(limit, name)), limit.currency)

    return Column(name, label, show, lambda limit: Decimal(cash_text(getattr(limit, name))), sort, "num")


class LimitForm(ActionForm):
    member = choice("Member")
    currency = choice("Currency", help_text="One in which a product is traded.")
    amount = amount(
        "Amount",
        "Without a thousands separator. Of a member's limits that are valid on a day, the lowest applies.",
        placeholder="1000000.00",
    )
    valid_from = forms.DateField(
        label="Valid from", help_text="If blank, today.", required=False, widget=forms.DateInput({"type": "date"})
    )
    valid_to = forms.DateField(
        label="Valid to",
        help_text="Inclusive. If blank, no end.",
        required=False,
        widget=forms.DateInput({"type": "date"}),
    )
    activation = choice("Takes effect", [("IMDT", "At once"), ("DLYD", "At the next limit reset")])

    def values(self) -> dict[str, Any]:
        return super().values() | {"confirm": self.confirms}


@page(Right.OPERATE)
def new(request: HttpRequest, caller: Caller) -> HttpResponse:
    form = LimitForm(request.POST or None, initial={"member": request.GET.get("member")})
    form.offer("member", filters.keys_of(kinds.MEMBERS), blank="Choose…")
    form.offer("currency", _currencies(), blank="Choose…")

    def create(turn: Turn) -> CashLimit:
        return cash_limits.create_limit(turn, actor=caller, new=form.read(cash_limits.NewCashLimit))

    return _form_page(request, form, create, "New cash limit")


@page(Right.OPERATE)
def edit(request: HttpRequest, caller: Caller, limit_id: int) -> HttpResponse:
    limit = cash_limits.find_limit(limit_id)
    activation = CashLimit.Activation.DEFERRED if limit.is_waiting else CashLimit.Activation.IMMEDIATE
    form = LimitForm(request.POST or None, initial=asdict(shapes.show_limit(limit)) | {"activation": activation})
    form.fields["valid_from"].required, form.fields["valid_from"].help_text = True, ""
    form.fields["revision"] = forms.IntegerField(widget=forms.HiddenInput)
    for name, value in (("member", limit.member_id), ("currency", limit.currency)):
        form.offer(name, [(value, value)])
        form.fields[name].disabled = True

    def change(turn: Turn) -> CashLimit:
        return cash_limits.change_limit(
            turn, actor=caller, limit_id=limit_id, change=form.read(cash_limits.CashLimitChange)
        )

    return _form_page(request, form, change, f"Edit cash limit {limit_id}")


@page(Right.OPERATE)
def delete(request: HttpRequest, caller: Caller, limit_id: int) -> HttpResponse:
    def do(turn: Turn) -> CashLimit:
        return cash_limits.delete_limit(turn, actor=caller, limit_id=limit_id, confirm=form.confirms)

    limit, form = cash_limits.find_limit(limit_id), ConfirmationForm(request)
    back = address("cash-limits", member=limit.member_id)
    if form.submit(do):
        messages.success(request, f"Cash limit {limit_id} was deleted.")
        return redirect(back)
    consequences = [
        f"This deletes the limit of {cash_text(limit.amount)} {limit.currency} of {limit.member_id}, at once.",
        "If that would breach the member and hibernate its orders, you are asked again.",
    ]
    return confirm(
        request,
        form,
        title=f"Delete cash limit {limit_id}?",
        verb=Button("Delete", back, "btn-danger"),
        rehearse=lambda: consequences[: 1 if form.breach else 2],
        crumbs=CRUMBS,
    )


def _form_page(request: HttpRequest, form: LimitForm, action: Callable[[Turn], CashLimit], title: str) -> HttpResponse:
    if limit := form.submit(action):
        (saved,) = CashLimits().fetch(CashLimit.objects.filter(id=limit.id))
        told = f"The limit of {text.cash(limit.amount)} {limit.currency} for {limit.member_id} was saved."
        if saved.standing == "overridden":
            messages.warning(request, f"{told} It does not apply, as the member has a lower one. Edit or delete that.")
        else:
            messages.success(request, told)
        return redirect("members-detail", limit.member_id)
    context: dict[str, object] = {"form": form, "title": title, "back": address("cash-limits"), "crumbs": CRUMBS}
    return render(request, "webgui/form.html", context)
