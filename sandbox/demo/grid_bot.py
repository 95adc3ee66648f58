"""This bot publishes the capacities of the demo's borders."""

import random
from collections.abc import Iterator
from datetime import datetime, timedelta

from base.clock import midnight, trading_day
from base.units import ONE
from journal.journal import Journal
from journal.turn import Turn
from markets import quarters
from markets.network.actions import Setting, set_capacities
from markets.network.borders import Network
from markets.network.capacities import Capacities
from markets.network.directions import Direction
from members.directory import SYSTEM
from sandbox.demo.market import BORDERS

DAYS = 3
"""Today and the next two days cover all open contracts, and the day-ahead session that takes bids."""
BLOCK_QUARTERS = 16
"""A limit holds for four hours."""
MEGAWATTS = dict(zip(BORDERS, (250, 180, 60, 80), strict=True))
"""The borders are on the scale of the bots' orders. France is cheap and its borders are narrow, so those fill."""


class GridBot:
    def __init__(self, journal: Journal, chance: random.Random) -> None:
        self._journal = journal
        self._chance = chance
        self._looked_in: int | None = None

    def step(self) -> None:
        """Look once in each quarter hour. A demo that lacks any of the borders, as an older one does, gets nothing."""
        quarter = quarters.number_of(self._journal.clock.now())
        if quarter == self._looked_in:
            return
        self._looked_in = quarter
        if self._journal.references[Network].between.keys() >= MEGAWATTS.keys():
            with self._journal.turn() as turn:
                if settings := [each for block in _blocks_ahead(turn.now) for each in self._missing(turn, block)]:
                    set_capacities(turn, actor=SYSTEM, settings=settings)

    def _missing(self, turn: Turn, block: range) -> Iterator[Setting]:
        """Give limits for a block's unset quarter hours. What people have set stays."""
        between = turn.reference(Network).between
        usages = dict(zip(block, turn.live_state(Capacities).load(turn, block), strict=True))
        for link in filter(between.__contains__, MEGAWATTS):
            code = between[link].code
            for span in _spans([quarter for quarter in block if code not in usages[quarter]]):
                for from_area in link:
                    limit = round(MEGAWATTS[link] * self._chance.uniform(0.7, 1.3) / 5) * 5 * ONE
                    yield Setting(Direction.of(between[link], from_area), span, limit)


def _blocks_ahead(now: datetime) -> list[range]:
    first, end = quarters.number_of(now), quarters.number_of(midnight(trading_day(now) + timedelta(days=DAYS)))
    return [range(max(stop - BLOCK_QUARTERS, first), stop) for stop in reversed(range(end, first, -BLOCK_QUARTERS))]


def _spans(numbers: list[int]) -> list[range]:
    """Join consecutive numbers."""
    starts = [number for number in numbers if number - 1 not in numbers]
    return list(map(range, starts, (number + 1 for number in numbers if number + 1 not in numbers)))
