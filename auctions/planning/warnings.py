"""The warnings of a preview: what a file would do that its sender may not expect."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from auctions.bids import Block, Linear
from auctions.files.sent import Sent
from auctions.models import Session
from auctions.planning.step import Step
from auctions.summaries import periods_text
from base.text import counted

MAX_NAMED = 5


def of_file(
    session: Session,
    user: str,
    sent: Sent[Any],
    steps: Sequence[Step],
    *,
    repeats: Mapping[int, int],
    spared: Collection[Linear | Block],
    kept: Collection[Linear | Block],
) -> list[str]:
    """`kept` are the stored orders that the file does not name and that stay.

    `spared` are those that the option replace leaves, as the user may not bid for their portfolios.
    """
    return [
        *_unusual_length(session),
        *_repeats(steps, repeats),
        *_joined_groups(steps, kept),
        *_colleagues_orders(sent, steps, user),
        *_lost_curves(steps),
        *_spared(spared),
    ]


def _unusual_length(session: Session) -> Iterator[str]:
    usual, count = session.auction.period_count, len(session.minutes)
    if usual != count and session.period_minutes == session.auction.period_minutes:
        yield f"This session has {count} periods, where its auction usually has {usual}."


def _repeats(steps: Sequence[Step], repeats: Mapping[int, int]) -> Iterator[str]:
    deleted = {step.order.id for step in steps if step.action == "deleted"}
    doubled: list[str] = []
    renewed: list[str] = []
    for step in steps:
        if step.sent and (stored := repeats.get(step.order.id)):
            (renewed if stored in deleted else doubled).append(f"line {step.sent.line} is block {stored}")
    if doubled:
        yield (
            f"{_stored_already(doubled)} Submitting enters each a second time, so its volume is bid twice. "
            "To bid it once, write the stored block's OrderId in its row, or take the row out."
        )
    if renewed:
        yield f"{_stored_already(renewed)} Submitting deletes each and enters it again under a new OrderId."


def _stored_already(pairs: Sequence[str]) -> str:
    return f"{len(pairs):,} new block{' is' if len(pairs) == 1 else 's are'} stored already: {_some(pairs)}."


def _joined_groups(steps: Sequence[Step], kept: Collection[Linear | Block]) -> Iterator[str]:
    """A number that is used again by mistake would make new blocks exclude stored ones."""
    stored = {order.group for order in kept if isinstance(order, Block) and order.exclusive}
    new = {step.order.group for step in steps if step.action == "created"} if stored else set()
    if joined := [f"{group.name} of {group.portfolio} in {group.level}" for group in sorted(new & stored)]:
        yield f"New blocks join stored ones in {_some(joined)}. At most one block of a group is accepted."


def _colleagues_orders(sent: Sent[Any], steps: Sequence[Step], user: str) -> Iterator[str]:
    """Without a Version, nothing shows whether the sender has seen what a colleague saved."""
    theirs = [step for step in steps if step.action in ("changed", "deleted") and step.old.user != user]
    if deleted := [step for step in theirs if step.action == "deleted"]:
        yield f"Replace deletes {_saved_by(deleted)}."
    if blind := [step for step in theirs if step.action == "changed" and not sent.oldest_version(step.sent)]:
        yield f"Rows with no Version overwrite {_saved_by(blind)}."


def _saved_by(steps: Sequence[Step]) -> str:
    named = _some([f"{step.old.id} ({step.old.user})" for step in steps])
    return f"{counted(len(steps), 'order')} that a colleague saved last: {named}"


def _lost_curves(steps: Sequence[Step]) -> Iterator[str]:
    losses = [
        (order.id, lost)
        for action, order, _, old in steps
        if action == "changed" and isinstance(order, Linear) and (lost := old.curves.keys() - order.curves)
    ]
    for order_id, lost in losses[:MAX_NAMED]:
        yield f"The file replaces order {order_id} whole, so it loses its bid in {periods_text(lost)}."
    if more := len(losses[MAX_NAMED:]):
        yield f"The same holds for {more:,} more of the file's orders."


def _spared(orders: Collection[Linear | Block]) -> Iterator[str]:
    if orders:
        portfolios = _some(sorted({order.portfolio for order in orders}))
        yield f"Replace keeps {counted(len(orders), 'order')} of {portfolios}, for which you may not bid."


def _some(names: Sequence[str]) -> str:
    more = len(names) - MAX_NAMED
    return ", ".join(names[:MAX_NAMED]) + f" and {more:,} more" * (more > 0)
