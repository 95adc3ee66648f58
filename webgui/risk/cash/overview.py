"""This page lists every member's cash in each currency."""

from decimal import Decimal
from operator import attrgetter
from typing import Any, NamedTuple

from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect
from django.utils.html import format_html

from base.filters import cash
from base.units import cash_text
from members.access import PageRequest
from members.directory import Caller
from members.models import NOT_DELETED, Member
from members.roles import Right
from risk.cash_warnings import CashWarnings
from risk.limits import Balance
from risk.queries import Key, balances, cash_currencies
from webgui.common import cells, filters
from webgui.common.lists import Column, ListPage, MemoryRows
from webgui.common.routes import list_at
from webgui.risk.cash import parts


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


def _later(rows: QuerySet[Any], *_: object) -> QuerySet[Any]:
    return rows


@list_at("cash/", menu=("Daily work", 100, "Cash"))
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

    def respond(self, request: PageRequest, caller: Caller, /, **context: object) -> HttpResponse:
        if caller.member:
            return redirect(cells.address("cash-member", caller.member, currency=request.GET.get("currency")))
        return super().respond(request, caller, **context)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return Member.objects.filter(NOT_DELETED, caller.visible.condition("code"))

    def filtered(self, caller: Caller, asked: QueryDict) -> tuple[Any, Any]:
        """The rows are made in memory: a member with no limit has no row in a table, and SQL cannot give the share."""
        form, found = super().filtered(caller, asked)
        members, wanted = {member.code: member for member in found}, form.cleaned_data
        references = self.references
        currencies = [c for c in cash_currencies(references) if wanted.get("currency") in ("", c)]
        percents = references[CashWarnings].percent
        held = balances(members, currencies)
        rows = (Row(key, members[key[0]], balance, percents.get(key[0])) for key, balance in held.items())
        keys = {column.sort: attrgetter(column.sort, "pk") for column in self.columns(caller) if column.sort}
        return form, MemoryRows([row for row in rows if wanted.get("state") in ("", row.state)], keys)

    def columns(self, caller: Caller) -> list[Column]:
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
