"""Quantity limits as a spreadsheet with a row for each. A limit that the file leaves out stays as it is."""

from collections.abc import Sequence
from datetime import datetime
from operator import itemgetter

from django.db.models import QuerySet
from msgspec.structs import asdict

from auctions.models import Auction, BiddingLevel, Portfolio, QuantityLimit
from auctions.setup import refusals
from auctions.setup.actions.limits import Planner, Step, commit
from auctions.setup.schemas import NewQuantityLimits, show_limit
from base.errors import Error, Refusal
from base.sheets import reader
from base.transfers import Format, Imported, RecordChange
from base.units import quantity_text
from base.wire import Amount
from imports import flow
from imports.rows import Column, Planned, Row, Values
from journal.memory import References
from journal.turn import Turn
from messages.refusals import EXPORT_TOO_LARGE

PLACE = ("portfolio", "auction", "bidding_level", "period")
_place_of = itemgetter(*PLACE)


class LimitsPlan(flow.ImportPlan):
    def __init__(self, file: flow.SentFile, references: References, now: datetime) -> None:
        super().__init__(file, references, now)
        portfolios = {row.cells.get("portfolio", "") for row in file.sheet.rows + file.sheet.faulty_rows}
        self.planner = Planner(portfolios, now)
        columns = "portfolio", "level__auction__name", "level__name", "period", "value"
        stored = QuantityLimit.objects.filter(portfolio__in=portfolios)
        self.stored = {row[:-1]: row[-1] for row in stored.values_list(*columns)}
        self.sent: list[NewQuantityLimits] = []
        self.steps: list[Step] = []

    def file_faults(self) -> list[Error]:
        first_lines: dict[object, int] = {}
        rows = sorted(self.file.sheet.rows + self.file.sheet.faulty_rows)
        placed = ((line, tuple(map(cells.get, PLACE))) for line, cells in rows)
        firsts = ((line, first_lines.setdefault(place, line)) for line, place in placed if all(place))
        return [refusals.REPEATED_LIMIT.at(line, "period", first=first) for line, first in firsts if first != line]

    def find(self, values: Values) -> Values | None:
        value = self.stored.get(tuple(map(values.get, PLACE)))
        return None if value is None else values | {"value": Amount(quantity_text(value))}

    def plan(self, row: Row) -> Planned:
        portfolio, auction, level, period = _place_of(row.values)
        new = NewQuantityLimits(portfolio, auction, level, row.values["value"], [period])
        (step,) = self.planner.steps(new, periods_field="period")
        self.sent.append(new)
        self.steps.append(step)
        return Planned(_title(step), {"value": quantity_text(step.new or 0)})

    def complete(self) -> None:
        if any(step.old is None or (step.new or 0) < step.old for step in self.steps):
            self.notes.append(
                "No order is touched. Where a portfolio bids more than its new limit already, "
                "it can then make only changes that do not raise its exposure."
            )

    def holds_in(self, turn: Turn) -> bool:
        planner = Planner({new.portfolio for new in self.sent}, turn.now)
        try:
            return [step for new in self.sent for step in planner.steps(new)] == self.steps
        except Refusal:
            return False

    def commit(self, turn: Turn, *, confirm: bool) -> None:
        commit(turn, self.file.actor, self.steps)


def _naming(column: str, model: type[Portfolio | Auction | BiddingLevel]) -> Column:
    return Column(column, required=True, stand_in="", names=lambda _: model.objects.values_list("name", flat=True))


IMPORT = flow.Import(
    "quantity-limits",
    [
        _naming("portfolio", Portfolio),
        _naming("auction", Auction),
        _naming("bidding_level", BiddingLevel),
        Column("period", "integer", required=True, stand_in=1),
        Column("value", "decimal", required=True, clears=True, stand_in=Amount(0)),
    ],
    LimitsPlan,
)


def export(limits: QuerySet[QuantityLimit], file_format: Format) -> bytes:
    """An export has no more rows than an import takes."""
    shown = list(map(show_limit, limits[: reader.MAX_ROWS + 1]))
    if len(shown) > reader.MAX_ROWS:
        raise EXPORT_TOO_LARGE(limit=reader.MAX_ROWS)
    return IMPORT.export((asdict(limit) | {"value": Amount(limit.value)} for limit in shown), file_format)


def outcome_of(steps: Sequence[Step]) -> Imported:
    """Describe the steps of a form or a REST call as an import's are described."""
    changes = [_show(step) for step in steps if step.old != step.new]
    created = sum(change.old is None for change in changes)
    return Imported(created, len(changes) - created, len(steps) - len(changes), changes)


def _show(step: Step) -> RecordChange:
    old, new = (None if value is None else {"value": quantity_text(value)} for value in (step.old, step.new))
    return RecordChange(_title(step), "created" if old is None else "changed" if new else "deleted", old, new or {})


def _title(step: Step) -> str:
    return f"{step.portfolio}, {step.level.auction.name} {step.level.name}, period {step.period}"
