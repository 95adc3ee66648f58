"""What passes between the exchange and the solver's process."""

from typing import NamedTuple

import msgspec

from auctions.bids import Book
from base.units import Price, Quantity


class Job(NamedTuple):
    book: Book
    members: dict[str, str]
    """Of each portfolio in the book."""
    time_limit: int
    zones: dict[str, str] = {}
    """If the book is coupled, this has the market area of each of its levels."""
    is_sandbox: bool = False
    """A sandbox's result must be the same every time, so its search ends after a number of nodes and not of seconds."""


class Side(msgspec.Struct, frozen=True, array_like=True):
    """A period's supply or demand."""

    members: int
    """How many have a step in it."""
    blocks: Quantity
    """The volume of the accepted blocks."""
    steps: list[tuple[Price, Quantity]]
    """The best price first, each with the volume up to and with it, which includes `blocks`."""


class Curves(msgspec.Struct, frozen=True, array_like=True):
    supply: Side
    demand: Side


class Cleared(msgspec.Struct, frozen=True):
    """A result that has passed the checker. It is JSON already, so that storing it holds a turn only briefly."""

    outcome: str
    """An `Outcome`."""
    executions: str
    """A list of `Execution`."""
    curves: str
    """For each level, a list with the `Curves` of each period."""


class NoResultError(Exception):
    """Its text is the cause, as the end of a sentence."""

    def __init__(self, cause: str, *, may_retry: bool) -> None:
        super().__init__(cause)
        self.may_retry = may_retry
