"""Every change of an interconnector's limits or flow passes through `Capacities`."""

from collections import defaultdict
from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeAlias

from base.units import Quantity
from journal import audiences
from journal.table import Table
from journal.turn import Turn
from markets import quarters
from markets.models import Capacity, CapacityChange
from markets.network import queries
from markets.network.borders import Border, Flows, Network, available_in
from markets.network.routing import Available
from markets.quarters import UNSET, Usage
from members.requests import Rematch

QUARTERS_KEPT = 1_000
DELIVERIES_KEPT = 500

_Cells: TypeAlias = dict[tuple[int, str], Usage]
"""This has figures by quarter hour and interconnector."""

_REMATCH = Rematch()
_CHANGING = (*Usage._fields, "changed_seq")
CAPACITIES = Table(Capacity, ("start", "interconnector_id", *_CHANGING), update=_CHANGING)
HISTORY = Table(CapacityChange, ("seq", "at", "actor", "interconnector_id", "is_forward", "start", "end", "capacity"))


@dataclass(slots=True)
class _Delivery:
    """This caches what one delivery can use. Only the stale interconnectors are worked out again."""

    borders: Sequence[Border]
    quarters: list[dict[str, Usage]]
    available: dict[str, dict[str, Quantity]]
    stale: set[str] = field(default_factory=set)


class Capacities:
    """This live state reads a quarter hour's rows when a turn first needs them, so far days cost no memory."""

    def __init__(self) -> None:
        self.freed: dict[int, Quantity] = {}
        """In these quarter hours more has become available. Each has the least that such a direction had before."""
        self._quarters: dict[int, dict[str, Usage]] = {}
        self._read_whole: set[int] = set()
        self._deliveries: dict[tuple[datetime, int], _Delivery] = {}
        self._deliveries_in: dict[int, list[_Delivery]] = defaultdict(list)
        self._unwritten: set[tuple[int, str]] = set()
        self._history: list[tuple[object, ...]] = []
        self._changed_after = -1
        """The last change was made in the turn that followed this event."""

    def available(self, turn: Turn, start: datetime, minutes: int) -> Available:
        """Give what a delivery can use, over the borders that are open for it. It holds until the next change."""
        network = turn.reference(Network)
        if not (borders := network.open_for(start, turn.now)):
            return {}
        delivery = self._deliveries.get((start, minutes))
        if delivery is None or delivery.borders is not borders:
            delivery = self._cache(turn, start, minutes, borders)
        available = delivery.available
        while delivery.stale:
            border = network.borders.get(delivery.stale.pop())
            if border and border.to_area in available.get(border.from_area, ()):
                here, there = border.from_area, border.to_area
                available[here][there], available[there][here] = border.spare_in(delivery.quarters)
        return available

    def load(self, turn: Turn, span: range, codes: Set[str] | None = None) -> list[dict[str, Usage]]:
        """Give these quarter hours' figures, not to be changed. With `codes`, other interconnectors may be missing.

        Calling this before many small changes saves a query for each.
        """
        partly_read = (self._quarters.get(quarter, {}) for quarter in span if quarter not in self._read_whole)
        if any(codes is None or not usages.keys() >= codes for usages in partly_read):
            if len(self._quarters) > QUARTERS_KEPT and self._changed_after != turn.head.seq:
                self._quarters.clear()
                self._read_whole.clear()
                self._forget_deliveries()
            for quarter, stored in queries.usages(span, codes).items():
                known = self._quarters.setdefault(quarter, {})
                known.update(dict.fromkeys(codes or (), UNSET) | stored | known)
            self._read_whole.update(span if codes is None else ())
        return [self._quarters[quarter] for quarter in span]

    def add_flows(self, turn: Turn, flows: Flows, span: range) -> None:
        """Add flows to each quarter hour of a span, whether or not they fit."""
        changed: _Cells = {}
        for quarter, usages in zip(span, self.load(turn, span), strict=True):
            for code, added in flows.items():
                forward, backward, flow = usages.get(code, UNSET)
                changed[quarter, code] = tuple.__new__(Usage, (forward, backward, flow + added))
                self._note_rise(quarter, backward + flow if added > 0 else forward - flow, by=abs(added))
        self._change(turn, changed)

    def excess(self, turn: Turn, flows: Flows, span: range) -> dict[str, Quantity]:
        """Say by how much each interconnector's flow would pass its limit at most, in the direction that it is sent."""
        loaded = self.load(turn, span)
        excesses = {
            code: abs(flow) - min(usages.get(code, UNSET).spare[flow < 0] for usages in loaded)
            for code, flow in flows.items()
            if flow
        }
        return {code: excess for code, excess in excesses.items() if excess > 0}

    def set_limit(self, turn: Turn, code: str, span: range, limit: Quantity, *, is_forward: bool, actor: str) -> None:
        """Set one direction's limit in each quarter hour of a span, and add that to the history."""
        changed: _Cells = {}
        for quarter, usages in zip(span, self.load(turn, span, {code}), strict=True):
            forward, backward, flow = old = usages.get(code, UNSET)
            changed[quarter, code] = Usage(limit, backward, flow) if is_forward else Usage(forward, limit, flow)
            self._note_rise(quarter, old.spare[not is_forward], by=limit - (forward if is_forward else backward))
        self._change(turn, changed)
        start, end = quarters.start_of(span.start), quarters.start_of(span.stop)
        self._history.append((turn.next_seq, turn.now, actor, code, is_forward, start, end, limit))
        turn.on_undo(self._forget_history, len(self._history) - 1)

    def catch_up(self, since_seq: int) -> None:
        if self._quarters:
            rows = Capacity.objects.filter(changed_seq__gt=since_seq)
            for start, code, *figures in rows.values_list("start", "interconnector", *Usage._fields):
                if (quarter := quarters.number_of(start)) in self._quarters:
                    self._put({(quarter, code): Usage(*figures)})

    def write(self, turn: Turn) -> None:
        """Write the rows, with one event for all of them, however many trades have changed them."""
        if not self._unwritten:
            return
        starts, seq = {quarter: quarters.start_of(quarter) for quarter, _ in self._unwritten}, turn.next_seq
        CAPACITIES.write([(starts[q], code, *self._quarters[q][code], seq) for q, code in sorted(self._unwritten)])
        HISTORY.write(self._history)
        changed = {"start": starts[min(starts)], "end": starts[max(starts)] + quarters.QUARTER_HOUR}
        turn.emit(audiences.NETWORK, "capacity", changed)
        self._unwritten.clear()
        self._history.clear()

    def _note_rise(self, quarter: int, spare: Quantity, *, by: Quantity) -> None:
        if by > 0 and spare + by > 0 and spare < self.freed.get(quarter, spare + 1):
            self.freed[quarter] = spare

    def _change(self, turn: Turn, cells: _Cells) -> None:
        first_changed = set(cells).difference(self._unwritten)
        turn.on_undo(self._put, self._put(cells))
        turn.on_undo(self._unwritten.difference_update, first_changed)
        self._unwritten |= first_changed
        self._changed_after = turn.head.seq
        turn.ask_afterwards(_REMATCH)

    def _put(self, cells: _Cells) -> _Cells:
        """Put these figures into memory, and give those that they replace."""
        replaced = {}
        for (quarter, code), usage in cells.items():
            usages = self._quarters[quarter]
            replaced[quarter, code], usages[code] = usages.get(code, UNSET), usage
            for delivery in self._deliveries_in.get(quarter, ()):
                delivery.stale.add(code)
        return replaced

    def _cache(self, turn: Turn, start: datetime, minutes: int, borders: Sequence[Border]) -> _Delivery:
        span = quarters.covering(start, minutes)
        loaded = self.load(turn, span)
        if len(self._deliveries) >= DELIVERIES_KEPT or (start, minutes) in self._deliveries:
            self._forget_deliveries()
        delivery = self._deliveries[start, minutes] = _Delivery(borders, loaded, available_in(borders, loaded))
        for quarter in span:
            self._deliveries_in[quarter].append(delivery)
        return delivery

    def _forget_deliveries(self) -> None:
        self._deliveries.clear()
        self._deliveries_in.clear()

    def _forget_history(self, kept: int) -> None:
        del self._history[kept:]
