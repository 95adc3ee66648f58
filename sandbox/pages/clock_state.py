"""A page is told how the sandbox's clock moves, so that its own clocks and countdowns can follow."""

from datetime import datetime, timedelta
from typing import NamedTuple

from base.services import existing_service
from journal.journal import Journal
from sandbox.clock.driver import ClockDriver
from throttling.rulebook import Rulebook


class ClockState(NamedTuple):
    """This stays the same for as long as the clock runs at real speed or stands still."""

    speed: float
    is_advancing: bool
    epoch: str
    stands_at: datetime | None
    offset: timedelta

    @property
    def stands(self) -> bool:
        """A clock that races stands too, and is moved from instant to instant."""
        return self.stands_at is not None

    @property
    def shown(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("speed", "is_advancing", "epoch", "stands")}


def clock_state(journal: Journal) -> ClockState:
    clock, epoch = journal.clock, journal.references[Rulebook].epoch
    driver = existing_service(ClockDriver)  # A background process has none.
    return ClockState(clock.speed, bool(driver and driver.is_advancing), epoch, clock.stands_at, clock.offset)
