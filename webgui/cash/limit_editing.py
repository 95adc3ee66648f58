"""Entering, changing and deleting a member's cash limit."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from msgspec.structs import asdict

from base.clock import instant_text, trading_day
from base.services import service
from journal.journal import Journal
from journal.turn import Turn
from members.access import page
from members.directory import Caller
from members.roles import Right
from messages import refusals
from reference import kinds
from risk import queries, shapes
from risk.actions import cash_limits
from risk.ledger import name_breaches
from risk.models import CashLimit
from risk.policy import RiskPolicy
from webgui import filters
from webgui.cash import parts
from webgui.cells import Button, address, exact_cash
from webgui.confirmation import ConfirmationForm, confirm
from webgui.forms import ActionForm, amount, choice

CRUMBS = [("Cash limits", "/cash-limits/")]


class LimitForm(ActionForm):
    member = choice("Member")
    currency = choice("Currency", help_text="One in which a product is traded.")
    amount = amount(
        "Amount",
        "Without a thousands separator. The lowest internal limit valid on a day applies, before any external one.",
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
    form = LimitForm(request.POST or None, initial={name: request.GET.get(name) for name in ("member", "currency")})
    form.offer("member", filters.keys_of(kinds.MEMBERS), blank="Choose…")
    form.offer("currency", parts.currencies(), blank="Choose…")

    def create(turn: Turn) -> CashLimit:
        return cash_limits.create_limit(turn, actor=caller, new=form.read(cash_limits.NewCashLimit))

    return _form_page(request, form, create, "New cash limit")


@page(Right.OPERATE)
def edit(request: HttpRequest, caller: Caller, limit_id: int) -> HttpResponse:
    if explained := _if_external(request, limit_id):
        return explained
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

    if explained := _if_external(request, limit_id):
        return explained
    limit, form = cash_limits.find_limit(limit_id), ConfirmationForm(request)
    back = address("cash-limits", member=limit.member_id)
    if form.submit(do):
        messages.success(request, f"Cash limit {limit_id} was deleted.")
        return redirect(back)
    held = limit.in_force or limit.as_entered
    waiting = ", with the change that waits for the reset" if held != limit.as_entered else ""
    consequences = [
        f"This deletes the limit of {exact_cash(held.amount)} {limit.currency} of {limit.member_id}{waiting}, at once.",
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


def _if_external(request: HttpRequest, limit_id: int) -> HttpResponse | None:
    limit = queries.limits_seen_by("").filter(id=limit_id, kind=CashLimit.Kind.EXTERNAL).first()
    if limit is None:
        return None
    refusal, account = (
        refusals.LIMIT_IS_EXTERNAL(limit=limit_id),
        {"member": limit.member_id, "currency": limit.currency},
    )
    buttons = [
        Button("New internal limit", address("cash-limits-new", **account), "btn-primary"),
        Button("Back to the limits", address("cash-limits", **account)),
    ]
    context = {"title": f"Cash limit {limit_id} cannot be changed here", "why": refusal.message, "limit": limit}
    return render(
        request, "cash/external.html", context | {"buttons": buttons, "crumbs": CRUMBS}, status=refusal.status
    )


def _form_page(request: HttpRequest, form: LimitForm, action: Callable[[Turn], CashLimit], title: str) -> HttpResponse:
    if limit := form.submit(action):
        level, effect = _effect(limit)
        told = f"The limit of {exact_cash(limit.amount)} {limit.currency} for {limit.member_id} was saved. {effect}"
        messages.add_message(request, level, told)
        day = trading_day(service(Journal).references[RiskPolicy].next_reset_at)
        if breaches := queries.breaches_at_reset(day, [limit.member_id], [limit.currency]):
            messages.warning(request, f"With the orders as they are, the next reset leaves {name_breaches(breaches)}.")
        return redirect("members-detail", limit.member_id)
    context: dict[str, object] = {"form": form, "title": title, "back": address("cash-limits"), "crumbs": CRUMBS}
    return render(request, "webgui/form.html", context)


def _effect(limit: CashLimit) -> tuple[int, str]:
    """Whether a limit that was just saved applies; if not, why not and when it will."""
    journal = service(Journal)
    with journal.reading() as references:
        policy, now = references[RiskPolicy], journal.clock.now()
        present, *later = queries.timeline(policy, (limit.member_id, limit.currency), now=now)
        standing = queries.standings([limit], today=trading_day(now))[limit.id]
    reset = f"the next reset, at {instant_text(policy.next_reset_at)}"
    if standing == "applies" and limit.amount == limit.amount_in_force:
        return messages.SUCCESS, "It applies now." + (f" Its new dates wait for {reset}." if limit.is_waiting else "")
    if limit.is_waiting:
        why = f"it waits for {reset}"
    elif standing == "overridden" and present.limits:
        why = f"limit {present.limits[0].id} is lower"
    elif standing == "future":
        why = f"it counts from the first reset on or after {limit.valid_from}"
    else:
        why = f"it ended on {limit.valid_to}"
    stays = f"The initial limit is {exact_cash(present.amount)} {limit.currency}."
    if start := next((period.starts_at for period in later if limit.as_entered in period.limits), None):
        return messages.INFO, f"It does not apply yet, as {why}. {stays} This one applies from {instant_text(start)}."
    return messages.WARNING, f"It does not apply, as {why}. {stays} As the limits stand, no reset will choose this one."
