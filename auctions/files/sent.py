"""A file's orders as they were sent, checked against the session's terms but against nothing that is stored."""

from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from auctions.bids import Block, Points
from base.errors import Error
from base.units import Price, Quantity


class SentLinear(NamedTuple):
    """All the rows of one portfolio and bidding level."""

    line: int
    portfolio: str
    level: str
    id: int | None
    curves: dict[int, Points]
    lines: dict[int, int]
    """The line of each period's row."""


class SentBlock(NamedTuple):
    line: int
    portfolio: str
    level: str
    id: int | None
    parent: int | None
    price: Price
    volumes: tuple[Quantity, ...]
    exclusive: int | None = None
    loop: int | None = None

    def as_block(self, key: int, user: str = "") -> Block:
        bid = self.parent, self.price, self.volumes
        return Block(key, self.portfolio, self.level, *bid, user=user, exclusive=self.exclusive, loop=self.loop)


S = TypeVar("S", SentLinear, SentBlock)


@dataclass
class Sent(Generic[S]):
    orders: list[S] = field(default_factory=list)
    """What has no fault."""
    fragments: list[S] = field(default_factory=list)
    """What could be read of the orders that have a fault, in which the caller may find more."""
    unidentified: list[S] = field(default_factory=list)
    """The orders whose OrderId has a fault, so that nobody can say which stored order they mean."""
    faults: list[Error] = field(default_factory=list)
    faulty_ids: set[int] = field(default_factory=set)
    """Of blocks that were left out, so that their children are not blamed for a missing parent."""
    versions: dict[int, int] = field(default_factory=dict)
    """The Version of each line that has one."""

    def oldest_version(self, order: S) -> int | None:
        """Give the lowest Version in the order's rows, or None if none of them has one."""
        lines = order.lines.values() if isinstance(order, SentLinear) else [order.line]
        return min((self.versions[line] for line in lines if line in self.versions), default=None)
