"""These pages enter, change and delete a member's cash limit."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render
from msgspec.structs import asdict

from base.clock import instant_text
from base.units import readable_cash
from journal.turn import Turn
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from members.visibility import ALL_MEMBERS
from reference import kinds
from risk import limit_effects, queries, refusals, schemas
from risk.actions import cash_limits
from risk.actions.limit_changes import Ground, LimitChanges
from risk.limits import Limit
from risk.models import CashLimit
from risk.policy import RiskPolicy
from webgui.common import filters
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import DayField, amount, choice
from webgui.common.forms import ActionForm, Consequences, ShownRecord, breach_warning
from webgui.common.routes import page_at
from webgui.risk.cash import parts

CRUMBS = [("Cash limits", "/cash-limits/")]


class LimitForm(ActionForm):
    member = choice("Member")
    currency = choice("Currency", help_text="One in which a product is traded.")
    amount = amount(
        "Amount",
        "Without a thousands separator. The lowest internal limit valid on a day applies, before any external one.",
        placeholder="1000000.00",
    )
    valid_from = DayField(label="Valid from", help_text="If blank, today.", required=False)
    valid_to = DayField(label="Valid to", help_text="Inclusive. If blank, no end.", required=False)
    activation = choice("Takes effect", [("IMDT", "At once"), ("DLYD", "At the next limit reset")])

    def values(self) -> dict[str, Any]:
        return super().values() | {"confirm": self.confirms}


class LimitPage(FormPage):
    def report(self, message: str) -> None:
        messages.add_message(self.request, messages.WARNING if self.form.consequences else messages.SUCCESS, message)

    def save(self, plan: Callable[[Turn], LimitChanges], action: Callable[[Turn], CashLimit]) -> HttpResponse:
        """`plan` gives the action's change without committing it. The page asks first if it has any warning."""
        sentences: list[str] = []

        def foresee(turn: Turn) -> Consequences | None:
            effects = limit_effects.effects(plan(turn), Ground.in_turn(turn))
            sentences[:] = [effect.text for effect in effects]
            must_ask = self.warnings or any(effect.is_warning for effect in effects)
            return Consequences(sentences, sentences) if must_ask else None

        def done(limit: CashLimit) -> str:
            saved = f"The limit of {readable_cash(limit.amount)} {limit.currency} for {limit.member_id} was saved."
            return " ".join([saved, *sentences])

        return self.respond(action, done, then=lambda row: address("members-detail", row.member_id), foresee=foresee)


@page_at("cash-limits/new/", Right.OPERATE, name="cash-limits-new")
def new(request: PageRequest, caller: Caller) -> HttpResponse:
    form = LimitForm(request.POST or None, initial={name: request.GET.get(name) for name in ("member", "currency")})
    form.offer("member", filters.keys_of(kinds.MEMBERS), blank="Choose…")
    form.offer("currency", parts.currencies(), blank="Choose…")

    def create(turn: Turn) -> CashLimit:
        return cash_limits.create_limit(turn, actor=caller, new=form.read(cash_limits.NewCashLimit))

    def plan(turn: Turn) -> LimitChanges:
        sent = form.read(cash_limits.NewCashLimit)
        changes = LimitChanges.in_turn(turn, [sent.member])
        cash_limits.plan_creation(changes, sent)
        return changes

    return LimitPage(request, "New cash limit", CRUMBS, form).save(plan, create)


@page_at("cash-limits/<int:limit_id>/edit/", Right.OPERATE)
def edit(request: PageRequest, caller: Caller, limit_id: int) -> HttpResponse:
    if explained := _if_external(request, limit_id):
        return explained
    shown = ShownRecord(f"cash limit {limit_id}", lambda: cash_limits.find_limit(limit_id))
    limit = shown.value
    activation = CashLimit.Activation.DEFERRED if limit.is_waiting else CashLimit.Activation.IMMEDIATE
    form = LimitForm(request.POST or None, initial=asdict(schemas.show_limit(limit)) | {"activation": activation})
    form.fields["valid_from"].required, form.fields["valid_from"].help_text = True, ""
    for name, value in (("member", limit.member_id), ("currency", limit.currency)):
        form.offer(name, [(value, value)])
        form.fields[name].disabled = True

    def change(turn: Turn) -> CashLimit:
        return cash_limits.change_limit(
            turn, actor=caller, limit_id=limit_id, change=form.read(cash_limits.CashLimitChange)
        )

    def plan(turn: Turn) -> LimitChanges:
        changes = LimitChanges.in_turn(turn, [limit.member_id])
        cash_limits.plan_change(changes, cash_limits.find_limit(limit_id), form.read(cash_limits.CashLimitChange))
        return changes

    editor = LimitPage(request, f"Edit cash limit {limit_id}", CRUMBS, form, record=shown)
    if limit.is_waiting:
        editor.warn(_waiting_change(limit, request.references[RiskPolicy]))
    return editor.save(plan, change)


@page_at("cash-limits/<int:limit_id>/delete/", Right.OPERATE)
def delete(request: PageRequest, caller: Caller, limit_id: int) -> HttpResponse:
    def action(turn: Turn) -> CashLimit:
        return cash_limits.delete_limit(turn, actor=caller, limit_id=limit_id, confirm=question.form.confirms)

    def with_rivals(row: CashLimit) -> object:
        """Which limit takes over depends on the member's others, so those must not have changed either."""
        return row, list(queries.live_limits().filter(member=row.member_id, currency=row.currency).order_by("id"))

    def consequences() -> list[str]:
        with request.journal.reading() as references:
            ground = Ground.of(references, request.now)
            changes = LimitChanges(*ground, [limit.member_id])
            changes.delete(cash_limits.find_limit(limit_id))
            effects = limit_effects.effects(changes, ground)
            breaches = changes.breaches()
        held = limit.in_force or limit.as_entered
        waiting = ", with the change that waits for the reset" if held != limit.as_entered else ""
        money = f"{readable_cash(held.amount)} {limit.currency}"
        return [
            f"This deletes the limit of {money} of {limit.member_id}{waiting}, at once.",
            *(effect.text for effect in effects),
            *([f"{breach_warning(breaches)} You are asked again."] if breaches and not question.form.breach else []),
        ]

    if explained := _if_external(request, limit_id):
        return explained
    shown = ShownRecord("this member's cash limits", lambda: cash_limits.find_limit(limit_id), with_rivals)
    limit, title = shown.value, f"Delete cash limit {limit_id}?"
    back = address("cash-limits", member=limit.member_id)
    question = ConfirmationPage(request, title, CRUMBS, "Delete", consequences, record=shown, back=back)
    return question.respond(action, f"Cash limit {limit_id} was deleted.")


def _if_external(request: PageRequest, limit_id: int) -> HttpResponse | None:
    limit = queries.limits_seen_by(ALL_MEMBERS).filter(id=limit_id, kind=CashLimit.Kind.EXTERNAL).first()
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
        request, "risk/cash/external.html", context | {"buttons": buttons, "crumbs": CRUMBS}, status=refusal.status
    )


def _waiting_change(limit: CashLimit, policy: RiskPolicy) -> str:
    """The form holds a deferred change, so this says what is in force meanwhile."""
    reset = instant_text(policy.next_reset_at)
    held = (
        f"Until then this limit is {_terms(limit.in_force, limit.currency)}"
        if limit.in_force
        else "Until then this limit does not count"
    )
    return (
        f"A change to {_terms(limit.as_entered, limit.currency)}, waits for the next reset, at {reset}. {held}. "
        "Saving replaces the change that waits."
    )


def _terms(limit: Limit, currency: str) -> str:
    end = f" to {limit.valid_to}" if limit.valid_to else ""
    return f"{readable_cash(limit.amount)} {currency}, valid from {limit.valid_from}{end}"
