"""Capacities are imported and exported as spreadsheets, with a row for each direction and span.

This module is not in `markets/network/`, because that app may not use the flow of imports.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

from django.db.models import Max
from django.utils import timezone

from base.clock import instant_text
from base.errors import Findings
from base.parsing import dates
from base.sheets.refusals import BAD_CELL, BAD_ROW
from base.transfers import ExportQuery, Format
from base.units import Quantity, quantity_text
from imports import flow
from imports.api import file_endpoint
from imports.rows import Column, Planned, Row, Values
from journal.memory import References
from journal.turn import Turn
from markets import quarters
from markets.models import CapacityChange
from markets.network import actions, api, refusals, schemas
from markets.network.actions import MAX_SPAN, Setting
from markets.network.borders import Network
from markets.network.directions import Directions
from markets.network.listings import StoredUsages
from members.endpoints import Endpoint
from members.roles import Right
from messages.refusals import EXPORT_TOO_LARGE

MAX_ROWS = 50_000
MAX_QUARTERS = 100_000
"""A file's rows cover at most this many quarter hours together, because one turn stores them all."""
TOO_MANY_QUARTERS = f"brings the file to more than {MAX_QUARTERS:,} quarter hours. Split the file"
TOO_FAR_APART = f"makes the file's changes reach over more than {MAX_SPAN.days} days. Split the file"


class CapacitiesPlan(flow.ImportPlan):
    def __init__(self, file: flow.SentFile, references: References, now: datetime) -> None:
        super().__init__(file, references, now)
        self._settings: list[Setting] = []
        self._usage_in, self._own_borders = StoredUsages(), actions.OwnBorders(file.actor)
        self._last_change = CapacityChange.objects.aggregate(last=Max("id", default=0))["last"]
        self._given: dict[tuple[str, bool], dict[int, tuple[int, Quantity]]] = defaultdict(dict)
        """For each direction, this has the line and the capacity of the first row that named each quarter hour."""
        self._quarter_count, self._extent = 0, range(0)
        self._checks: dict[tuple[str, ...], Callable[..., object]] = {
            ("from", "to"): Directions(references[Network]).find,
            ("start", "end"): cache(self._read_span),
            ("capacity",): actions.checked_capacity,
        }
        """Each of these makes one part of a setting from a row's cells."""

    def find(self, values: Values) -> Values:
        """Give a record that equals no row. Each row must be planned, as an unchanged one may contradict another."""
        return {}

    def plan(self, row: Row) -> Planned | None:
        if not (setting := self._read(row.values)) or self._quarter_count > MAX_QUARTERS:
            return None
        direction, span, capacity = setting
        self._claim(row.line, setting)
        stored = {direction.limit(self._usage_in(direction.code, quarter)) for quarter in span}
        if stored == {capacity}:
            return None
        self._own_borders.check(direction)
        self._extend(span)
        self._settings.append(setting)
        title = f"{direction}, {_span_text(span)}"
        return Planned(title, {"capacity": quantity_text(capacity)}, old={"capacity": actions.range_text(stored)})

    def complete(self) -> None:
        self.warnings += actions.warnings(self._settings, self._usage_in, now=self.now)

    def prepare(self) -> None:
        """Join the rows that continue one another with the same capacity, which spares the turn and the history."""
        joined: list[Setting] = []
        for setting in sorted(self._settings, key=lambda setting: (setting.direction, setting.span.start)):
            if joined and _continues(last := joined[-1], setting):
                joined[-1] = last._replace(span=range(last.span.start, max(last.span.stop, setting.span.stop)))
            else:
                joined.append(setting)
        self._settings = joined

    def holds_in(self, turn: Turn) -> bool:
        """Other borders and other times may have been set meanwhile. Flows may have changed too."""
        if turn.reference(Network) != self.references[Network]:
            return False
        newer = CapacityChange.objects.filter(id__gt=self._last_change)
        return all(
            self._given[code, is_forward].keys().isdisjoint(range(quarters.number_of(start), quarters.number_of(end)))
            for code, is_forward, start, end in newer.values_list("interconnector", "is_forward", "start", "end")
        )

    def commit(self, turn: Turn, *, confirm: bool) -> None:
        actions.set_capacities(turn, actor=self.file.actor, settings=self._settings)

    def _read(self, values: Values) -> Setting | None:
        """Check the cells that have a value. If one has none, its fault is known already and there is no setting."""
        findings, parts = Findings(), list[Any]()
        for names, check in self._checks.items():
            if all(cells := [values[name] for name in names]):
                with findings:
                    parts.append(check(*cells))
        findings.refuse_any()
        return Setting(*parts) if len(parts) == len(Setting._fields) else None

    def _read_span(self, start: str, end: str) -> range:
        findings, instants = Findings(), []
        zone, orders = timezone.get_default_timezone(), self.file.sheet.conventions.date_orders
        for field, text in (("start", start), ("end", end)):
            try:
                instants.append(dates.instant(text, zone, orders, needs_time=False))
            except ValueError as error:
                findings.note(BAD_CELL(field=field, cause=error))
        findings.refuse_any()
        return actions.checked_span(*instants)

    def _claim(self, line: int, setting: Setting) -> None:
        direction, span, capacity = setting
        self._quarter_count += len(span)
        if self._quarter_count > MAX_QUARTERS:
            raise BAD_ROW(field="end", cause=TOO_MANY_QUARTERS)
        given = self._given[direction.code, direction.is_forward]
        for quarter in span:
            line_before, other = given.setdefault(quarter, (line, capacity))
            if other != capacity:
                at = instant_text(quarters.start_of(quarter))
                raise refusals.CAPACITIES_CONTRADICT(
                    field="capacity", line_before=line_before, capacity=quantity_text(other), at=at
                )

    def _extend(self, span: range) -> None:
        known = self._extent or span
        extent = range(min(known.start, span.start), max(known.stop, span.stop))
        if len(extent) * quarters.QUARTER_HOUR > MAX_SPAN:
            raise BAD_ROW(field="start", cause=TOO_FAR_APART)
        self._extent = extent


def _continues(last: Setting, setting: Setting) -> bool:
    is_alike = (last.direction, last.capacity) == (setting.direction, setting.capacity)
    return is_alike and setting.span.start <= last.span.stop


@lru_cache(maxsize=1_000)
def _span_text(span: range) -> str:
    start, end = (timezone.localtime(quarters.start_of(quarter)) for quarter in (span.start, span.stop))
    until = f"{end:%H:%M %Z}" if end.date() == start.date() else f"{end:%Y-%m-%d %H:%M %Z}"
    zone = "" if start.utcoffset() == end.utcoffset() else f" {start:%Z}"
    return f"{start:%Y-%m-%d %H:%M}{zone} \N{EN DASH} {until}"


def _ends(references: References) -> Iterable[str]:
    return (from_area for from_area, _ in references[Network].between)


IMPORT = flow.Import(
    "capacities",
    [
        *(Column(name, required=True, clears=True, stand_in="", names=_ends) for name in ("from", "to")),
        *(Column(name, required=True, clears=True, stand_in="") for name in ("start", "end")),
        Column("capacity", "decimal", required=True, clears=True, stand_in=""),
        *(Column(name, "ignored", parse=str) for name in ("flow", "available")),
    ],
    CapacitiesPlan,
    right=Right.SET_CAPACITY,
    max_rows=MAX_ROWS,
)


def export(rows: Iterable[schemas.QuarterCapacity], file_format: Format) -> bytes:
    local = cache(lambda instant: timezone.localtime(instant).isoformat())
    records = (
        {"from": row.from_area, "to": row.to_area, "start": local(row.start), "end": local(row.end)}
        | {"capacity": Decimal(row.capacity), "flow": Decimal(row.flow), "available": Decimal(row.available)}
        for row in rows
    )
    return IMPORT.export(records, file_format)


class CapacityExportQuery(ExportQuery, rename=schemas.RENAMED):
    from_area: api.FromArea = None
    to_area: api.ToArea = None
    start: api.Start = None
    end: api.End = None


def _export_asked(view: Endpoint, query: CapacityExportQuery) -> bytes:
    if len(rows := api.rows_asked(view, query)) > MAX_ROWS:
        raise EXPORT_TOO_LARGE(limit=MAX_ROWS)
    return export(rows, query.type)


CapacitiesFile = file_endpoint(
    IMPORT,
    "capacities",
    export=_export_asked,
    export_query=CapacityExportQuery,
    read_right=Right.READ_NETWORK,
    does="Set",
)
