"""Capacity is kept by quarter hour. A quarter hour is known by its number, which counts from 1970."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from base.units import Quantity

MINUTES = 15
QUARTERS_PER_HOUR = 4
QUARTER_HOUR = timedelta(minutes=MINUTES)
_FIRST = datetime(1970, 1, 1, tzinfo=UTC)


class Usage(NamedTuple):
    """An interconnector has these figures in one quarter hour. Forward is from its `from_area` to its `to_area`."""

    forward: Quantity = 0
    backward: Quantity = 0
    flow: Quantity = 0
    """This is the net flow forward, so it is negative when power flows backward."""

    @property
    def spare(self) -> tuple[Quantity, Quantity]:
        """Give the limit less the flow, forward and backward. After a cut below the flow, one is negative."""
        return self.forward - self.flow, self.backward + self.flow


UNSET = Usage()


def number_of(instant: datetime) -> int:
    return (instant - _FIRST) // QUARTER_HOUR


def start_of(quarter: int) -> datetime:
    return _FIRST + quarter * QUARTER_HOUR


def is_on_grid(instant: datetime) -> bool:
    return not (instant - _FIRST) % QUARTER_HOUR


def covering(start: datetime, minutes: int) -> range:
    """Give the quarter hours in which a delivery takes place."""
    return range(number_of(start), -((_FIRST - start - timedelta(minutes=minutes)) // QUARTER_HOUR))
