"""A self-trade has the same member on both sides."""

from collections.abc import Iterator, Sequence

from reports.surveillance.detectors.evidence import Finding, Trade, traded


def find(trades: Sequence[Trade], *, after: int) -> Iterator[Finding]:
    """Give the self-trades that follow the event `after`."""
    for trade in trades:
        if trade.buyer == trade.seller and trade.seq > after:
            yield Finding("self_trade", (trade.buyer,), trade.at, [traded(trade, (trade.buyer,))])
