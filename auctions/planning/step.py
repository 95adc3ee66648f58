"""What a file does to one order."""

from typing import Any, Literal, NamedTuple

from auctions.bids import Block, Linear
from auctions.files.sent import SentBlock, SentLinear


class Step(NamedTuple):
    """A new order has its virtual id or, with none, its line's negative."""

    action: Literal["created", "changed", "unchanged", "deleted"]
    order: Any
    sent: SentLinear | SentBlock | None = None
    old: Any = None
    """The order as it is stored, unless it is new."""


def step_for(row: SentLinear | SentBlock, old: Linear | Block | None, user: str) -> Step:
    """An order that is sent as it stands keeps its version, so that an export uploads again unchanged."""
    key = row.id or -row.line
    new: Linear | Block
    if isinstance(row, SentLinear):
        new = Linear(key, row.portfolio, row.level, dict(sorted(row.curves.items())), user=user)
    else:
        new = row.as_block(key, user)
    if old is None:
        return Step("created", new, row)
    if new._replace(version=old.version, user=old.user) == old:
        return Step("unchanged", old, row, old)
    return Step("changed", new._replace(version=old.version + 1), row, old)
