"""These pages list, export and import the members' throttling rules."""

from typing import Any

from django.db.models import QuerySet
from django.http import QueryDict

from members.directory import Caller
from members.models import NOT_DELETED, Member
from members.roles import Right
from reference import kinds
from throttling import files
from throttling.rulebook import Rulebook
from throttling.throttle import RULE_NAMES
from webgui.common import cells, filters
from webgui.common.cells import Button, address
from webgui.common.imports import add_import
from webgui.common.lists import Column, ListPage, operator_actions
from webgui.common.routes import list_at
from webgui.throttling.rule_fields import RULE_FIELDS

HINTS = {
    "member": ("Member", "Its code. A rule needs all cells but its bucket. With all of them blank, it is removed"),
    **{
        f"{name}_{field}": (f"{label} of the {name} rule ({unit})", hint)
        for name in RULE_NAMES
        for field, (label, unit, hint) in RULE_FIELDS.items()
    },
}


@list_at("throttling/rules/")
class Rules(ListPage):
    name = files.NAME
    title = "Throttling rules"
    right = Right.SUPERVISE
    queryset = Member.objects.filter(NOT_DELETED)
    default_sort = "member"
    empty = "Each member can have a short and a long rule. Create a member first."

    class Filters(filters.Filters):
        q = filters.search("code", "name")
        member = filters.record(kinds.MEMBERS, field_name="code")

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        members, rulebook = list(rows), self.references[Rulebook]
        for member in members:
            member.rules = rulebook.of(member.code)
        return members

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("member", "Member", lambda member: cells.link("members", member.code), sort="code", style="key"),
            *(_column(name, field) for name in RULE_NAMES for field in RULE_FIELDS),
            *operator_actions(caller, lambda row: [Button("Edit", address("throttling-rules-edit", row.code))]),
        ]

    def export(self, caller: Caller, rows: QuerySet[Any], file_format: Any) -> bytes:
        return files.export(self.references[Rulebook], rows.values_list("code", flat=True), file_format)

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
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


def _column(name: str, field: str) -> Column:
    label, unit, _ = RULE_FIELDS[field]

    def show(member: Any) -> object:
        if name not in member.rules:
            return None
        number = f"{getattr(member.rules[name], field):,}"
        return cells.with_unit(number, unit) if unit == "s" else number

    return Column("", f"{name.capitalize()}: window" if field == "window" else label, show, style="num")


add_import("throttling-rules/-/import/", Rules(), files.IMPORT, HINTS, name="throttling-rules-import")
