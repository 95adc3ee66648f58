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

from base.clock import EPOCH, next_hour, to_ns
from journal import audiences
from journal.journal import read_head
from journal.models import Event, Head
from journal.schedules import Due
from journal.turn import Turn
from markets import topics
from markets.listing import ListedContract, Listing
from trading.engine.order_store import OrderStore, SpanShown

CYCLE = "cycle"
REPORTS = 2
"""A cycle's messages that are no instruments."""
PAUSE_PER_INSTRUMENT = timedelta(milliseconds=10)
"""How long new spans wait after a cycle. Any trader can make thousands, and each cycle lists them all."""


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
    last_span: int = 0
    """The number of the last waiting span that it has taken up."""

    @property
    def instruments(self) -> list[Instrument]:
        return msgspec.json.decode(zlib.decompress(self.packed), type=list[Instrument])


_to_ns = lru_cache(maxsize=4_096)(to_ns)
"""Each change of the listing goes through all instruments, which share most of their instants."""


def _instruments(span: list[ListedContract], market_areas: list[str]) -> list[Instrument]:
    first, last = span[0], span[-1]
    last_id, name = (None, first.name) if last is first else (last.id, f"{first.name} to {last.name}")
    times = first.delivery_start, last.delivery_end, max(c.opens_at for c in span), min(c.closes_at for c in span)
    product, nanoseconds = first.product, list(map(_to_ns, times))
    return [Instrument(first.id, last_id, area, product.id, product.name, name, *nanoseconds) for area in market_areas]


def _listed(listing: Listing, commodity: str, spans: Iterable[SpanShown]) -> Iterator[Instrument]:
    contracts = {c.id: c for c in listing.contracts.values() if c.product.commodity == commodity}
    market_areas = {p.id: sorted({listing.areas[a].market_area for a in p.areas}) for p in listing.products.values()}
    for contract in contracts.values():
        if not contract.product.otc_only:
            yield from _instruments([contract], market_areas[contract.product.id])
    for first_id, last_id, market_area in sorted(spans):
        if (first := contracts.get(first_id)) and (last := contracts.get(last_id)):
            minutes = (last.delivery_end - first.delivery_start) // timedelta(minutes=1)
            between = (contract for contract in listing.spanned(first, minutes) if contract not in (first, last))
            yield from _instruments([first, *between, last], [market_area])


def _waiting(commodity: str) -> str:
    """The topic of new spans, which no consumer reads. In the log, they wait for a cycle from whichever process."""
    return f"spans_{commodity}"


def _waiting_spans(turn: Turn, commodity: str, *, after: int) -> set[SpanShown]:
    topic = _waiting(commodity)
    if turn.head.last_in(topic) <= after:
        return set()
    stored = Event.objects.filter(topic=topic, topic_seq__gt=after).values_list("data", flat=True)
    unwritten = (event.data for event in turn.events if event.topic == topic)
    return {msgspec.json.decode(data, type=SpanShown) for data in (*stored, *unwritten)}


@dataclass(frozen=True)
class _Told:
    """A commodity's last cycle."""

    last_number: int
    last_span: int
    repeat_at: datetime
    spans_at: datetime
    instruments: frozenset[Instrument]
    spans: frozenset[SpanShown]

    @classmethod
    def of(cls, last_number: int, at: datetime, last_span: int, instruments: list[Instrument]) -> "_Told":
        spans = frozenset(SpanShown(i.contract, i.last_contract, i.market_area) for i in instruments if i.last_contract)
        spans_at = at + len(instruments) * PAUSE_PER_INSTRUMENT
        return cls(last_number, last_span, next_hour(at), spans_at, frozenset(instruments), spans)

    def is_hour_due(self, now: datetime) -> bool:
        return self.last_number > 0 and self.repeat_at <= now

    def next_at(self, head: Head, commodity: str) -> datetime | None:
        """The next cycle is due at the hour, or once new spans have waited long enough."""
        instants = [self.repeat_at] if self.last_number > 0 else []
        if head.last_in(_waiting(commodity)) > self.last_span:
            instants.append(self.spans_at)
        return min(instants, default=None)

    def is_due(self, head: Head, commodity: str, now: datetime) -> bool:
        at = self.next_at(head, commodity)
        return at is not None and at <= now


def _last_told(known: dict[str, _Told], head: Head, commodity: str) -> _Told:
    """The head's counters say when another process has sent a cycle."""
    last_number = head.last_in(topics.of_reference(commodity))
    if commodity not in known or known[commodity].last_number != last_number:
        rows = Event.objects.filter(topic=topics.of_reference(commodity), topic_seq=last_number)
        if event := rows.first():
            cycle = msgspec.json.decode(event.data, type=Cycle)
            known[commodity] = _Told.of(last_number, event.at, cycle.last_span, cycle.instruments)
        else:
            known[commodity] = _Told.of(last_number, EPOCH, 0, [])
    return known[commodity]


def announce_span(turn: Turn, request: SpanShown) -> None:
    turn.live_state(Announcer).note(turn, request)


class Announcer:
    """This live state ends a turn with a cycle: each hour, and when an instrument is new or has changed."""

    def __init__(self) -> None:
        self._told: dict[str, _Told] = {}
        self._checked: Listing | None = None
        self._shown: list[SpanShown] = []

    def catch_up(self, since_seq: int) -> None:
        """Each write looks at the head."""

    def note(self, turn: Turn, span: SpanShown) -> None:
        self._shown.append(span)
        turn.on_undo(self._take_back)

    def next_at(self, turn: Turn) -> datetime | None:
        if self._shown:
            return turn.now
        cycles = (_last_told(self._told, turn.head, each).next_at(turn.head, each) for each in topics.COMMODITIES)
        return min(filter(None, cycles), default=None)

    def write(self, turn: Turn) -> None:
        listing, shown, self._shown = turn.reference(Listing), dict.fromkeys(self._shown), []
        for commodity in topics.COMMODITIES:
            told = _last_told(self._told, turn.head, commodity)
            for span in shown:
                first = listing.contracts.get(span.contract)
                if span not in told.spans and first and first.product.commodity == commodity:
                    turn.emit(audiences.STREAM, "span", span, topic=_waiting(commodity))
            is_due = told.is_due(turn.head, commodity, turn.now)
            if is_due or listing is not self._checked:
                # Spans stay until the hour, or a block that comes and goes would bring a cycle each time.
                spans = _waiting_spans(turn, commodity, after=told.last_span)
                spans |= _spans_in_books(turn) if told.is_hour_due(turn.now) else told.spans
                instruments = list(_listed(listing, commodity, spans))
                if is_due or not told.instruments.issuperset(instruments):
                    self._tell(turn, commodity, instruments)
        self._checked = listing

    def _tell(self, turn: Turn, commodity: str, instruments: list[Instrument]) -> None:
        topic, last_span = topics.of_reference(commodity), turn.head.last_in(_waiting(commodity))
        cycle = Cycle(commodity, len(instruments), zlib.compress(msgspec.json.encode(instruments), 1), last_span)
        turn.emit(audiences.STREAM, CYCLE, cycle, topic=topic, numbers=cycle.count + REPORTS)
        turn.on_undo(self._told.__setitem__, commodity, self._told[commodity])
        turn.on_undo(setattr, self, "_checked", None)
        self._told[commodity] = _Told.of(turn.head.last_in(topic), turn.now, last_span, instruments)

    def _take_back(self) -> None:
        del self._shown[-1:]


def _spans_in_books(turn: Turn) -> frozenset[SpanShown]:
    live = turn.live_state(OrderStore).live
    orders = (live.by_id[order_id] for order_id in live.apart)
    return frozenset(
        SpanShown(order.contract_id, order.last_contract_id, order.market_area_id)
        for order in orders
        if order.last_contract_id and order.priority
    )


class NextCycle:
    """The timer that starts a turn for the hour's cycle, or for that of new spans, if nothing else has."""

    def __init__(self) -> None:
        self._told: dict[str, _Told] = {}

    def forget(self) -> None:
        """Call this after a reset, which gives the topics' numbers out again."""
        self._told = {}

    def is_due(self, now: datetime) -> bool:
        head = read_head()
        return any(_last_told(self._told, head, each).is_due(head, each, now) for each in topics.COMMODITIES)

    def due(self, turn: Turn) -> Iterable[Due]:
        return ()

    def next_at(self, turn: Turn) -> datetime | None:
        return turn.live_state(Announcer).next_at(turn)
