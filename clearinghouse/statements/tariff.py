"""These rules say which fee holds for a member at a point of the exchange's history."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from base.units import ONE, Cash, rounded

PRODUCT, AUCTION = "product", "auction"


class Source(NamedTuple):
    """A source is the product or the auction in which something was traded."""

    kind: str
    id: int


class Edge(NamedTuple):
    """An edge is the point at which a fee starts or ends.

    A sandbox's clock may stand still, so an edge that an operator sets for "now" also records what had happened at
    that instant already: the trades up to an event, and the published sessions.
    """

    at: datetime
    seq: int = 0
    sessions: Sequence[int] = ()

    def precedes(self, at: datetime, seq: int | None, session: int | None) -> bool:
        """Say whether this edge comes before a trade, which has a `seq`, or a publication, which has a `session`."""
        if at != self.at:
            return at > self.at
        return session not in self.sessions if seq is None else seq > self.seq


class Rate(NamedTuple):
    """A rate is a fee as the rules need it. Its subject is a source, or the currency of a monthly fee."""

    id: int
    subject: Source | str
    member: str | None
    amount: Cash
    start: Edge
    end: Edge | None

    def overlaps(self, other: "Rate") -> bool:
        return (other.end is None or self.start < other.end) and (self.end is None or other.start < self.end)

    def charge(self, energy: int) -> Cash:
        """Give the fee for one side of one trade, rounded to a millionth."""
        return rounded(self.amount * energy, ONE)


class Tariff:
    def __init__(self, rates: Iterable[Rate]) -> None:
        self._rates = defaultdict[tuple[Source | str, str | None], list[Rate]](list)
        for rate in sorted(rates, key=lambda rate: rate.start, reverse=True):
            self._rates[rate.subject, rate.member].append(rate)

    def rate(
        self, subject: Source | str, member: str, at: datetime, *, seq: int | None = None, session: int | None = None
    ) -> Rate | None:
        """Give the member's own rate, or else the one for all members."""
        for whose in (member, None):
            for rate in self._rates.get((subject, whose), ()):
                if rate.start.precedes(at, seq, session) and not (rate.end and rate.end.precedes(at, seq, session)):
                    return rate
        return None
