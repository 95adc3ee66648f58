"""These pages list, enter, change, replace and end fees."""

from decimal import Decimal
from functools import partial
from typing import Any

from django.db.models import Q, QuerySet
from django.db.models.functions import Coalesce
from django.http import HttpResponse, QueryDict
from msgspec.structs import asdict

from auctions.models import Auction
from base.clock import instant_text, midnight, trading_day
from base.wire import convert
from clearinghouse.statements import fees, schemas
from clearinghouse.statements.models import Fee
from journal.turn import Turn
from markets.listing import Listing
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from members.visibility import ALL_MEMBERS
from reference import kinds
from webgui.common import cells, filters
from webgui.common.action_pages import ConfirmationPage, FormPage
from webgui.common.cells import Button, address
from webgui.common.fields import DayField, amount, choice
from webgui.common.forms import ActionForm, ShownRecord
from webgui.common.lists import Column, ListPage, member_column, operator_actions
from webgui.common.routes import list_at, page_at

CRUMBS = [("Fees", "/fees/")]
EVERY_MEMBER = "All members"
STATES = {"scheduled": ("Scheduled", "info"), "in_force": ("In force", "good"), "ended": ("Ended", "none")}
FROM_NOW = "Today means from now: what was traded earlier today keeps its fee."
MONTHLY = "A month is charged in full, at the fee with which its first charged day ends."


def _auctions() -> list[tuple[str, str]]:
    return [(name, name) for name in Auction.objects.order_by("name").values_list("name", flat=True)]


@list_at("fees/", menu=("After the trade", 30, "Fees"))
class Fees(ListPage):
    name = "fees"
    title = "Fees"
    right = Right.READ_CASH
    default_sort = "subject"
    live = "fee"
    template = "clearinghouse/fees.html"
    empty = "Without a fee, trading is free of charge."
    new_button = ("New fee", "fees-new")

    class Filters(filters.Filters):
        private = ("member",)
        product = filters.record(kinds.PRODUCTS, field_name="product__name")
        auction = filters.Choice("Auction", _auctions, field_name="auction__name")
        member = filters.Choice(
            "Holds for member",
            lambda: filters.keys_of(kinds.MEMBERS),
            method=lambda rows, _, code: rows.filter(Q(member=code) | Q(member=None)),
        )
        days = filters.Choice("Period", lambda: [("all", "Ended ones too")], "From now", method=lambda rows, *_: rows)

    def respond(self, request: PageRequest, caller: Caller, /, **context: object) -> HttpResponse:
        free = fees.free_of_charge(request.now) if caller.may(Right.SUPERVISE) else []
        return super().respond(request, caller, **context, free_of_charge=free)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        rows = fees.seen_by(caller.visible).annotate(subject=Coalesce("product__name", "auction__name", "currency"))
        return rows if asked.get("days") == "all" else rows.exclude(fees.in_state("ended", self.now))

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        found, now = list(rows), self.now
        for row in found:
            row.shown = fees.show(row, now)
        return found

    def columns(self, caller: Caller) -> list[Column]:
        member = member_column("member", "Member", caller)
        return [
            Column("id", "Fee", sort="id", style="num"),
            Column("subject", "Charged for", value=lambda row: _subject(row.shown), sort="subject", style="key"),
            Column(
                "member", "Member", lambda r: member.content(r) if r.member_id else EVERY_MEMBER, member.value, "member"
            ),
            Column("kind", "", value=lambda row: row.shown.kind),
            Column("currency", "", value=lambda row: row.shown.currency),
            Column(
                "amount",
                "Amount",
                lambda row: cells.with_unit(f"{Decimal(row.shown.amount):,f}", fees.unit(row.shown)),
                lambda row: Decimal(row.shown.amount),
                style="num",
            ),
            Column("starts_at", "From", _start, sort="starts_at"),
            Column("ends_at", "To", _end),
            Column("state", "State", lambda row: _badge(row.shown), lambda row: row.shown.state),
            *operator_actions(caller, lambda row: _buttons(row.shown)),
        ]


def _subject(fee: schemas.Fee) -> str:
    return fee.product or (f"Auction {fee.auction}" if fee.auction else "Each month")


def _start(row: Any) -> object:
    return row.shown.valid_from if row.starts_at == midnight(row.shown.valid_from) else instant_text(row.starts_at)


def _end(row: Any) -> object:
    return instant_text(row.ends_at) if row.ends_after_seq else row.shown.valid_to


def _badge(fee: schemas.Fee) -> object:
    label, severity = STATES[fee.state]
    return cells.severity_badge(severity, label)


def _buttons(fee: schemas.Fee) -> list[Button]:
    url = f"/fees/{fee.id}/"
    if fee.state == "in_force":
        return [Button("Replace", f"{url}replace/"), Button("Last day", f"{url}edit/"), Button("End", f"{url}delete/")]
    return cells.edit_and_delete(url) if fee.state == "scheduled" else []


def _last_day() -> DayField:
    return DayField(label="Last day", help_text="Without one, the fee holds until it is ended.", required=False)


class NewFeeForm(ActionForm):
    subject = choice("Charged for")
    member = choice(
        "Member", help_text="A member's own fee overrides the one for all, also if it is 0.", required=False
    )
    amount = amount("Amount", "For each MWh bought or sold, in the currency that is traded, or else for each month.")
    valid_from = DayField(label="First day", help_text=FROM_NOW)
    valid_to = _last_day()

    def field_named(self, path: str) -> str | None:
        return "subject" if path in ("product", "auction", "currency") else super().field_named(path)

    def new_fee(self) -> schemas.NewFee:
        values = self.values()
        field, _, name = values.pop("subject").partition(":")
        return convert(values | {field: name}, schemas.NewFee)


class FeeChangeForm(ActionForm):
    amount = amount("Amount")
    valid_from = DayField(label="First day")
    valid_to = _last_day()


class ReplacementForm(ActionForm):
    amount = amount("New amount")
    valid_from = DayField(label="First day", help_text=FROM_NOW)


@page_at("fees/new/", Right.OPERATE, name="fees-new")
def new(request: PageRequest, caller: Caller) -> HttpResponse:
    form = NewFeeForm(request.POST or None, initial={"valid_from": trading_day(request.now)})
    currencies = {*request.references[Listing].currencies, *Auction.objects.values_list("currency", flat=True)}
    subjects = [
        *((f"product:{name}", f"Each MWh in {name}") for name, _ in filters.keys_of(kinds.PRODUCTS)),
        *((f"auction:{name}", f"Each MWh in auction {name}") for name, _ in _auctions()),
        *((f"currency:{currency}", f"Each month, in {currency}") for currency in sorted(currencies)),
    ]
    form.offer("subject", subjects, blank="Choose…")
    form.offer("member", filters.keys_of(kinds.MEMBERS), blank=EVERY_MEMBER)
    return FormPage(request, "New fee", CRUMBS, form).respond(
        lambda turn: fees.create(turn, actor=caller, new=form.new_fee()), _saved, another=address("fees-new")
    )


@page_at("fees/<int:fee_id>/edit/", Right.OPERATE, name="fees-edit")
def edit(request: PageRequest, caller: Caller, fee_id: int) -> HttpResponse:
    def change(turn: Turn) -> schemas.Fee:
        return fees.change(turn, actor=caller, fee_id=fee_id, sent=form.read(schemas.FeeChange))

    shown = _shown(fee_id)
    fee = fees.show(shown.value, request.now)
    form = FeeChangeForm(request.POST or None, initial=asdict(fee))
    form.fields["amount"].help_text = f"In {fees.unit(fee)}."
    # A form that was opened before the fee began has sent these fields, and the action must refuse a change of them.
    is_fixed = fee.state != "scheduled" and "amount" not in request.POST
    form.fields["amount"].disabled = form.fields["valid_from"].disabled = is_fixed
    page = FormPage(request, f"Edit the {fees.title(shown.value)}", CRUMBS, form, record=shown)
    if fee.state == "in_force":
        page.warn("This fee has begun, so only its last day can change.", Button("Replace", f"/fees/{fee_id}/replace/"))
    return page.respond(change, _saved)


@page_at("fees/<int:fee_id>/replace/", Right.OPERATE, name="fees-replace")
def replace(request: PageRequest, caller: Caller, fee_id: int) -> HttpResponse:
    def change(turn: Turn) -> schemas.Fee:
        return fees.replace(turn, actor=caller, fee_id=fee_id, sent=form.read(schemas.FeeReplacement))

    shown = _shown(fee_id)
    fee = fees.show(shown.value, request.now)
    form = ReplacementForm(request.POST or None, initial={"amount": fee.amount, "valid_from": trading_day(request.now)})
    form.fields["amount"].help_text = f"In {fees.unit(fee)}. Until then it stays {fee.amount}."
    if fee.kind == "monthly":
        form.fields["valid_from"].help_text = f"{MONTHLY} A later change counts from the next month."
    return FormPage(request, f"Replace the {fees.title(shown.value)}", CRUMBS, form, record=shown).respond(
        change, _saved
    )


@page_at("fees/<int:fee_id>/delete/", Right.OPERATE, name="fees-delete")
def delete(request: PageRequest, caller: Caller, fee_id: int) -> HttpResponse:
    def effects() -> list[str]:
        fees.check_not_ended(row, request.now)
        kept = (
            "What it has charged so far stays charged." if has_begun else "It has not begun, and has charged nothing."
        )
        rest = ["The fee for all members then holds, if there is one."] if row.member_id else []
        return [f"It is {fee.amount} {fees.unit(fee)}.", kept, *rest]

    shown = _shown(fee_id)
    row, fee = shown.value, fees.show(shown.value, request.now)
    has_begun = row.has_begun(request.now)
    verb = "End now" if has_begun else "Delete"
    question = ConfirmationPage(
        request, f"{verb.split()[0]} the {fees.title(row)}?", CRUMBS, verb, effects, record=shown
    )
    action = partial(fees.delete, actor=caller, fee_id=fee_id)
    return question.respond(action, f"The {fees.title(row)} {'has ended' if has_begun else 'was deleted'}.")


def _shown(fee_id: int) -> ShownRecord[Fee]:
    return ShownRecord("this fee", lambda: fees.find(ALL_MEMBERS, fee_id), lambda row: row.revision)


def _saved(fee: schemas.Fee) -> str:
    start = "is in force" if fee.state == "in_force" else f"holds from {fee.valid_from}"
    return f"Fee {fee.id} of {fee.amount} {fees.unit(fee)} was saved, and {start}."
