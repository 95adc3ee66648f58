"""A list is declared once, and gets filters, sorting, paging, export, live updates and an empty state."""

from collections.abc import Callable, Sequence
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
from django.views.decorators.http import require_safe

from base.current_request import hand_over, stay_here
from base.errors import INVALID_FIELD
from base.sheets import writer
from base.transfers import download
from base.wire import whole_number
from journal.database import snapshot
from members.access import page
from members.directory import Caller
from members.roles import Right
from messages import refusals
from webgui import filters
from webgui.cells import Button, link, shown

PAGE_SIZES = (10, 50, 200)
DEFAULT_PAGE_SIZE = 50
MAX_EXPORT_ROWS = 50_000


@dataclass(frozen=True)
class Column:
    """With no label it is only in the file, and with no name only on the page."""

    name: str
    label: str
    show: Callable[[Any], object] | None = None
    value: Callable[[Any], object] | None = None
    sort: str = ""
    """The table's column to order by. In a long list it must be unique, a number, and indexed."""
    style: str = ""

    def value_of(self, row: Any) -> Any:
        return self.value(row) if self.value else getattr(row, self.name)

    def content(self, row: Any) -> SafeString:
        return shown(self.show(row) if self.show else self.value_of(row))


def member_column(name: str, label: str, caller: Caller, *, sort: str = "") -> Column:
    """A member's code: a link for those who may open it, and nothing for another member's trader."""

    def code(row: Any) -> str | None:
        member: str = getattr(row, f"{name}_id")
        return member if caller.sees(member) else None

    may_open = caller.may(Right.READ_MEMBERS)
    return Column(name, label, lambda row: link("members", code(row)) if may_open else code(row), code, sort)


@dataclass
class Window:
    """The rows shown, and the query strings of the pages beside them."""

    rows: list[Any] = field(default_factory=list)
    summary: str = ""
    neighbours: list[tuple[str, dict[str, object] | None]] = field(default_factory=list)


class ListPage:
    name: str
    title: str
    right: Right
    Filters: ClassVar[type[filters.Filters]]
    default_sort: str
    empty: str
    """What to do next, for those who can."""
    live: str = "reference"
    """The kinds of event that change it."""
    every: str = ""
    """How often to fetch a list that also changes with no event."""
    is_long: ClassVar[bool] = False
    """A list that grows without bound is paged by cursor and never counted."""
    needs_memory: ClassVar[bool] = False
    """Whether its rows come from the server's memory. Such a list must be short, as the server itself exports it."""
    template: ClassVar[str] = "webgui/list.html"

    def rows(self, caller: Caller, asked: QueryDict) -> QuerySet[Any]:
        raise NotImplementedError

    def columns(self, caller: Caller) -> Sequence[Column]:
        raise NotImplementedError

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return list(rows)

    def buttons(self, caller: Caller, asked: QueryDict) -> Sequence[Button]:
        """The first one that is primary also stands in the empty state."""
        return ()

    def export(self, caller: Caller, rows: QuerySet[Any], file_format: Any) -> bytes:
        columns = [column for column in self.columns(caller) if column.name]
        cells = ([_for_file(column.value_of(row)) for column in columns] for row in self.fetch(rows))
        return writer.write(file_format, [column.name for column in columns], cells)

    def filtered(self, caller: Caller, asked: QueryDict) -> tuple[Any, QuerySet[Any]]:
        """The filters' form and what it leaves. A filter that cannot be read leaves nothing, rather than all."""
        chosen = self.Filters(asked, self.rows(caller, asked))
        for name in () if caller.may(Right.READ_MEMBERS) else chosen.private:
            del chosen.filters[name]
        return chosen.form, chosen.qs if chosen.is_valid() else chosen.queryset.none()

    def table(self, caller: Caller, rows: list[Any]) -> dict[str, Any]:
        """What the grid's template needs."""
        columns = [column for column in self.columns(caller) if column.label]
        return {"headers": columns, "rows": [_cells(columns, row) for row in rows]}

    def view(self) -> Callable[..., HttpResponse]:
        return require_safe(page(self.right)(self.respond))

    def respond(self, request: HttpRequest, caller: Caller, /, **context: object) -> HttpResponse:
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
        return render(request, "webgui/table.html" if "HX-Request" in request.headers else self.template, context)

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


def _cells(columns: list[Column], row: object) -> SafeString:
    return SafeString("".join(f'<td class="{column.style}">{column.content(row)}</td>' for column in columns))


def _header(request: HttpRequest, column: Column, sort: str) -> dict[str, object]:
    order = {column.name: "ascending", f"-{column.name}": "descending"}.get(sort) if column.sort else None
    url = column.sort and _url(request, sort=f"-{column.name}" if order == "ascending" else column.name)
    return {"label": column.label, "style": column.style, "order": order, "url": url}


def _url(request: HttpRequest, **changes: object) -> str:
    """This list with the same filters, from its first page unless another is named."""
    kept = {name: value for name, value in request.GET.items() if value and name not in ("page", "after", "before")}
    return f"{request.path}?{urlencode(kept | changes)}"


def _for_file(value: Any) -> Any:
    return timezone.localtime(value).isoformat() if isinstance(value, datetime) else value
