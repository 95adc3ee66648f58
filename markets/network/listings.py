"""These queries list capacities by direction and quarter hour, and their history, for REST, pages and files."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Self

from django.db.models import Q, QuerySet
from django.utils import timezone

from base.clock import midnight, trading_day
from base.rest import given
from base.spans import Span
from base.units import quantity_text
from markets import models, quarters
from markets.network import schemas
from markets.network.borders import Network
from markets.network.directions import Direction
from markets.quarters import QUARTER_HOUR, UNSET, Usage
from members.directory import Caller
from members.roles import Right

DAY = timedelta(days=1)
QUARTERS_PER_READ = 96
_ALWAYS = Span()


def quarters_asked(span: Span, now: datetime) -> range:
    """Give the quarter hours that a span touches. With one end it lasts a day, and with none until tomorrow ends."""
    # A day is counted on the exchange's clocks, so that it keeps all its quarter hours when they change.
    start = span.start or (timezone.localtime(span.end) - DAY if span.end else now)
    end = span.end or (timezone.localtime(span.start) + DAY if span.start else midnight(trading_day(now) + 2 * DAY))
    return range(quarters.number_of(start), quarters.number_of(end) + (not quarters.is_on_grid(end)))


@dataclass(frozen=True)
class CapacityRows:
    """This sequence has a row for each quarter hour and direction, in that order. Only iterating reads the table."""

    network: Network
    directions: Sequence[Direction]
    now: datetime
    positions: range
    """A row's position is its quarter hour's number times the number of directions, plus its direction's index."""

    @classmethod
    def of(cls, network: Network, directions: Sequence[Direction], span: range, *, now: datetime) -> Self:
        return cls(network, directions, now, range(span.start * len(directions), span.stop * len(directions)))

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, part: slice) -> Self:
        return replace(self, positions=self.positions[part])

    def __iter__(self) -> Iterator[schemas.QuarterCapacity]:
        if not self.positions:
            return
        width = len(self.directions)
        first, last = sorted((self.positions[0] // width, self.positions[-1] // width))
        stored = _usages({direction.code for direction in self.directions}, range(first, last + 1))
        starts = {quarter: quarters.start_of(quarter) for quarter in range(first, last + 1)}
        open_codes = {q: {border.code for border in self.network.open_for(at, self.now)} for q, at in starts.items()}
        for position in self.positions:
            quarter, index = divmod(position, width)
            direction, start = self.directions[index], starts[quarter]
            usage = stored.get((direction.code, quarter), UNSET)
            limit, flow = direction.limit(usage), direction.flow(usage)
            yield schemas.QuarterCapacity(
                direction.from_area,
                direction.to_area,
                start,
                start + QUARTER_HOUR,
                capacity=quantity_text(limit),
                flow=quantity_text(flow),
                available=quantity_text(max(0, limit - flow)),
                is_open=direction.code in open_codes[quarter],
            )


class StoredUsages:
    """This cache reads an interconnector's figures a day at a time, for a caller that asks for them one by one."""

    def __init__(self) -> None:
        self._days: dict[tuple[str, int], dict[tuple[str, int], Usage]] = {}

    def __call__(self, code: str, quarter: int) -> Usage:
        first = quarter - quarter % QUARTERS_PER_READ
        if (code, first) not in self._days:
            self._days[code, first] = _usages([code], range(first, first + QUARTERS_PER_READ))
        return self._days[code, first].get((code, quarter), UNSET)


def _usages(codes: Collection[str], span: range) -> dict[tuple[str, int], Usage]:
    rows = models.Capacity.objects.filter(
        interconnector__in=codes, start__gte=quarters.start_of(span.start), start__lt=quarters.start_of(span.stop)
    )
    found = rows.values_list("interconnector", "start", *Usage._fields)
    return {(code, quarters.number_of(start)): Usage(*figures) for code, start, *figures in found}


def changes(
    from_area: str | None = None, to_area: str | None = None, span: Span = _ALWAYS
) -> QuerySet[models.CapacityChange]:
    """Give the changes of directions with these ends that reach into a span, deleted interconnectors' too."""
    forward = given(interconnector__from_area=from_area, interconnector__to_area=to_area)
    backward = given(interconnector__to_area=from_area, interconnector__from_area=to_area)
    rows = models.CapacityChange.objects.filter(**given(end__gt=span.start, start__lt=span.end))
    return rows.filter(Q(is_forward=True, **forward) | Q(is_forward=False, **backward)) if forward else rows


def show_change(row: models.CapacityChange, *, with_actor: bool = True) -> schemas.CapacityChange:
    here, there = row.interconnector.from_area_id, row.interconnector.to_area_id
    here, there = (here, there) if row.is_forward else (there, here)
    actor = row.actor if with_actor else None
    return schemas.CapacityChange(row.id, row.at, actor, here, there, row.start, row.end, quantity_text(row.capacity))


def sees_actors(caller: Caller) -> bool:
    return caller.may(Right.SUPERVISE) or caller.may(Right.SET_CAPACITY)
