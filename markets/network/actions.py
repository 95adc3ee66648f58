"""Operators and grid operators set capacities through this module, by page, file and REST alike."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from base.clock import instant_text
from base.errors import INVALID_FIELD, Findings
from base.spans import Span, span_of
from base.text import counted
from base.units import ONE, Quantity, quantity_text
from base.wire import Amount
from journal.turn import Turn
from markets import quarters
from markets.models import DeliveryArea
from markets.network import refusals
from markets.network.borders import Network
from markets.network.capacities import Capacities
from markets.network.directions import Direction, Directions
from markets.network.schemas import NewCapacity
from markets.quarters import Usage
from members.directory import Caller, require
from members.roles import Right

MAX_CAPACITY = 1_000_000
"""This is in MW."""
MAX_SPAN = timedelta(days=35)
"""One change reaches no further than this, because its turn reads all capacities in that time."""


class Setting(NamedTuple):
    """A setting gives one direction the same limit in some quarter hours."""

    direction: Direction
    span: range
    capacity: Quantity


class OwnBorders:
    """An operator may set every border, and a grid operator those with one of its delivery areas at an end."""

    def __init__(self, actor: Caller) -> None:
        self._has_all = actor.may(Right.OPERATE)
        self._ends = set(DeliveryArea.objects.filter(code__in=actor.areas).values_list("market_area", flat=True))

    def __contains__(self, direction: Direction) -> bool:
        return self._has_all or direction.from_area in self._ends or direction.to_area in self._ends

    def check(self, direction: Direction) -> None:
        if direction not in self:
            raise refusals.NOT_OWN_BORDER(field="from", here=direction.from_area, there=direction.to_area)


def set_capacity(turn: Turn, *, actor: Caller, new: NewCapacity) -> Setting:
    setting = setting_of(turn.reference(Network), new)
    set_capacities(turn, actor=actor, settings=[setting])
    return setting


def set_capacities(turn: Turn, *, actor: Caller, settings: Sequence[Setting]) -> None:
    """Store checked settings, with one entry in the audit trail for each direction."""
    actor, capacities = require(turn, actor, Right.SET_CAPACITY), turn.live_state(Capacities)
    by_direction, own_borders = _by_direction(settings), OwnBorders(actor)
    for direction in by_direction:
        own_borders.check(direction)
    capacities.load(turn, extent_of(settings), {direction.code for direction in by_direction})
    for direction, own in by_direction.items():
        for _, span, capacity in own:
            capacities.set_limit(
                turn, direction.code, span, capacity, is_forward=direction.is_forward, actor=actor.code
            )
        extent = extent_of(own)
        new = {
            "direction": str(direction),
            "start": quarters.start_of(extent.start),
            "end": quarters.start_of(extent.stop),
            "capacity": range_text(setting.capacity for setting in own),
        }
        turn.audit("interconnector.capacity_set", actor=actor.code, subject=direction.code, new=new)


def setting_of(network: Network, new: NewCapacity) -> Setting:
    """Check a request, and name every field that is at fault."""
    findings = Findings()
    with findings:
        direction = Directions(network).find(new.from_area, new.to_area)
    with findings:
        span = checked_span(new.start, new.end)
    with findings:
        capacity = checked_capacity(new.capacity)
    findings.refuse_any()
    return Setting(direction, span, capacity)


def checked_span(start: datetime, end: datetime) -> range:
    span_of(Span(start, end))
    findings = Findings()
    for field, instant in (("start", start), ("end", end)):
        if not quarters.is_on_grid(instant):
            findings.note(INVALID_FIELD(field=field, cause="must be on a quarter hour, such as 14:00 or 14:15"))
    if end - start > MAX_SPAN:
        findings.note(INVALID_FIELD(field="end", cause=f"must be at most {MAX_SPAN.days} days after the start"))
    findings.refuse_any()
    return range(quarters.number_of(start), quarters.number_of(end))


def checked_capacity(sent: Amount) -> Quantity:
    if sent.number < 0:
        raise INVALID_FIELD(field="capacity", cause="must not be negative. Each direction has a limit of its own")
    if sent.millionths is None or sent.millionths > MAX_CAPACITY * ONE:
        raise INVALID_FIELD(field="capacity", cause=f"must be at most {MAX_CAPACITY:,} MW, with at most six decimals")
    return sent.millionths


def warnings(settings: Sequence[Setting], usage_in: Callable[[str, int], Usage], *, now: datetime) -> Iterator[str]:
    """Say which settings are for the past or leave a limit below the flow. `usage_in` takes a code and a quarter."""
    present = quarters.number_of(now)
    if past := [setting for setting in settings if setting.span.stop <= present]:
        first = instant_text(quarters.start_of(extent_of(past).start))
        yield f"This sets capacity for a delivery that is over, from {first}. Check the date."
    for direction, own in _by_direction(settings).items():
        excesses = {
            quarter: excess
            for _, span, capacity in own
            for quarter in span
            if (excess := direction.flow(usage_in(direction.code, quarter)) - capacity) > 0
        }
        if excesses:
            first = instant_text(quarters.start_of(min(excesses)))
            yield (
                f"From {direction}, the capacity is up to {quantity_text(max(excesses.values()))} MW below the flow, "
                f"in {counted(len(excesses), 'quarter hour')} from {first}. "
                "The trades stand, and nothing more goes that way."
            )


def extent_of(settings: Sequence[Setting]) -> range:
    """Give the quarter hours from the first that is set to the last."""
    return range(min(setting.span.start for setting in settings), max(setting.span.stop for setting in settings))


def range_text(limits: Iterable[Quantity]) -> str:
    """Write one limit, or the lowest and the highest of several."""
    found = set(limits)
    return " to ".join(map(quantity_text, sorted({min(found), max(found)})))


def _by_direction(settings: Iterable[Setting]) -> dict[Direction, list[Setting]]:
    by_direction = defaultdict(list)
    for setting in settings:
        by_direction[setting.direction].append(setting)
    return by_direction
