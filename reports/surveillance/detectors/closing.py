"""A member marks the close when it buys the price far up, or sells it far down, just as that price counts most.

The suspect is the side that trades at a loss against the earlier prices, whichever order came first.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from reports.surveillance.detectors.evidence import Fact, Finding, Thresholds, Trade, traded
from trading.book.order import BUY, SELL

REFERENCE_TRADES = 20


class Closing(NamedTuple):
    """These are a contract's close and the window of its settlement price."""

    at: datetime
    window_start: datetime
    window_end: datetime

    def is_watched(self, instant: datetime, thresholds: Thresholds) -> bool:
        is_late = self.at - instant <= timedelta(minutes=thresholds.close_minutes)
        return is_late or self.window_start <= instant < self.window_end


def find(trades: Sequence[Trade], closing: Closing, thresholds: Thresholds, *, after: int) -> Iterator[Finding]:
    """Give the far moves that trades after the event `after` make."""
    priced = [trade for trade in trades if trade.is_public]
    watched = [closing.is_watched(trade.at, thresholds) and not trade.is_of_auction for trade in priced]
    for side, sign in ((BUY, 1), (SELL, -1)):
        # A member's consecutive trades are measured from one price, so that small steps add up.
        suspects = [t.member_on(side) if is_watched else None for t, is_watched in zip(priced, watched, strict=True)]
        for member, places in groupby(range(len(priced)), suspects.__getitem__):
            if member and (run := list(places)) and priced[run[-1]].seq > after:
                earlier = priced[max(0, run[0] - REFERENCE_TRADES) : run[0]] or priced[:1]
                yield from _moves(member, priced[run[0] : run[-1] + 1], earlier, sign, thresholds, after=after)


def _moves(
    member: str, run: list[Trade], earlier: list[Trade], sign: int, thresholds: Thresholds, *, after: int
) -> Iterator[Finding]:
    # A move must be far from the last price, as following one is none, and from the median, as undoing one is none.
    median = sorted(earlier, key=lambda trade: sign * trade.price)[len(earlier) // 2]
    base = max(earlier[-1], median, key=lambda trade: sign * trade.price)
    facts = [Fact(base.seq, base.at, "reference", base.price, base.quantity, trade=base.id)]
    for trade in run:
        if (move := sign * (trade.price - base.price)) > 0:
            facts.append(traded(trade, (member,)))
        is_far = move >= thresholds.close_price_move and move * 100 >= thresholds.close_move_percent * abs(base.price)
        if is_far and trade.seq > after:
            yield Finding("marking_the_close", (member,), trade.at, facts)
            facts = []
