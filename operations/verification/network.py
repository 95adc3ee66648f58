"""This part of `verify` checks routes, limits, flows and the market areas' net positions.

It sweeps the quarter hours from the last to the first, and holds only the records that deliver in the present one.
"""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from heapq import merge
from itertools import accumulate
from operator import attrgetter
from typing import Any, NamedTuple

from django.db.models import F, Q, QuerySet
from django.db.models.functions import Coalesce

from auctions.models import BookedFlow, Result
from markets.models import Capacity, CapacityChange, Interconnector
from operations.verification.amounts import shown
from trading.models import Trade

FIRST = datetime(1970, 1, 1, tzinfo=UTC)
QUARTER = timedelta(minutes=15)
UNDONE = ("RGRA", "CNCL")
FIGURES = ("limit forward", "limit backward", "flow")
_BY_END = attrgetter("quarters.stop")


class Stored(NamedTuple):
    code: str
    figures: tuple[int, int, int]


class Limit(NamedTuple):
    seq: int
    id: int
    code: str
    is_forward: bool
    capacity: int


class Booking(NamedTuple):
    """A trade or a publication has added these flows. An undoing has no name, as it may pass a limit."""

    seq: int
    name: str | None
    flows: dict[str, int]


class Bought(NamedTuple):
    """A market area has bought this much from other areas, or sold it if it is negative."""

    area: str
    quantity: int


class Span(NamedTuple):
    quarters: range
    records: tuple[Stored | Limit | Booking | Bought, ...]


def differences(*, kept_from: int, trades_whole_from: int) -> Iterator[str]:
    """Housekeeping has begun to delete the quarter hours before `kept_from`, which counts them from 1970.

    Before `trades_whole_from` a sandbox has dropped trades, whose flows may have made room for those that are left.
    """
    ends = {
        code: (here, there) for code, here, there in Interconnector.objects.values_list("code", "from_area", "to_area")
    }
    yield from _routes(ends)
    for quarter, records in _sweep([_stored(), _limits(), _traded(), _published(), _auctioned()], first=kept_from):
        when = f"In the quarter hour from {FIRST + quarter * QUARTER:%Y-%m-%d %H:%M} UTC,"
        yield from (f"{when} {fault}." for fault in _faults(records, ends, is_whole=quarter >= trades_whole_from))


def _routes(ends: dict[str, tuple[str, str]]) -> Iterator[str]:
    for trade in _across().order_by("id").iterator():
        name, buyer, seller, quantity = f"Trade {trade['id']}", trade["buyer"], trade["seller"], trade["quantity"]
        flows, stored = _flows_of(trade), (trade["market_area"], trade["other_market_area"])
        if buyer == seller:
            yield f"{name} is stored as crossing a border, but both its orders are in {buyer}."
        elif stored != ((seller, buyer) if trade["aggressor"] == "BUY" else (buyer, seller)):
            yield f"{name} does not have the market areas of its orders."
        elif flows.keys() - ends.keys() or _imports(flows, ends) != Counter({seller: -quantity, buyer: quantity}):
            yield f"{name} has no route that takes {shown(quantity)} from {seller} to {buyer}."


def _faults(records: list[Any], ends: dict[str, tuple[str, str]], *, is_whole: bool) -> Iterator[str]:
    """Replay one quarter hour. A limit comes before the booking that has its event's number."""
    limits: Counter[tuple[str, bool]] = Counter()
    flows: Counter[str] = Counter()
    steps = (record for record in records if isinstance(record, Limit | Booking))
    for step in sorted(steps, key=lambda step: (step.seq, (0, step.id) if isinstance(step, Limit) else (1, 0))):
        if isinstance(step, Limit):
            limits[step.code, step.is_forward] = step.capacity
            continue
        flows.update(step.flows)
        for code, added in step.flows.items():
            excess = (flows[code] if added > 0 else -flows[code]) - limits[code, added > 0]
            if is_whole and step.name and added and excess > 0:
                yield f"{step.name} took the flow of {code} past its limit by {shown(excess)}"

    stored = dict(record for record in records if isinstance(record, Stored))
    for code in sorted({*stored, *flows, *(code for code, _ in limits)}):
        expected = limits[code, True], limits[code, False], flows[code]
        for name, found, total in zip(FIGURES, stored.get(code, (0, 0, 0)), expected, strict=True):
            if found != total:
                yield f"{code} has the {name} {shown(found)}, not {shown(total)}"

    imports = _imports({code: figures[-1] for code, figures in stored.items() if code in ends}, ends)
    net: Counter[str] = Counter()
    for area, quantity in (record for record in records if isinstance(record, Bought)):
        net[area] += quantity
    for area in sorted({*net, *imports}):
        if net[area] != imports[area]:
            yield f"{area} has the net position {shown(net[area])}, but the net import {shown(imports[area])}"


def _imports(flows: dict[str, int], ends: dict[str, tuple[str, str]]) -> Counter[str]:
    imports: Counter[str] = Counter()
    for code, flow in flows.items():
        imports[ends[code][0]] -= flow
        imports[ends[code][1]] += flow
    return imports


def _sweep(sources: Iterable[Iterator[Span]], *, first: int) -> Iterator[tuple[int, list[Any]]]:
    """Give each quarter hour down to `first` that has records. Every source gives its spans by falling end."""
    spans = merge(*sources, key=_BY_END, reverse=True)
    coming, running, quarter = next(spans, None), list[Span](), 0
    while coming or running:
        quarter = coming.quarters[-1] if coming and not running else quarter - 1
        while coming and coming.quarters.stop > quarter:
            running.append(coming)
            coming = next(spans, None)
        if quarter >= first:
            yield quarter, [record for span in running for record in span.records]
        running = [span for span in running if max(first, span.quarters.start) < quarter]


def _span(start: datetime, end: datetime, *records: Stored | Limit | Booking | Bought) -> Span:
    """A delivery counts in full in each quarter hour that it touches."""
    return Span(range((start - FIRST) // QUARTER, -((FIRST - end) // QUARTER)), records)


def _stored() -> Iterator[Span]:
    rows = Capacity.objects.order_by("-start").values_list("start", "interconnector", "forward", "backward", "flow")
    for start, code, forward, backward, flow in rows.iterator():
        yield _span(start, start + QUARTER, Stored(code, (forward, backward, flow)))


def _limits() -> Iterator[Span]:
    columns = "start", "end", "seq", "id", "interconnector", "is_forward", "capacity"
    for start, end, *limit in CapacityChange.objects.order_by("-end").values_list(*columns).iterator():
        yield _span(start, end, Limit(*limit))


def _traded() -> Iterator[Span]:
    """A trade within a market area adds nothing to its net position, so only the others are read."""
    for trade in _across().order_by("-end").iterator():
        flows, quantity = _flows_of(trade), trade["quantity"]
        delivery, made = (trade["start"], trade["end"]), Booking(trade["seq"], f"trade {trade['id']}", flows)
        if trade["state"] in UNDONE:
            returned = {code: -flow for code, flow in flows.items()}
            yield _span(*delivery, made, Booking(trade["changed_seq"] or trade["seq"], None, returned))
        else:
            yield _span(*delivery, made, Bought(trade["buyer"], quantity), Bought(trade["seller"], -quantity))


def _published() -> Iterator[Span]:
    rows = BookedFlow.objects.filter(session__state="published").order_by("-end")
    columns = "start", "end", "session", "session__published_seq", "interconnector", "flow"
    for start, end, session, seq, code, flow in rows.values_list(*columns).iterator():
        yield _span(start, end, Booking(seq or 0, f"auction session {session}", {code: flow}))


def _auctioned() -> Iterator[Span]:
    """Give what the levels of coupled sessions have bought on balance. Any other level buys just what it sells.

    A result keeps each level's market area, and its rounded volumes add up to its rounded flows exactly.
    """
    rows = Result.objects.filter(session__state="published").exclude(zones={}).order_by("-session__delivery_end")
    waiting: list[Span] = []  # Sessions may overlap, so a period waits for those that end after it.
    columns = "session__delivery_start", "session__minutes", "zones", "executions"
    for start, minutes, zones, executions in rows.values_list(*columns).iterator(1):
        edges = [start + timedelta(minutes=passed) for passed in accumulate(minutes, initial=0)]
        while waiting and waiting[-1].quarters.stop >= _span(start, edges[-1]).quarters.stop:
            yield waiting.pop()
        net: Counter[tuple[int, str]] = Counter()
        for _, level, period, _, bought, sold, *_ in json.loads(executions):
            net[period, zones.get(level, level)] += bought - sold
        waiting += (_span(edges[period - 1], edges[period], Bought(area, mw)) for (period, area), mw in net.items())
        waiting.sort(key=_BY_END)
    yield from reversed(waiting)


def _across() -> QuerySet[Any, Any]:
    """An order keeps the market area that it was in, even if its delivery area has moved to another since."""
    rows: QuerySet[Any] = Trade.objects.annotate(
        buyer=F("buy_order__market_area"),
        seller=F("sell_order__market_area"),
        start=F("contract__delivery_start"),
        end=Coalesce("last_contract__delivery_end", "contract__delivery_end"),
    ).filter(~Q(buyer=F("seller")) | Q(route__isnull=False) | Q(other_market_area__isnull=False))
    own = "id", "seq", "changed_seq", "state", "quantity", "aggressor", "market_area", "other_market_area", "route"
    return rows.values(*own, "buyer", "seller", "start", "end")


def _flows_of(trade: dict[str, Any]) -> dict[str, int]:
    """A route that cannot be read has no flows."""
    try:
        return {code: int(flow) for code, flow in json.loads(trade["route"]).items()}
    except (AttributeError, TypeError, ValueError):
        return {}
