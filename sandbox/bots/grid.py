"""This bot publishes the capacities of the demo's borders."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from base.clock import midnight, trading_day
from base.units import ONE
from journal.turn import Turn
from markets import quarters
from markets.network.actions import Setting, set_capacities
from markets.network.borders import Network
from markets.network.capacities import Capacities
from markets.network.directions import Direction
from members.directory import SYSTEM
from sandbox.bots.model.chance import draw
from sandbox.demo.market import BORDERS
from sandbox.setup import SandboxSetup

DAYS = 3
"""Today and the next two days cover all open contracts, and the day-ahead session that takes bids."""
BLOCK_QUARTERS = 16
"""A limit holds for four hours."""
MEGAWATTS = dict(zip(BORDERS, (250, 180, 100, 140), strict=True))
"""The borders are on the scale of the bots' orders. France is cheap and its borders are narrow, so those fill most."""


def publish(turn: Turn) -> None:
    """Set the limits that are unset, so what people have set stays. An older demo has no borders, and gets none."""
    if settings := [each for block in _blocks_ahead(turn.now) for each in _missing(turn, block)]:
        set_capacities(turn, actor=SYSTEM, settings=settings)


def _missing(turn: Turn, block: range) -> Iterator[Setting]:
    between, seed = turn.reference(Network).between, turn.reference(SandboxSetup).scenario.seed
    usages = dict(zip(block, turn.live_state(Capacities).load(turn, block), strict=True))
    for link in filter(between.__contains__, MEGAWATTS):
        code = between[link].code
        for span in _spans([quarter for quarter in block if code not in usages[quarter]]):
            for from_area in link:
                limit = MEGAWATTS[link] * draw(70, 130, seed, "capacity", code, from_area, block.stop) // 500 * 5
                yield Setting(Direction.of(between[link], from_area), span, limit * ONE)


def _blocks_ahead(now: datetime) -> list[range]:
    first, end = quarters.number_of(now), quarters.number_of(midnight(trading_day(now) + timedelta(days=DAYS)))
    return [range(max(stop - BLOCK_QUARTERS, first), stop) for stop in reversed(range(end, first, -BLOCK_QUARTERS))]


def _spans(numbers: list[int]) -> list[range]:
    """Join consecutive numbers."""
    starts = [number for number in numbers if number - 1 not in numbers]
    return list(map(range, starts, (number + 1 for number in numbers if number + 1 not in numbers)))
