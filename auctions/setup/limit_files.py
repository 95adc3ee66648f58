"""Quantity limits as a spreadsheet with a row for each. A limit that the file leaves out stays as it is."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.db.models import QuerySet

from auctions.models import QuantityLimit
from auctions.setup import refusals
from auctions.setup.actions.limits import Planner, Step, commit
from auctions.setup.shapes import NewQuantityLimits, show_limit
from base.errors import MISSING_FIELD, Faults, Refusal
from base.sheets import reader, writer
from base.sheets.refusals import BAD_CELL, quoted
from base.transfers import Format, Imported, RecordChange
from base.units import quantity_text
from base.wire import Amount, encode
from journal.journal import Journal
from journal.turn import Turn
from members.directory import Caller, require
from members.roles import Right
from messages.refusals import EXPORT_TOO_LARGE, STALE_PREVIEW

NAME = "quantity-limits"
COLUMNS = [
    reader.Column("portfolio"),
    reader.Column("auction"),
    reader.Column("bidding_level"),
    reader.Column("period", "integer"),
    reader.Column("value", "decimal"),
]


@dataclass(frozen=True)
class Plan:
    outcome: Imported
    steps: list[Step]

    @property
    def digest(self) -> str:
        return hashlib.sha256(encode(self.outcome.changes)).hexdigest()


def template(file_format: Format) -> bytes:
    return export(QuantityLimit.objects.none(), file_format)


def export(limits: QuerySet[QuantityLimit], file_format: Format) -> bytes:
    """No more rows than an import takes."""
    shown = list(map(show_limit, limits[: reader.MAX_ROWS + 1]))
    if len(shown) > reader.MAX_ROWS:
        raise EXPORT_TOO_LARGE(limit=reader.MAX_ROWS)
    rows: list[list[writer.Cell]] = [
        [s.portfolio, s.auction, s.bidding_level, s.period, Decimal(s.value)] for s in shown
    ]
    return writer.write(file_format, [column.name for column in COLUMNS], rows)


def read(content: bytes) -> reader.Sheet:
    return reader.read(content, COLUMNS)


def preview(journal: Journal, sheet: reader.Sheet) -> Plan:
    """Check every row without a turn, and name every fault."""
    with journal.reading():
        return _plan(sheet, journal.clock.now())


def import_limits(turn: Turn, *, actor: Caller, sheet: reader.Sheet, previewed: str = "") -> Plan:
    """With a preview's digest, do just what that showed, or nothing."""
    require(turn, actor, Right.OPERATE)
    plan = _plan(sheet, turn.now)
    if previewed and previewed != plan.digest:
        raise STALE_PREVIEW()
    commit(turn, actor, plan.steps)
    return plan


def outcome_of(steps: Sequence[Step]) -> Imported:
    changes = [_show(step) for step in steps if step.old != step.new]
    created = sum(change.old is None for change in changes)
    return Imported(created, len(changes) - created, len(steps) - len(changes), changes)


def _plan(sheet: reader.Sheet, now: datetime) -> Plan:
    planner = Planner({row.cells["portfolio"] for row in sheet.rows}, now)
    faults, steps, first_lines = [*sheet.faults], [], dict[object, int]()
    for line, cells in sheet.rows:
        # A blank cell is told as missing, and what stands in for it is not checked.
        own = {name: MISSING_FIELD.at(line, name, field=name) for name, text in cells.items() if not text}
        try:
            value = Amount(cells["value"] or 0)
        except ValueError as error:
            value, own["value"] = Amount(0), BAD_CELL.at(line, "value", cause=f"{quoted(cells['value'])} {error}")
        place = cells["portfolio"], cells["auction"], cells["bidding_level"]
        try:
            new = NewQuantityLimits(*place, value, [int(cells["period"][:10] or 1)])
            steps += planner.steps(new, periods_field="period")
        except Refusal as refusal:
            for fault in refusal.at(line):
                own.setdefault(str(fault.column), fault)
        if (first := first_lines.setdefault((place, cells["period"]), line)) != line:
            own.setdefault("period", refusals.REPEATED_LIMIT.at(line, "period", first=first))
        faults += own.values()
    if faults:
        raise Faults(faults)
    return Plan(outcome_of(steps), steps)


def _show(step: Step) -> RecordChange:
    key = f"{step.portfolio}, {step.level.auction.name} {step.level.name}, period {step.period}"
    old, new = (None if value is None else {"value": quantity_text(value)} for value in (step.old, step.new))
    return RecordChange(key, "created" if old is None else "changed" if new else "deleted", old, new or {})
