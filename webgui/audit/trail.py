"""The audit trail, whole or for one record."""

import json
from typing import Any

from django.db.models import CharField, QuerySet, Value
from django.db.models.functions import Cast, Replace
from django.db.models.lookups import IContains
from django.forms import SearchInput
from django.http import QueryDict
from django.utils.html import format_html
from django.utils.safestring import SafeString

from journal.models import AuditEntry
from markets.models import Contract
from members.directory import Caller
from members.roles import Right
from reference import history
from reference.kind import RecordKind
from webgui.audit import subjects, values
from webgui.common import filters
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at


def describe_changes(old: Any, new: Any) -> SafeString:
    """List each value that differs, as it was and as it is."""
    return values.describe(old, new, links={})


def _words(action: str) -> str:
    return action.replace(".", " ").replace("_", " ")


def _action(entry: AuditEntry) -> SafeString:
    return format_html('<span title="{}">{}</span>', entry.action, _words(entry.action).capitalize())


def _with_action(rows: QuerySet[Any], _: str, typed: str) -> QuerySet[Any]:
    """Match an action by its code, or by the words in which the page shows it."""
    words = Replace(Replace("action", Value("."), Value(" ")), Value("_"), Value(" "))
    return rows.filter(IContains(words, _words(typed)))


def _search(rows: QuerySet[Any], name: str, typed: str) -> QuerySet[Any]:
    """Search what is stored, and also the words of actions and the names of contracts, which only the page has."""
    contracts = Contract.objects.filter(name__icontains=typed).values(key=Cast("id", CharField()))
    of_contracts = rows.filter(action__startswith="contract.", subject__in=contracts)
    return history.search(rows, typed) | _with_action(rows, name, typed) | of_contracts


def _json(value: object) -> str | None:
    return None if value is None else json.dumps(value, ensure_ascii=False)


@list_at("audit/", menu=("Records", 50, "Audit trail"))
class AuditTrail(ListPage):
    name = "audit"
    title = "Audit trail"
    right = Right.SUPERVISE
    queryset = AuditEntry.objects.all()
    default_sort = "-at"
    is_long = True
    live = "reference message cash auction_setup"
    empty = "Every change that anyone makes to the exchange is listed here."

    class Filters(filters.Filters):
        q = filters.text("Search", method=_search, widget=SearchInput)
        actor = filters.text("Who", lookup_expr="iexact")
        action = filters.text("Action", method=_with_action)
        first_day, last_day = filters.days("From", "at")

    def table(self, caller: Caller, rows: list[Any]) -> dict[str, Any]:
        links = subjects.links_for(rows)
        for entry in rows:
            entry.shown_subject = subjects.subject_of(entry, links)
            entry.shown_values = values.describe(entry.old, entry.new, links)
        return super().table(caller, rows)

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("id", ""),
            Column("at", "When", sort="id"),
            Column("actor", "Who"),
            Column("action", "Action", _action),
            Column("subject", "Subject", lambda entry: entry.shown_subject, style="wraps subject"),
            Column("", "Old and new values", lambda entry: entry.shown_values, style="wraps"),
            Column("old", "", value=lambda entry: _json(entry.old)),
            Column("new", "", value=lambda entry: _json(entry.new)),
        ]


class History(AuditTrail):
    template = "audit/history.html"
    title = "History"
    empty = "Nobody has changed this."

    def __init__(self, kind: RecordKind[Any], key: object) -> None:
        self._rows = history.history_of(kind, key)

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return self._rows
