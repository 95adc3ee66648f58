"""Members' throttling rules: the list, and its file."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict

from base.services import service
from journal.journal import Journal
from members.access import page
from members.directory import Caller
from members.models import NOT_DELETED, Member
from members.roles import Right
from reference import kinds
from throttling import files
from throttling.actions.rules import import_rules
from throttling.gate import Gate
from throttling.rulebook import Rulebook
from throttling.throttle import RULE_NAMES
from webgui import cells, filters, imports
from webgui.cells import Button, address
from webgui.lists import Column, ListPage
from webgui.throttling.rule_fields import RULE_FIELDS


class Rules(ListPage):
    name = files.NAME
    title = "Throttling rules"
    right = Right.SUPERVISE
    default_sort = "member"
    empty = "Each member can have a short and a long rule. Create a member first."

    class Filters(filters.Filters):
        q = filters.search("code", "name")
        member = filters.record(kinds.MEMBERS, field_name="code")

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return Member.objects.filter(NOT_DELETED)

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        members, rulebook = list(rows), service(Journal).references[Rulebook]
        for member in members:
            member.rules = rulebook.of(member.code)
        return members

    def columns(self, caller: Caller) -> Sequence[Column]:
        return [
            Column("member", "Member", lambda member: cells.link("members", member.code), sort="code", style="key"),
            *(_column(name, field) for name in RULE_NAMES for field in RULE_FIELDS),
            *([Column("", "Actions", _row_buttons, style="actions")] if caller.may(Right.OPERATE) else []),
        ]

    def export(self, caller: Caller, rows: QuerySet[Any], file_format: Any) -> bytes:
        return files.export(service(Journal).references[Rulebook], rows.values_list("code", flat=True), file_format)

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        changes = [
            Button("Apply a rule to many", address("throttling-rules-apply")),
            Button("Import", address("throttling-rules-import")),
        ]
        others = [
            Button("Default rules", address("throttling-rules-defaults")),
            Button("Settings", address("throttling-settings")),
            Button("Report", address("throttling-report")),
        ]
        return changes + others if caller.may(Right.OPERATE) else others


RULES = Rules()


def _column(name: str, field: str) -> Column:
    label, unit, _ = RULE_FIELDS[field]

    def show(member: Any) -> object:
        if name not in member.rules:
            return None
        number = f"{getattr(member.rules[name], field):,}"
        return cells.with_unit(number, unit) if unit == "s" else number

    return Column("", f"{name.capitalize()}: window" if field == "window" else label, show, style="num")


def _row_buttons(member: Member) -> object:
    return cells.buttons([Button("Edit", address("throttling-rules-edit", member.code))])


@page(Right.OPERATE)
def import_page(request: HttpRequest, caller: Caller) -> HttpResponse:
    def preview(content: bytes) -> imports.Preview:
        def apply() -> None:
            with journal.turn() as turn:
                import_rules(turn, actor=caller, changes=plan.changes)
            service(Gate).tick()

        plan = files.preview(journal.references, content)
        removed = sum(len(change.old.keys() - change.new.keys()) for change in plan.changes)
        consequences = [f"This removes {cells.counted(removed, 'rule')}."] if removed else []
        return imports.Preview(plan.outcome, plan.digest, apply, consequences)

    journal = service(Journal)
    hints = {
        "member": ("Member", "A member's code. A rule whose cells are all blank is removed; a column left out stays")
    } | {
        f"{name}_{field}": (f"{label} of the {name} rule ({unit})", hint)
        for name in RULE_NAMES
        for field, (label, unit, hint) in RULE_FIELDS.items()
    }
    columns = [
        (column._replace(required=not column.name.endswith("bucket")), *hints[column.name]) for column in files.COLUMNS
    ]
    template = partial(files.export, journal.references[Rulebook], [])
    return imports.import_page(request, RULES, columns=columns, template=template, preview=preview)
