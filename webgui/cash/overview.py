"""Every member's cash in each currency."""

from collections.abc import Sequence
from decimal import Decimal
from operator import attrgetter
from typing import Any, NamedTuple, Self

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect
from django.utils.html import format_html

from base.filters import cash
from base.services import service
from base.units import cash_text
from journal.journal import Journal
from markets.listing import Listing
from members.directory import Caller
from members.models import NOT_DELETED, Member
from members.roles import Right
from risk.cash_warnings import CashWarnings
from risk.limits import Balance
from risk.queries import Key, balances
from webgui import cells, filters
from webgui.cash import parts
from webgui.lists import Column, ListPage


class Row(NamedTuple):
    pk: Key
    member: Member
    balance: Balance
    warning_percent: int | None

    @property
    def state(self) -> str:
        return parts.state_of(self.balance, self.warning_percent)

    @property
    def used(self) -> int | None:
        return parts.per_mille_used(self.balance)

    @property
    def urgency(self) -> tuple[bool, bool, int]:
        return self.state != "breach", self.state != "warning", -(self.used or 0)

    @property
    def used_order(self) -> tuple[bool, int]:
        return self.used is None and self.state == "breach", self.used or 0


class Rows(tuple[Row, ...]):
    """What a list asks of a query set. No table has a row for a member with no limit, and SQL cannot give the share."""

    def order_by(self, by: str, tie: str) -> Self:
        return type(self)(sorted(self, key=attrgetter(by.lstrip("-"), tie.lstrip("-")), reverse=by.startswith("-")))

    def count(self, _: object = None, /) -> int:
        return len(self)

    def exists(self) -> bool:
        return bool(self)

    def __getitem__(self, part: Any) -> Any:
        return Rows(super().__getitem__(part)) if isinstance(part, slice) else super().__getitem__(part)


def _later(rows: QuerySet[Any], *_: object) -> QuerySet[Any]:
    return rows


class Overview(ListPage):
    name = "cash"
    title = "Cash"
    right = Right.READ_CASH
    default_sort = "state"
    live = "cash reference"
    empty = "Each member appears here once for every currency in which a product is traded."

    class Filters(filters.Filters):
        q = filters.search("code", "name")
        currency = filters.Choice("Currency", parts.currencies, method=_later)
        state = filters.one_of("State", ("breach", "warning"), method=_later)

    def respond(self, request: HttpRequest, caller: Caller, /, **context: object) -> HttpResponse:
        return redirect("cash-member", caller.member) if caller.member else super().respond(request, caller, **context)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return Member.objects.filter(NOT_DELETED)

    def filtered(self, caller: Caller, asked: QueryDict) -> tuple[Any, Any]:
        form, found = super().filtered(caller, asked)
        members, wanted = {member.code: member for member in found}, form.cleaned_data
        references = service(Journal).references
        currencies = [c for c in references[Listing].currencies if wanted.get("currency") in ("", c)]
        percents = references[CashWarnings].percent
        held = balances(members, currencies)
        rows = (Row(key, members[key[0]], balance, percents.get(key[0])) for key, balance in held.items())
        return form, Rows(row for row in rows if wanted.get("state") in ("", row.state))

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("member", "Member", _member, lambda row: row.pk[0], "pk", "clip"),
            Column("currency", "", value=lambda row: row.pk[1]),
            _cash("initial", "Initial limit"),
            _cash("orders", "Orders"),
            _cash("trades", "Trades"),
            _cash("current", "Current limit", "num key"),
            Column("percent_used", "Used", lambda row: parts.share_text(row.used), _percent, "used_order", "num"),
            Column("state", "State", _state, sort="urgency", style="marks"),
        ]


def _member(row: Row) -> object:
    url = cells.address("cash-member", row.pk[0], currency=row.pk[1])
    return format_html(
        '<a class="key" href="{}">{}</a> <span class="text-secondary minor">{}</span>', url, row.pk[0], row.member.name
    )


def _state(row: Row) -> object:
    suspended = cells.badge(row.member.state) if row.member.state != "active" else ""
    return format_html("{} {}", parts.mark(row.balance, row.warning_percent), suspended)


def _percent(row: Row) -> Decimal | None:
    return None if row.used is None else Decimal(row.used).scaleb(-1)


def _cash(name: str, label: str, style: str = "num") -> Column:
    amount = attrgetter(f"balance.{name}")

    def show(row: Row) -> object:
        return cells.with_unit(cash(amount(row)), row.pk[1])

    return Column(name, label, show, lambda row: Decimal(cash_text(amount(row))), f"balance.{name}", style)
