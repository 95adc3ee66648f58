"""A product's schedule of phases, such as `AUCT open, CONT open+15; NL: CONT open, BALA close-30`."""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from markets.phases import AUCTION, CLOSED, CONTINUOUS, NAMES

LAST_CALL = timedelta(minutes=1)
"""A call auction ends at least this long before its contract closes, so that its trades are stored by then."""

_STEP = re.compile(r"([A-Za-z]+) +(?:open(?: *\+ *([0-9]{1,6}))?|close *- *([0-9]{1,6}))")
_ALL_AREAS = ""


class Step(NamedTuple):
    phase: str
    is_before_close: bool
    minutes: int
    """A positive number counts from the opening, and a negative one from the close."""


class Timeline(NamedTuple):
    """A timeline has the instants at which one book's scheduled phases start, in order."""

    starts: tuple[tuple[datetime, str], ...]

    def at(self, instant: datetime) -> str:
        """Give the phase of an instant. Before the opening, that is the first phase."""
        return next((phase for start, phase in reversed(self.starts) if start <= instant), self.starts[0][1])

    def change_after(self, instant: datetime) -> datetime | None:
        return next((start for start, _ in self.starts[1:] if start > instant), None)


@lru_cache(maxsize=256)
def parse(text: str) -> dict[str, tuple[Step, ...]]:
    """Give the steps by market area, with the default under the empty code. A `ValueError` says what is wrong."""
    found: dict[str, tuple[Step, ...]] = {}
    for part in filter(str.strip, text.split(";")):
        named, colon, listed = part.rpartition(":")
        areas = named.replace(",", " ").split() if colon else [_ALL_AREAS]
        if not areas:
            raise ValueError("needs a market area before each colon")
        steps = _parse_steps(listed)
        for area in areas:
            if area in found:
                raise ValueError(f"has two schedules for {area or 'all market areas'}")
            found[area] = steps
    return found


def _parse_steps(text: str) -> tuple[Step, ...]:
    steps = []
    for written in map(str.strip, text.split(",")):
        if not (match := _STEP.fullmatch(written)):
            raise ValueError(f"has '{written[:40]}' where a step such as 'CONT open+15' or 'BALA close-30' belongs")
        phase, after, before = match.groups()
        if phase not in NAMES:
            raise ValueError(f"has the phase '{phase[:40]}', which is none of {', '.join(NAMES)}")
        if before and not int(before):
            raise ValueError(f"starts {phase} at the close, when the contract is gone")
        steps.append(Step(phase, bool(before), -int(before) if before else int(after or 0)))
    if steps[0].minutes:
        raise ValueError("must start each schedule at the opening, as in 'CONT open'")
    for earlier, later in pairwise(steps):
        if later[1:] <= earlier[1:]:
            raise ValueError(f"must list steps in the order of time, but {later.phase} is not after {earlier.phase}")
        if later.phase == earlier.phase:
            raise ValueError(f"has {later.phase} twice in a row")
    return tuple(steps)


def market_areas(text: str) -> set[str]:
    """Give the market areas that have a schedule of their own."""
    return set(parse(text)) - {_ALL_AREAS}


def timeline(text: str, market_area: str, opens_at: datetime, closes_at: datetime) -> Timeline:
    """Lay a schedule over a contract's life. Where that is too short, a later step displaces an earlier one."""
    schedules = parse(text)
    starts: list[tuple[datetime, str]] = []

    def add(start: datetime, phase: str) -> None:
        while starts and starts[-1][0] >= start:
            starts.pop()
        if not starts or starts[-1][1] != phase:
            starts.append((start, phase))

    add(opens_at, CONTINUOUS)
    for step in schedules.get(market_area) or schedules.get(_ALL_AREAS, ()):
        start = max(opens_at, (closes_at if step.is_before_close else opens_at) + timedelta(minutes=step.minutes))
        if start < closes_at:
            add(start, step.phase)
    if starts[-1][1] == AUCTION:
        add(max(opens_at, closes_at - LAST_CALL), CLOSED)
    return Timeline(tuple(starts))
