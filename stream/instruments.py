"""Instruments, and the reference cycles that list them.

A cycle is stored as one event that takes the numbers of all its messages, so it costs a turn one row.
"""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from hashlib import blake2b

import msgspec

from base.clock import EPOCH, to_ns
from journal import audiences
from journal.memory import Due
from journal.models import Event
from journal.turn import Turn
from markets import topics
from markets.listing import ListedContract, Listing
from trading.market import Market, SpanShown

CYCLE = "cycle"
REPORTS = 2
"""A cycle's messages that are no instruments."""


@lru_cache(maxsize=16_384)
def instrument_id(contract: int, last_contract: int | None, market_area: str) -> int:
    """63 bits that depend on nothing else, so that no process has to look one up."""
    return (
        int.from_bytes(blake2b(f"{contract}-{last_contract or 0}:{market_area}".encode(), digest_size=8).digest()) >> 1
    )


class Instrument(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """Its times are in nanoseconds."""

    contract: int
    last_contract: int | None
    market_area: str
    product_id: int
    product: str
    name: str
    delivery_start: int
    delivery_end: int
    opens_at: int
    closes_at: int


class Cycle(msgspec.Struct):
    commodity: str
    count: int
    packed: bytes

    @property
    def instruments(self) -> list[Instrument]:
        return msgspec.json.decode(zlib.decompress(self.packed), type=list[Instrument])


def _instrument(span: list[ListedContract], market_area: str) -> Instrument:
    first, last = span[0], span[-1]
    last_id, name = (None, first.name) if last is first else (last.id, f"{first.name} to {last.name}")
    times = first.delivery_start, last.delivery_end, max(c.opens_at for c in span), min(c.closes_at for c in span)
    return Instrument(first.id, last_id, market_area, first.product.id, first.product.name, name, *map(to_ns, times))


def _listed(listing: Listing, commodity: str, spans: Iterable[SpanShown]) -> Iterator[Instrument]:
    contracts = {c.id: c for c in listing.contracts.values() if c.product.commodity == commodity}
    for contract in contracts.values():
        if not contract.product.otc_only:
            for market_area in sorted({listing.areas[area].market_area for area in contract.product.areas}):
                yield _instrument([contract], market_area)
    for first_id, last_id, market_area in sorted(spans):
        if (first := contracts.get(first_id)) and (last := contracts.get(last_id)):
            minutes = (last.delivery_end - first.delivery_start) // timedelta(minutes=1)
            between = (contract for contract in listing.spanned(first, minutes) if contract not in (first, last))
            yield _instrument([first, *between, last], market_area)


def _next_hour(instant: datetime) -> datetime:
    return instant.replace(minute=0, second=0, microsecond=0) + timedelta(hours=1)


def _last_cycle(commodity: str) -> Event | None:
    rows = Event.objects.filter(topic=topics.of_reference(commodity), topic_seq__gt=0)
    return rows.order_by("-topic_seq").first()


@dataclass(frozen=True)
class _Told:
    """A commodity's last cycle."""

    last_number: int
    repeat_at: datetime
    instruments: frozenset[Instrument]
    spans: frozenset[SpanShown]

    @classmethod
    def of(cls, last_number: int, at: datetime, instruments: list[Instrument]) -> "_Told":
        spans = (SpanShown(i.contract, i.last_contract, i.market_area) for i in instruments if i.last_contract)
        return cls(last_number, _next_hour(at), frozenset(instruments), frozenset(spans))


class Announcer:
    """The keeper that ends a turn with a cycle: each hour, and when an instrument is new or has changed."""

    def __init__(self) -> None:
        self._told: dict[str, _Told] = {}
        self._checked: Listing | None = None
        self._shown: list[SpanShown] = []

    def catch_up(self, since_seq: int) -> None:
        """The head's counters say when another process has sent a cycle."""

    def carry_out(self, turn: Turn, request: object) -> None:
        if isinstance(request, SpanShown):
            self._shown.append(request)
            turn.on_undo(self._take_back)

    def write(self, turn: Turn) -> None:
        listing, shown, self._shown = turn.reference(Listing), set(self._shown), []
        for commodity in topics.COMMODITIES:
            told = self._last(turn, commodity)
            is_due = told.last_number > 0 and told.repeat_at <= turn.now
            if is_due or listing is not self._checked or not shown <= told.spans:
                # Spans stay until the hour, or a block that comes and goes would bring a cycle each time.
                spans = shown | (_spans_in_books(turn) if is_due else told.spans)
                instruments = list(_listed(listing, commodity, spans))
                if is_due or not told.instruments.issuperset(instruments):
                    self._tell(turn, commodity, instruments)
        self._checked = listing

    def _last(self, turn: Turn, commodity: str) -> _Told:
        told, last_number = self._told.get(commodity), turn.head.last_in(topics.of_reference(commodity))
        if told is None or told.last_number != last_number:
            event = _last_cycle(commodity)
            instruments = msgspec.json.decode(event.data, type=Cycle).instruments if event else []
            told = self._told[commodity] = _Told.of(last_number, event.at if event else EPOCH, instruments)
        return told

    def _tell(self, turn: Turn, commodity: str, instruments: list[Instrument]) -> None:
        topic = topics.of_reference(commodity)
        cycle = Cycle(commodity, len(instruments), zlib.compress(msgspec.json.encode(instruments), 1))
        turn.emit(audiences.STREAM, CYCLE, cycle, topic=topic, numbers=cycle.count + REPORTS)
        turn.on_undo(self._told.__setitem__, commodity, self._told[commodity])
        turn.on_undo(setattr, self, "_checked", None)
        self._told[commodity] = _Told.of(turn.head.last_in(topic), turn.now, instruments)

    def _take_back(self) -> None:
        del self._shown[-1:]


def _spans_in_books(turn: Turn) -> frozenset[SpanShown]:
    live = turn.keeper(Market).live
    orders = (live.by_id[order_id] for order_id in live.apart)
    return frozenset(
        SpanShown(order.contract_id, order.last_contract_id, order.market_area_id)
        for order in orders
        if order.last_contract_id and order.priority
    )


class HourlyCycle:
    """The timer that starts a turn for the hour's cycle, if nothing else has."""

    def __init__(self) -> None:
        self._due_at = EPOCH

    def is_due(self, now: datetime) -> bool:
        if self._due_at <= now:
            sent = (event.at for event in map(_last_cycle, topics.COMMODITIES) if event)
            self._due_at = _next_hour(min(sent, default=now))
        return self._due_at <= now

    def due(self, turn: Turn) -> Iterable[Due]:
        return ()
