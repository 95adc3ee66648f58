"""A list whose rows are worked out in memory, as no table holds them."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, ClassVar

from django import forms
from django.http import QueryDict

from members.directory import Caller
from members.roles import Right
from webgui.common.fields import Select
from webgui.common.filters import MAX_SEARCH_CHARACTERS
from webgui.common.lists import Column, ListPage, MemoryRows

MAX_OPTIONS = 1_000
"""A filter with more values than this is typed in."""


class Grid(ListPage):
    """Made for one request. A column sorts by its value, or by the row's attribute if `sort` is not its name."""

    right = Right.READ_ORDERS
    filters: ClassVar[tuple[str, ...]] = ()
    """The columns that get a drop-down of their values."""
    found: Sequence[Any]

    def more_fields(self) -> dict[str, forms.Field]:
        return {}

    def filtered(self, caller: Caller, asked: QueryDict) -> tuple[Any, Any]:
        columns, form, rows = self.columns(caller), forms.Form(asked), list(self.found)
        keys = {c.sort: c.value_of if c.sort == c.name else attrgetter(c.sort) for c in columns if c.sort}
        for column in (column for column in columns if column.name in self.filters):
            wanted = str(asked.get(column.name, ""))
            form.fields[column.name] = _filter(column, MemoryRows(list(self.found), keys).order_by(column.sort), wanted)
            rows = [row for row in rows if not wanted or str(column.value_of(row)) == wanted]
        form.fields |= self.more_fields()
        return form, MemoryRows(rows, keys)


def sortable(
    name: str, label: str, value: Callable[[Any], object] | None = None, *, show: Any = None, style: str = ""
) -> Column:
    return Column(name, label, show, value, name, style)


def drop_down(label: str, choices: Sequence[tuple[Any, str]]) -> forms.CharField:
    return forms.CharField(label=label, required=False, widget=Select(choices=choices))


def _filter(column: Column, rows: MemoryRows, wanted: str) -> forms.CharField:
    """What was asked for stays on offer when its last row has gone, so that the page does not claim to show all."""
    values = [*filter(None, dict.fromkeys([*(str(column.value_of(row)) for row in rows), wanted]))]
    if len(values) > MAX_OPTIONS:
        return forms.CharField(label=column.label, required=False, max_length=MAX_SEARCH_CHARACTERS)
    return drop_down(column.label, [("", "All"), *((value, value) for value in values)])
