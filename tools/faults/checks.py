"""What the clients were told, against what is stored. Each check yields findings, and uses no code of the exchange."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from tools.faults.record import ACKNOWLEDGED, IN_DOUBT, NOT_RUN, OVER_THE_LIMIT, Record

EXPECTED = (*ACKNOWLEDGED, *IN_DOUBT, NOT_RUN, 422, 503)


class Event(NamedTuple):
    seq: int
    commit: int
    audience: str
    type: str
    data: Any
    topic: str
    topic_seq: int | None


@dataclass(frozen=True)
class Stored:
    orders: list[tuple[str, int, str, int]]
    """Each one's `client_order_id`, id, side and price in whole euros."""
    trades: dict[int, tuple[int, str, str, Decimal]]
    """By id: its event's number, the buyer, the seller and the value."""
    events: list[Event]
    resets: list[tuple[date, int]]
    """The day, and the last event before it."""
    m7_orders: Sequence[tuple[str, int, str, int]] = ()
    """These came over M7's API, and have their label in place of a `client_order_id`."""


def orders(record: Record, stored: Stored) -> Iterator[str]:
    found = defaultdict(list)
    for key, *order in stored.orders:
        found[key].append(order)
    for entry in record.entries:
        rows, statuses = found.pop(entry.key, []), [answer.status for answer in entry.answers]
        acknowledged = [answer.body for answer in entry.answers if answer.status in ACKNOWLEDGED]
        if len(rows) > 1:
            yield f"Order {entry.key} is stored {len(rows)} times."
        if rows and not acknowledged:
            yield f"Order {entry.key} is stored, but was answered {statuses}."
        if any(status not in EXPECTED for status in statuses):
            yield f"Order {entry.key} was answered {statuses}: {entry.answers[-1].body}"
        for told in acknowledged:
            if [told["id"], entry.order["side"], entry.order["price"]] not in rows:
                yield f"Order {entry.key} was acknowledged as number {told['id']}, and is not stored."
            for fill in told["trades"]:
                if entry.member not in stored.trades.get(fill["id"], ()):
                    yield f"Trade {fill['id']} of order {entry.key} was acknowledged, and is not stored."
    yield from (f"Order {key} is stored, and nobody sent it." for key in found)


def m7_orders(record: Record, stored: Stored) -> Iterator[str]:
    found = defaultdict(list)
    for label, *order in stored.m7_orders:
        found[label].append(order)
    for entry in record.m7_entries:
        rows, name = found.pop(entry.label, []), f"M7 order {entry.label}"
        if len(rows) > 1:
            yield f"{name} is stored {len(rows)} times."
        if rows and entry.is_refused:
            yield f"{name} is stored, but was answered {entry.errors}."
        if entry.is_acknowledged and not rows:
            yield f"{name} was acknowledged, and is not stored."
        elif entry.reported_id and [entry.reported_id, entry.side, entry.price] not in rows:
            yield f"{name} was reported as number {entry.reported_id}, and is stored as {rows}."
    yield from (f"M7 order {label} is stored, and nobody sent it." for label in found)


def cash(stored: Stored, *, member: str, limit: int) -> Iterator[str]:
    """After every commit. Bids and purchases since the last reset use the limit, and sales since then add to it."""
    spent = {
        seq: value * ((buyer == member) - (seller == member)) for seq, buyer, seller, value in stored.trades.values()
    }
    resets, traded, bids = {seq + 1 for _, seq in stored.resets}, Decimal(0), dict[int, Decimal]()
    for _, events in groupby(stored.events, key=lambda event: event.commit):
        for event in events:
            traded = (Decimal(0) if event.seq in resets else traded) + spent.get(event.seq, 0)
            if (event.audience, event.type) == (f"member:{member}", "order"):
                order = event.data
                bids.pop(order["id"], None)
                if (order["side"], order["state"]) == ("BUY", "ACTI"):
                    bids[order["id"]] = Decimal(order["price"]) * Decimal(order["quantity"])
        if (used := traded + sum(bids.values())) > limit:
            yield f"{member} had used {used:.0f} of its limit of {limit} at event {event.seq}."


def limit_refusals(record: Record) -> int:
    answers = (answer for entry in record.entries for answer in entry.answers)
    return sum(answer.status == 422 and answer.body["errors"][0]["code"] == OVER_THE_LIMIT for answer in answers)


def private_channel(record: Record, stored: Stored, *, member: str) -> Iterator[str]:
    log = {event.seq: (event.type, event.data) for event in stored.events}
    owed = {event.seq for event in stored.events if event.audience in (f"member:{member}", "everyone")}
    for name, seen in record.private.items():
        if missing := owed - {seq for seq, _, _ in seen}:
            yield f"The private subscriber {name} lacks {len(missing)} events, from {min(missing)}."
        if repeated := [later for (earlier, _, _), (later, _, _) in pairwise(seen) if later <= earlier]:
            yield f"The private subscriber {name} got event {repeated[0]} twice or out of order."
        if untrue := [seq for seq, *event in seen if log.get(seq) != tuple(event)]:
            yield f"The private subscriber {name} got an event {untrue[0]} that is not in the log."


def cloud_stream(record: Record, stored: Stored, *, subject: str) -> Iterator[str]:
    owed = [(event.topic_seq, str(event.data["id"])) for event in stored.events if event.topic == subject]
    for name, seen in record.stream.items():
        if seen != owed:
            yield f"The Cloud Stream subscriber {name} has {len(seen)} messages, which are not the log's {len(owed)}."


def resets(stored: Stored, *, days: Sequence[date]) -> Iterator[str]:
    counts = Counter(day for day, _ in stored.resets)
    for day in sorted({*days, *counts}):
        if counts[day] != (day in days):
            yield f"The reset of {day} ran {counts[day]} times."


def closes(record: Record) -> Iterator[str]:
    for code, reason in sorted(set(record.closes)):
        if not reason or code not in (1012, 1013):
            yield f"A socket was closed with {code} and the reason {reason!r}."
