"""A bot waits on the exchange's clock, which may run at real speed, race, or stand still."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

SHORTEST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.02, 0.5
MEASURE_SECONDS = 1.0


def check_time(name: str, value: object, *kinds: type[datetime | timedelta]) -> None:
    """Refuse an argument that is of none of these kinds, such as a number of seconds, or that lacks its time zone."""
    if not isinstance(value, kinds):
        raise TypeError(f"`{name}` takes a {' or a '.join(kind.__name__ for kind in kinds)}, not {value!r}.")
    if isinstance(value, datetime) and value.utcoffset() is None:
        raise ValueError(f"The instant {value} needs a time zone.")


class Clock:
    """This clock follows the exchange's. In lockstep, a subclass moves it instead."""

    def __init__(self) -> None:
        self.calls = 0
        """So many calls to the exchange are under way."""
        self._speed = float("inf")
        self._measured_from: tuple[datetime, float] | None = None

    async def wait(self, now: datetime, until: datetime) -> None:
        """Wait toward an instant. This may return early, and the caller then reads the exchange's time again."""
        self._measure(now)
        seconds = (until - now).total_seconds() / max(self._speed, 1)
        await asyncio.sleep(min(max(seconds, SHORTEST_PAUSE_SECONDS), LONGEST_PAUSE_SECONDS))

    def call_back(self, callback: Callable[[], None]) -> None:
        """Run one of the bot's callbacks as soon as the bot may act."""
        callback()

    def real_seconds(self) -> float:
        """Read a stopwatch of the real time in which others may have traded."""
        return time.monotonic()

    @contextmanager
    def calling(self) -> Iterator[None]:
        self.calls += 1
        try:
            yield
        finally:
            self.calls -= 1

    def _measure(self, now: datetime) -> None:
        """A racing clock moves in steps, so its speed is measured over several of them."""
        real = self.real_seconds()
        then, real_then = self._measured_from = self._measured_from or (now, real)
        if real - real_then >= MEASURE_SECONDS:
            self._speed, self._measured_from = (now - then).total_seconds() / (real - real_then), (now, real)
