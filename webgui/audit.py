"""The audit trail, whole or for one record."""

import json
from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from django.forms import SearchInput
from django.http import QueryDict
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from journal.models import AuditEntry
from members.directory import Caller
from members.roles import Right
from reference import history, kinds
from reference.kind import Kind
from webgui import cells, filters
from webgui.lists import Column, ListPage

MAX_VALUE_CHARACTERS = 300
ROUTES = {kind.name: kind.route for kind in kinds.KINDS} | dict.fromkeys(history.ABOUT_A_MEMBER, kinds.MEMBERS.route)


def describe_changes(old: Any, new: Any) -> SafeString:
    """Each value that differs, as it was and as it is."""
    old, new = ({} if side is None else side if isinstance(side, dict) else {"value": side} for side in (old, new))
    lines = []
    for name in dict.fromkeys([*new, *old]):
        if name in old and name in new and old[name] == new[name]:
            continue
        was = format_html("<del>{}</del> ", _text(old[name])) if name in old else ""
        now = format_html("{}<ins>{}</ins>", "→ " if was else "", _text(new[name])) if name in new else ""
        lines.append((name, was, now))
    return format_html_join(" ", '<span class="change"><span class="text-secondary">{}</span> {}{}</span>', lines)


def _text(value: object) -> SafeString:
    if isinstance(value, dict):
        value = ", ".join(
            f"{name} {' '.join(map(str, part)) if isinstance(part, list) else part}" for name, part in value.items()
        )
    if isinstance(value, str) and len(value) > MAX_VALUE_CHARACTERS:
        value = value[:MAX_VALUE_CHARACTERS] + "…"
    return cells.shown(value)


def _subject(entry: AuditEntry) -> object:
    if found := _setup_subject(entry):
        return format_html('<a href="{1}">{0}</a>', *found)
    route = ROUTES.get(entry.action.partition(".")[0])
    return cells.link(route, entry.subject) if route else entry.subject


def _setup_subject(entry: AuditEntry) -> tuple[str, str] | None:
    """Its words and an address. That is a list's where the record may have been renamed or deleted since."""
    subject = entry.subject
    match entry.action.split("."):
        case ["risk_set", _]:
            return f"Risk set {subject}", cells.address("risk-sets", q=subject)
        case ["settlement_holiday", _]:
            return f"Holiday {subject}", cells.address("holidays", days="all")
        case ["risk_settings", _]:
            return "Settlement calendar", cells.address("calendar")
        case ["cash_limit", "reset"]:
            return f"Limit reset of {subject}", cells.address("calendar")
        case ["product", "risk_sets_assigned"]:
            return f"Risk sets of {subject}", cells.address("risk-assignments", product=subject)
        case ["auction", _]:
            return f"Auction {subject}", cells.address("auction-setup", q=subject)
        case ["bidding_level", _]:
            return f"Bidding level {subject}", cells.address("auction-setup", q=subject.partition(" ")[0])
        case ["portfolio", _]:
            return f"Portfolio {subject}", cells.address("portfolios", q=subject)
        case ["quantity_limit", _]:
            return f"Quantity limits of {subject}", cells.address("quantity-limit-setup", portfolio=subject)
        case [_, done] if done.startswith("volume_limit_"):
            limit: Any = entry.new or entry.old
            product, member = limit["product"], limit["member"]
            url = cells.address("volume-limits", product=product, member=member)
            return f"Volume limit of {member or 'each member'} in {product}", url
    return None


def _json(value: object) -> str | None:
    return None if value is None else json.dumps(value, ensure_ascii=False)


class AuditTrail(ListPage):
    name = "audit"
    title = "Audit trail"
    right = Right.SUPERVISE
    default_sort = "-at"
    is_long = True
    live = "reference message cash auction_setup"
    empty = "Every change that anyone makes to the exchange is listed here."

    class Filters(filters.Filters):
        q = filters.text("Search", method=lambda rows, _, text: history.search(rows, text), widget=SearchInput)
        actor = filters.text("Who", lookup_expr="iexact")
        action = filters.text("Action", lookup_expr="icontains")
        first_day = filters.day("From", "at")
        last_day = filters.day("To", "at", is_last=True)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return AuditEntry.objects.all()

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("id", ""),
            Column("at", "When", sort="id"),
            Column("actor", "Who"),
            Column("action", "Action"),
            Column("subject", "Subject", _subject, style="wraps"),
            Column("", "Old and new values", lambda entry: describe_changes(entry.old, entry.new), style="wraps"),
            Column("old", "", value=lambda entry: _json(entry.old)),
            Column("new", "", value=lambda entry: _json(entry.new)),
        ]


class History(AuditTrail):
    template = "webgui/history.html"
    title = "History"
    empty = "Nobody has changed this."

    def __init__(self, kind: Kind[Any], key: object) -> None:
        self._rows = history.history_of(kind, key)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return self._rows
