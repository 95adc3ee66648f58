"""A file's orders as they were sent, checked against the session's terms but against nothing that is stored."""

from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from auctions.bids import Points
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
    """Of each period's row."""


class SentBlock(NamedTuple):
    line: int
    portfolio: str
    level: str
    id: int | None
    parent: int | None
    price: Price
    volumes: tuple[Quantity, ...]


S = TypeVar("S", SentLinear, SentBlock)


@dataclass
class Sent(Generic[S]):
    orders: list[S] = field(default_factory=list)
    """What has no fault."""
    fragments: list[S] = field(default_factory=list)
    """The sound rows of linear orders that have a fault, in which the caller may find more."""
    faults: list[Error] = field(default_factory=list)
    faulty_ids: set[int] = field(default_factory=set)
    """Of blocks that were left out, so that their children are not blamed for a missing parent."""
