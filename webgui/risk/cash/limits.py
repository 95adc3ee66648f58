"""This page lists the members' cash limits."""

from collections import Counter
from typing import Any

from django.db.models import Count, QuerySet
from django.http import QueryDict
from django.utils.html import format_html

from base.clock import trading_day
from base.filters import cash
from members.directory import Caller
from members.roles import Right
from reference import kinds
from risk import limit_files, queries
from risk.limits import Limit
from risk.models import CashLimit
from risk.policy import RiskPolicy
from webgui.common import cells, filters
from webgui.common.cells import Button, address
from webgui.common.lists import Column, ListPage, member_column
from webgui.common.routes import list_at
from webgui.risk.cash import parts

BADGES = {"future": "starts later"}


def dates_text(limit: Limit) -> str:
    return f"from {limit.valid_from}" + (f" to {limit.valid_to}" if limit.valid_to else ", with no end")


@list_at("cash-limits/", menu=("Risk", 10, "Cash limits"))
class CashLimits(ListPage):
    name = "cash-limits"
    title = "Cash limits"
    right = Right.READ_CASH
    default_sort = "member"
    live = "cash cash_limit reference"
    empty = "A member's orders and trades must fit its cash limit. With none, it cannot buy at any price above zero."

    class Filters(filters.Filters):
        private = ("member",)
        member = filters.record(kinds.MEMBERS)
        currency = filters.Choice("Currency", parts.currencies)
        kind = filters.one_of("Kind", CashLimit.Kind.values)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return queries.limits_seen_by(caller.visible)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        limits = list(rows)
        members = {limit.member_id for limit in limits}
        balances = queries.balances(members, {limit.currency for limit in limits})
        statuses = queries.standings(limits, today=trading_day(self.now))
        counts = queries.live_limits().filter(member__in=members).values_list("member", "kind").annotate(Count("id"))
        held = Counter({(member, kind): count for member, kind, count in counts})
        allowed = self.references[RiskPolicy].max_limits
        for limit in limits:
            limit.current, limit.status = balances[limit.member_id, limit.currency].current, statuses[limit.id]
            limit.held = f"{held[limit.member_id, limit.kind]} of {allowed[limit.kind]} {limit.kind}"
        return limits

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("id", "Id", sort="id", style="num text-secondary"),
            member_column("member", "Member", caller, sort="member"),
            Column("amount", "Amount", _amount, sort="amount", style="num"),
            _date("valid_from", "Valid from"),
            _date("valid_to", "Valid to"),
            Column("kind", "Kind", _kind, sort="kind"),
            Column("", "State", _status),
            Column("", "Limits held", lambda limit: limit.held, style="text-secondary minor"),
            Column("current", "Current limit", _current, style="num wide-only"),
            Column("", "Actions", lambda limit: _row_buttons(limit, caller), style="actions"),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        account = {name: asked.get(name) for name in ("member", "currency")}
        new = Button("New cash limit", address("cash-limits-new", **account), "btn-primary")
        return [new, Button("Import", address("cash-limits-import"))] if caller.may(Right.OPERATE) else []

    def export(self, caller: Caller, rows: QuerySet[Any], file_format: Any) -> bytes:
        return limit_files.export(rows, file_format)


def _version(limit: Any, entered: object, in_force: object) -> object:
    """Show what was entered and, while a deferred change waits, what is in force. Only what applies is bold."""
    bold = "<strong>{}</strong>" if limit.status == "applies" else "{}"
    if limit.in_force is None or entered == in_force:
        return format_html(bold, cells.shown(entered))
    return format_html(
        "{}<br><small>in force: {}</small>", cells.shown(entered), format_html(bold, in_force or "no end")
    )


def _amount(limit: CashLimit) -> object:
    amounts = limit.amount, limit.amount_in_force or 0
    return _version(limit, *(cells.with_unit(cash(amount), limit.currency) for amount in amounts))


def _date(name: str, label: str) -> Column:
    def show(limit: CashLimit) -> object:
        return _version(limit, getattr(limit, name), getattr(limit, f"{name}_in_force"))

    return Column(name, label, show, sort=name)


def _kind(limit: CashLimit) -> object:
    if not limit.external_id:
        return limit.kind.capitalize()
    named = '<small class="d-block clip external-id" title="The clearing house\'s id: {0}">{0}</small>'
    return format_html("External" + named, limit.external_id)


def _status(limit: Any) -> object:
    badge = cells.badge(BADGES.get(limit.status, limit.status))
    return (
        format_html("{}<br><small>changes at the reset</small>", badge)
        if limit.is_waiting and limit.in_force
        else badge
    )


def _current(limit: Any) -> object:
    url = address("cash-member", limit.member_id, currency=limit.currency)
    return cells.with_unit(cells.anchor(url, cash(limit.current)), limit.currency)


def _row_buttons(limit: CashLimit, caller: Caller) -> object:
    may_change = limit.kind == CashLimit.Kind.INTERNAL and caller.may(Right.OPERATE)
    changes = cells.edit_and_delete(f"/cash-limits/{limit.id}/") if may_change else []
    timeline = Button("Timeline", address("cash-timeline", limit.member_id, currency=limit.currency))
    return cells.buttons([*changes, timeline])
