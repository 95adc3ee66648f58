"""A list is declared once, and gets filters, sorting, paging, export, live updates and an empty state."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from math import ceil
from typing import Any, ClassVar
from urllib.parse import urlencode

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.utils import timezone
from django.utils.safestring import SafeString

from base.current_request import hand_over, stay_here
from base.errors import INVALID_FIELD
from base.services import service
from base.sheets import writer
from base.text import shortened
from base.transfers import download
from base.wire import whole_number
from journal.database import snapshot
from journal.journal import Journal
from journal.memory import References
from markets.listing import Listing
from members.access import PageRequest
from members.directory import Caller
from members.roles import Right
from messages import refusals
from webgui.common import filters
from webgui.common.cells import Button, address, buttons, link, shown
from webgui.common.fields import Select

PAGE_SIZES = (10, 50, 200)
DEFAULT_PAGE_SIZE = 50
MAX_EXPORT_ROWS = 50_000


@dataclass(frozen=True)
class Column:
    """A column with no label appears only in the exported file, and one with no name only on the page."""

    name: str
    label: str
    show: Callable[[Any], object] | None = None
    value: Callable[[Any], object] | None = None
    sort: str = ""
    """Sorting uses this column of the table. In a long list it must be unique, a number, and indexed."""
    style: str = ""

    def value_of(self, row: Any) -> Any:
        return self.value(row) if self.value else getattr(row, self.name)

    def content(self, row: Any) -> SafeString:
        return shown(self.show(row) if self.show else self.value_of(row))


def member_column(name: str, label: str, caller: Caller, *, sort: str = "") -> Column:
    """Show a member's code, as a link for those who may open it. Another member's trader sees nothing."""

    def code(row: Any) -> str | None:
        member: str = getattr(row, f"{name}_id")
        return member if caller.sees(member) else None

    may_open = caller.may(Right.READ_MEMBERS)
    return Column(name, label, lambda row: link("members", code(row)) if may_open else code(row), code, sort)


def operator_actions(caller: Caller, offer: Callable[[Any], list[Button]], *, style: str = "") -> list[Column]:
    """Give an operator the column with each row's buttons, and anyone else no column."""
    column = Column("", "Actions", lambda row: buttons(offer(row)), style=f"actions {style}".strip())
    return [column] if caller.may(Right.OPERATE) else []


@dataclass
class MemoryRows:
    """This stands in for a query set where no table holds the rows. `keys` has the key of each way to sort."""

    found: list[Any]
    keys: Mapping[str, Callable[[Any], Any]]

    def order_by(self, by: str, *_: str) -> "MemoryRows":
        """Ties keep their order, and blanks come last either way."""
        key = self.keys[by.removeprefix("-")]
        filled = sorted((row for row in self.found if key(row) is not None), key=key, reverse=by.startswith("-"))
        return MemoryRows(filled + [row for row in self.found if key(row) is None], self.keys)

    def count(self) -> int:
        return len(self.found)

    def exists(self) -> bool:
        return bool(self.found)

    def __getitem__(self, part: slice) -> "MemoryRows":
        return MemoryRows(self.found[part], self.keys)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.found)


@dataclass
class Window:
    """A window holds the rows that are shown, and the query strings of the pages beside them."""

    rows: list[Any] = field(default_factory=list)
    summary: str = ""
    neighbours: list[tuple[str, dict[str, object] | None]] = field(default_factory=list)


class ListPage:
    name: str
    title: str
    right: Right
    Filters: ClassVar[type[filters.Filters]]
    queryset: ClassVar[QuerySet[Any]]
    """These are the rows. A list whose rows depend on the caller or on the time overrides `rows` instead."""
    prefetched: ClassVar[tuple[str, ...]] = ()
    """These relations are fetched for the rows that are shown."""
    default_sort: str
    empty: str
    """An empty list shows this text, which says what to do next."""
    new_button: ClassVar[tuple[str, str] | None] = None
    """This gives the label and the route's name of the button with which an operator adds a row."""
    live: str = "reference"
    """These kinds of event make the page fetch the list again."""
    every: str = ""
    """A list that also changes with no event is fetched at this interval."""
    is_long: ClassVar[bool] = False
    """A list that grows without bound is paged by cursor and never counted."""
    needs_memory: ClassVar[bool] = False
    """A list whose rows come from the server's memory sets this. It must be short, as the server exports it."""
    template: ClassVar[str] = "common/list.html"

    # One instance serves every request, so these properties read the present state and keep nothing.
    @property
    def references(self) -> References:
        return service(Journal).references

    @property
    def listing(self) -> Listing:
        return self.references[Listing]

    @property
    def now(self) -> datetime:
        return service(Journal).clock.now()

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        return self.queryset.all()

    def columns(self, caller: Caller) -> list[Column]:
        raise NotImplementedError

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return list(rows.prefetch_related(*self.prefetched) if self.prefetched else rows)

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        """Give the buttons above the list. An empty list repeats the first primary one."""
        if not (self.new_button and caller.may(Right.OPERATE)):
            return []
        label, route = self.new_button
        return [Button(label, address(route), "btn-primary")]

    def export(self, caller: Caller, rows: QuerySet[Any], file_format: Any) -> bytes:
        columns = [column for column in self.columns(caller) if column.name]
        cells = ([_for_file(column.value_of(row)) for column in columns] for row in self.fetch(rows))
        return writer.write(file_format, [column.name for column in columns], cells)

    def filtered(self, caller: Caller, asked: QueryDict) -> tuple[Any, QuerySet[Any]]:
        """Give the filters' form and the rows that pass. An invalid filter lets no row pass, rather than all."""
        chosen = self.Filters(asked, self.rows(caller, asked))
        for name in () if caller.may(Right.READ_MEMBERS) else chosen.private:
            del chosen.filters[name]
        for name, control in chosen.form.fields.items():
            if isinstance(control.widget, Select) and asked.get(name):
                control.widget.choices = _including(control.widget.choices, str(asked[name]))
        return chosen.form, chosen.qs if chosen.is_valid() else chosen.queryset.none()

    def table(self, caller: Caller, rows: list[Any]) -> dict[str, Any]:
        """Give the context of the grid's template."""
        columns = [column for column in self.columns(caller) if column.label]
        return {"headers": columns, "rows": [_cells(columns, row) for row in rows]}

    def respond(self, request: PageRequest, caller: Caller, /, **context: object) -> HttpResponse:
        asked, columns = request.GET, [column for column in self.columns(caller) if column.label]
        form, rows = self.filtered(caller, asked)
        sorts = {column.name: column.sort for column in columns if column.sort}
        sort = asked.get("sort", "")
        sort = sort if sort.removeprefix("-") in sorts else self.default_sort
        by, sign = sorts[sort.removeprefix("-")], "-" * sort.startswith("-")
        rows = rows.order_by(sign + by, *([] if self.is_long else [sign + "pk"]))
        if "export" in asked:
            return self._download(caller, rows, asked["export"], form)
        size = next((size for size in PAGE_SIZES if str(size) == asked.get("size")), DEFAULT_PAGE_SIZE)
        with snapshot():
            window = (
                self._by_cursor(rows, asked, size, by, sign) if self.is_long else self._by_number(rows, asked, size)
            )
        offered = self.buttons(caller, asked)
        context |= {
            "list": self,
            "form": form,
            "is_filtered": any(asked.get(name) for name in form.fields),
            "kept": [(name, asked[name]) for name in ("sort", "size") if asked.get(name)],
            "headers": [_header(request, column, sort) for column in columns],
            "rows": self.table(caller, window.rows)["rows"],
            "summary": window.summary,
            "neighbours": [(label, to is not None and _url(request, **to)) for label, to in window.neighbours],
            "is_past_end": not window.rows and any(name in asked for name in ("after", "before")),
            "sizes": [(option, _url(request, size=option), option == size) for option in PAGE_SIZES],
            "exports": [(name.upper(), _url(request, export=name)) for name in writer.CONTENT_TYPES],
            "buttons": offered,
            "first_step": next((button for button in offered if button.style == "btn-primary"), None),
        }
        return render(request, "common/table.html" if "HX-Request" in request.headers else self.template, context)

    def _by_number(self, rows: QuerySet[Any], asked: QueryDict, size: int) -> Window:
        count = rows.count()
        last = max(1, ceil(count / size))
        number = min(max(1, whole_number(str(asked.get("page"))) or 1), last)
        start = (number - 1) * size
        found = self.fetch(rows[start : start + size])
        neighbours: list[tuple[str, dict[str, object] | None]] = [
            (label, {"page": to} if 1 <= to <= last and to != number else None)
            for label, to in (("First", 1), ("Previous", number - 1), ("Next", number + 1), ("Last", last))
        ]
        return Window(found, f"{start + 1:,} to {start + len(found):,} of {count:,}", neighbours if last > 1 else [])

    def _by_cursor(self, rows: QuerySet[Any], asked: QueryDict, size: int, by: str, sign: str) -> Window:
        after, before = whole_number(str(asked.get("after"))), whole_number(str(asked.get("before")))
        onward, back = ("lt", "gt") if sign else ("gt", "lt")
        # The page's keys are found first: that needs only an index, however many rows match.
        keys = rows.values_list(by, "pk")
        if before:
            found = list(keys.filter(**{f"{by}__{back}": before}).reverse()[: size + 1])
            found, has_previous, has_next = found[:size][::-1], len(found) > size, True
        else:
            found = list((keys.filter(**{f"{by}__{onward}": after}) if after else keys)[: size + 1])
            found, has_previous, has_next = found[:size], bool(after), len(found) > size
        if not found:
            return Window()
        neighbours: list[tuple[str, dict[str, object] | None]] = [
            ("First", {} if has_previous else None),
            ("Previous", {"before": found[0][0]} if has_previous else None),
            ("Next", {"after": found[-1][0]} if has_next else None),
        ]
        shown_rows = self.fetch(rows.model.objects.filter(pk__in=[pk for _, pk in found]).order_by(sign + by))
        return Window(shown_rows, f"{len(found):,} shown", neighbours if has_previous or has_next else [])

    def _download(self, caller: Caller, rows: QuerySet[Any], file_format: object, form: Any) -> HttpResponse:
        if file_format not in writer.CONTENT_TYPES:
            raise INVALID_FIELD(field="export", cause=f"must be {' or '.join(writer.CONTENT_TYPES)}")
        for name in form.errors:
            raise INVALID_FIELD(field=name, cause="is not a valid filter")
        if self.needs_memory:
            stay_here()
        hand_over()
        if rows[MAX_EXPORT_ROWS:].exists():
            raise refusals.EXPORT_TOO_LARGE(limit=MAX_EXPORT_ROWS)
        return download(self.name, str(file_format), self.export(caller, rows[:MAX_EXPORT_ROWS], file_format))


def _including(choices: Iterable[Any], value: str) -> list[Any]:
    """A drop-down must show the value that its list is filtered by, also one that it does not offer."""
    offered = list(choices)
    return offered if any(str(key) == value for key, _ in offered) else [*offered, (value, shortened(value))]


def _cells(columns: list[Column], row: object) -> SafeString:
    return SafeString("".join(f'<td class="{column.style}">{column.content(row)}</td>' for column in columns))


def _header(request: HttpRequest, column: Column, sort: str) -> dict[str, object]:
    order = {column.name: "ascending", f"-{column.name}": "descending"}.get(sort) if column.sort else None
    url = column.sort and _url(request, sort=f"-{column.name}" if order == "ascending" else column.name)
    return {"label": column.label, "style": column.style, "order": order, "url": url}


def _url(request: HttpRequest, **changes: object) -> str:
    """Give the address of this list with the same filters, from its first page unless another is named."""
    kept = {name: value for name, value in request.GET.items() if value and name not in ("page", "after", "before")}
    return f"{request.path}?{urlencode(kept | changes)}"


def _for_file(value: Any) -> Any:
    return timezone.localtime(value).isoformat() if isinstance(value, datetime) else value
