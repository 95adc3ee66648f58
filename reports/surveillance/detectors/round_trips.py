"""In a round trip one member sells to another, and soon buys about as much back from it at about the same price."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

from base.units import Quantity
from reports.surveillance.detectors.evidence import Finding, Thresholds, Trade, traded

LEG_TRADES = 50
"""Each way of a round trip may be split into this many trades."""


class _Step(NamedTuple):
    trade: Trade
    elsewhere: tuple[Quantity, Quantity]
    """Each of the two members had traded this much with others by then."""


@dataclass
class _Pair:
    """`back` holds two members' latest trades in one direction, and `out` those in the other before them."""

    volume: Quantity = 0
    out: list[_Step] = field(default_factory=list)
    back: list[_Step] = field(default_factory=list)


def find(trades: Sequence[Trade], thresholds: Thresholds, *, after: int) -> Iterator[Finding]:
    """Give the round trips that a trade after the event `after` completes."""
    volumes: Counter[str] = Counter()
    pairs: dict[tuple[str, str], _Pair] = defaultdict(_Pair)
    for trade in trades:
        if trade.buyer == trade.seller or trade.is_of_auction:
            continue
        members = min(trade.buyer, trade.seller), max(trade.buyer, trade.seller)
        pair = pairs[members]
        if pair.back and pair.back[-1].trade.buyer != trade.buyer:
            pair.out, pair.back = pair.back, []
        pair.back.append(_Step(trade, (volumes[members[0]] - pair.volume, volumes[members[1]] - pair.volume)))
        del pair.back[:-LEG_TRADES]
        pair.volume += trade.quantity
        for member in members:
            volumes[member] += trade.quantity
        if trade.seq > after and pair.out and (legs := _matching_legs(pair, thresholds)):
            yield Finding("round_trip", members, trade.at, [traded(each, members) for each in legs])


def _matching_legs(pair: _Pair, thresholds: Thresholds) -> list[Trade]:
    """Find the last trades of `out` that all of `back` undoes, or else one that the last trade undoes alone."""
    last, back = pair.back[-1], [step.trade for step in pair.back]
    since = last.trade.at - timedelta(seconds=thresholds.round_trip_seconds)
    returned, sent = sum(trade.quantity for trade in back), 0
    for count, first in enumerate(reversed(pair.out), 1):
        # Members that trade busily with everyone meet in both directions by chance.
        elsewhere = max(now - then for then, now in zip(first.elsewhere, last.elsewhere, strict=True))
        if elsewhere >= returned or first.trade.at < since:
            break
        sent += first.trade.quantity
        if _quantities_agree(sent, returned, thresholds):
            out = [step.trade for step in pair.out[-count:]]
            if _prices_agree(out, back, thresholds):
                return out + back
        is_alike = _quantities_agree(first.trade.quantity, last.trade.quantity, thresholds)
        if is_alike and elsewhere < last.trade.quantity and _prices_agree([first.trade], [last.trade], thresholds):
            return [first.trade, last.trade]
    return []


def _quantities_agree(sent: Quantity, returned: Quantity, thresholds: Thresholds) -> bool:
    return abs(sent - returned) * 100 <= thresholds.round_trip_quantity_percent * max(sent, returned)


def _prices_agree(out: list[Trade], back: list[Trade], thresholds: Thresholds) -> bool:
    """Compare the legs' average prices. A member that is hit on both of its quotes is only making a market."""
    there, home = (sum(t.price * t.quantity for t in leg) // sum(t.quantity for t in leg) for leg in (out, back))
    resting = {trade.resting_member for trade in out + back}
    is_quoted = len(resting) == 1 and None not in resting
    percent = 0 if is_quoted else thresholds.round_trip_price_percent
    return abs(there - home) * 100 <= percent * max(abs(there), abs(home))
