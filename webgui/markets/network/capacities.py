"""These pages list capacities and their history."""

from datetime import timedelta
from decimal import Decimal
from typing import Any, Self

from django.db.models import QuerySet
from django.http import QueryDict
from django.utils import timezone
from django.utils.html import format_html

from base.clock import EPOCH, midnight
from base.rest import given
from base.spans import Span
from markets.models import Capacity, CapacityChange
from markets.network import listings
from markets.network.borders import Network
from markets.network.directions import Directions
from markets.network.listings import CapacityRows
from markets.network.schemas import QuarterCapacity
from members.directory import Caller
from members.roles import Right
from reference import capacity_files, kinds
from webgui.common import cells, filters
from webgui.common.cells import Button, address
from webgui.common.lists import Column, ListPage
from webgui.common.routes import list_at

DAY = timedelta(days=1)


class DirectionFilters(filters.Filters):
    """These filters only collect their values. Each list applies them in `matching`."""

    interconnector = filters.record(kinds.INTERCONNECTORS)
    from_area = filters.Choice("From area", lambda: filters.keys_of(kinds.MARKET_AREAS))
    to_area = filters.Choice("To area", lambda: filters.keys_of(kinds.MARKET_AREAS))
    first_day, last_day = filters.days("Delivery from", "start")

    def filter_queryset(self, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset


class DirectionList(ListPage):
    right = Right.READ_NETWORK
    live = "reference capacity"
    Filters = DirectionFilters

    def matching(self, code: str, from_area: str, to_area: str, span: Span) -> Any:
        """Give the rows that pass the filters. A blank filter passes all."""
        raise NotImplementedError

    def filtered(self, caller: Caller, asked: QueryDict) -> tuple[Any, Any]:
        form, _ = super().filtered(caller, asked)
        chosen = form.cleaned_data
        first, last = chosen.get("first_day"), chosen.get("last_day")
        span = Span(first and midnight(first), last and midnight(last + DAY))
        if form.errors:  # An invalid filter lets no row pass.
            span = Span(EPOCH, EPOCH)
        code, from_area, to_area = (chosen.get(name, "") for name in ("interconnector", "from_area", "to_area"))
        return form, self.matching(code, from_area, to_area, span)


class ListedRows(CapacityRows):
    """This stands in for a query set, because a quarter hour that was never set has no row in the table."""

    def order_by(self, by: str, *_: str) -> Self:
        return self[::-1] if by.startswith("-") else self

    def count(self) -> int:
        return len(self)

    def exists(self) -> bool:
        return bool(self)


def _delivery(row: QuarterCapacity) -> str:
    start, end = timezone.localtime(row.start), timezone.localtime(row.end)
    return f"{start:%Y-%m-%d %H:%M}-{end:%H:%M} {start:%Z}"


def _state(row: QuarterCapacity) -> str:
    state = cells.badge("open" if row.is_open else "closed")
    is_cut = Decimal(row.flow) > Decimal(row.capacity)
    return format_html("{} {}", state, cells.severity_badge("warning", "Flow above capacity")) if is_cut else state


@list_at("network/capacities/")
class Capacities(DirectionList):
    name = "capacities"
    title = "Capacities"
    queryset = Capacity.objects.none()
    default_sort = "start"
    every = "60s"
    empty = "Each interconnector has a capacity each way for every quarter hour. Create an interconnector first."
    template = "markets/network/list.html"

    @property
    def are_borders_disabled(self) -> bool:
        return not self.references[Network].is_enabled

    def matching(self, code: str, from_area: str, to_area: str, span: Span) -> ListedRows:
        network, now = self.references[Network], self.now
        directions = [
            d
            for d in Directions(network).matching()
            if code in ("", d.code) and from_area in ("", d.from_area) and to_area in ("", d.to_area)
        ]
        return ListedRows.of(network, directions, listings.quarters_asked(span, now), now=now)

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("start", "Delivery", _delivery, sort="start"),
            Column("from_area", "From"),
            Column("to_area", "To"),
            Column("capacity", "Capacity, MW", style="num"),
            Column("flow", "Flow, MW", style="num"),
            Column("available", "Available, MW", style="num"),
            Column("is_open", "Border", _state),
        ]

    def export(self, caller: Caller, rows: Any, file_format: Any) -> bytes:
        return capacity_files.export(rows, file_format)

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        kept = {name: asked.get(name) for name in DirectionFilters.base_filters}
        history = Button("History", address("capacities-history", **kept))
        if not (caller.may(Right.SET_CAPACITY) and self.references[Network].borders):
            return [history]
        preset = {name: kept[name] for name in ("interconnector", "from_area", "to_area")}
        new = Button("Set capacity", address("capacities-new", **preset), "btn-primary")
        return [new, Button("Import", address("capacities-import")), history]


@list_at("network/capacities/history/")
class History(DirectionList):
    name = "capacities-history"
    title = "History of capacities"
    queryset = CapacityChange.objects.none()
    default_sort = "-at"
    is_long = True
    empty = "Every capacity that an operator or a grid operator sets is listed here."

    def matching(self, code: str, from_area: str, to_area: str, span: Span) -> QuerySet[Any]:
        return listings.changes(from_area, to_area, span).filter(**given(interconnector=code))

    def fetch(self, rows: QuerySet[Any]) -> list[Any]:
        return list(map(listings.show_change, rows.select_related("interconnector")))

    def columns(self, caller: Caller) -> list[Column]:
        return [
            Column("at", "When", sort="id"),
            *([Column("actor", "Who")] if listings.sees_actors(caller) else []),
            Column("from", "From", value=lambda row: row.from_area),
            Column("to", "To", value=lambda row: row.to_area),
            Column("start", "Start"),
            Column("end", "End"),
            Column("capacity", "Capacity, MW", value=lambda row: Decimal(row.capacity), style="num"),
        ]

    def buttons(self, caller: Caller, asked: QueryDict) -> list[Button]:
        return [Button("Capacities", address("capacities"))]
