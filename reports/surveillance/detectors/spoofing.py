"""A spoofer shows large orders on one side, trades a little on the other, and then withdraws the large orders."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from itertools import accumulate, islice
from operator import attrgetter

from msgspec.structs import replace

from reports.surveillance.detectors.evidence import Fact, Finding, Revision, Thresholds, Trade, Withdrawal, traded
from trading.book.order import BUY

TRADES_TRIED = 20
"""Of a member's trades that were followed by a command, this many of the latest are examined in one scan."""
_COMMANDS: dict[str, Withdrawal] = {"UDEL": "deleted", "UHIB": "hibernated", "UMOD": "cut"}
_seq, _at = attrgetter("seq"), attrgetter("at")


def find(
    member: str,
    side: str,
    orders: Mapping[int, Sequence[Revision]],
    trades: Sequence[Trade],
    thresholds: Thresholds,
    *,
    after: int,
) -> Iterator[Finding]:
    """Give the spoofing that a withdrawal after the event `after` completes.

    `orders` has the revisions of the member's orders on that side, and `trades` its trades on the other side.
    """
    window = timedelta(seconds=thresholds.spoofing_seconds)
    trades = [trade for trade in trades if not trade.is_of_auction]
    volume_before = [0, *accumulate(trade.quantity for trade in trades)]
    commands = (revision for revisions in orders.values() for revision in revisions if revision.command)
    # The last trade before a command has had the most orders resting behind it, and leaves the most time.
    followed = {bisect_left(trades, command.seq, key=_seq) - 1 for command in commands} - {-1}
    for index in sorted(followed)[-TRADES_TRIED:]:
        pairs = [
            pair for key, own in orders.items() for pair in _withdrawals(key, own, side, trades[index], thresholds)
        ]
        pairs.sort(key=lambda pair: pair[1].seq)
        withdrawn, shown_from, found = 0, trades[index].seq, None
        for count, (rested, gone) in enumerate(pairs, 1):
            withdrawn, shown_from = withdrawn + gone.quantity, min(shown_from, rested.seq)
            if withdrawn >= thresholds.spoofing_quantity and gone.seq > after:
                first = max(bisect_left(trades, shown_from, key=_seq), bisect_left(trades, gone.at - window, key=_at))
                end = bisect_left(trades, gone.seq, key=_seq)
                if (volume_before[end] - volume_before[first]) * thresholds.spoofing_ratio <= withdrawn:
                    found = count, first, end
        if found:
            count, first, end = found
            owner = {"buyer" if side == BUY else "seller": member}
            facts = [traded(trade, ()) for trade in trades[first:end]]
            facts += [replace(fact, **owner) for pair in pairs[:count] for fact in pair]
            yield Finding("spoofing", (member,), facts[-1].at, facts)


def _withdrawals(
    order: int, revisions: Sequence[Revision], side: str, trade: Trade, thresholds: Thresholds
) -> Iterator[tuple[Fact, Fact]]:
    """Give what an order showed at a trade, with each part of that which its owner took away in time.

    No MW counts twice, however often the order is cut and raised again, and what is filled does not count at all.
    """
    start = bisect_left(revisions, trade.seq, key=_seq)
    if not start:
        return
    then, until = revisions[start - 1], trade.at + timedelta(seconds=thresholds.spoofing_seconds)
    left = then.shown
    for revision in islice(revisions, start, None):
        if not left or revision.at > until:
            return
        retreat = then.price - revision.price if side == BUY else revision.price - then.price
        is_away = revision.shown > 0 and retreat >= thresholds.spoofing_price_move
        stays = 0 if is_away else min(left, revision.shown)
        if revision.command and stays < left:
            action = "moved" if is_away else _COMMANDS[revision.command]
            rested = Fact(then.seq, then.at, "rested", then.price, then.shown, (order,))
            yield rested, Fact(revision.seq, revision.at, action, revision.price, left - stays, (order,))
        left = stays
