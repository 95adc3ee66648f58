"""How an app tells the journal of work that falls due with time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol, TypeAlias

from journal.memory import References
from journal.turn import Turn


@dataclass(frozen=True)
class Due:
    """This is work that a schedule wants done from an instant on."""

    at: datetime
    name: str
    run: Callable[[Turn], object]
    precedes_commands: bool = False
    """No command may run before such an item, even if earlier items have filled the turn."""


Schedule: TypeAlias = Callable[[References, datetime], Iterable[Due]]
"""A schedule lists what is due by an instant. Every turn asks it, so it must be quick when nothing is due."""


class Timer(Protocol):
    """A timer is a schedule whose instants are live state, such as the orders' own expiry times."""

    def is_due(self, now: datetime) -> bool:
        """Say whether a turn should start. This is asked outside a turn, so it must read the tables."""

    def due(self, turn: Turn) -> Iterable[Due]:
        """List what is due. Every turn asks, so this must read only memory."""

    def next_at(self, turn: Turn) -> datetime | None:
        """Give the exchange's time at which something is next due. A sandbox's clock stops there."""
