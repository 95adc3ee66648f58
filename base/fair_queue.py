"""A bound on the work that runs at once, for each party and in all. Threads and the event loop can both wait in it."""

import asyncio
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import dataclass
from functools import partial

from base.errors import UNAVAILABLE, Refusal
from base.exclusive import TOO_MANY_REQUESTS, retry_soon


@dataclass(frozen=True, kw_only=True)
class Limits:
    at_once: int
    per_party: int
    """Where this is less than `at_once`, no party can take all the places."""
    waiting: int
    """A party may have this many waiting. The next is refused at once."""
    seconds: float
    """Work that has waited this long is refused."""
    is_operators: bool = False


class Place:
    """One piece of work's place in a queue, first waiting and then running."""

    def __init__(self, queue: "FairQueue", party: str, wake: Callable[[], object]) -> None:
        self._queue, self.party, self.wake = queue, party, wake
        self.is_operators, self.started_at = queue.limits.is_operators, 0.0
        self.while_running: ExitStack | None = None

    def __enter__(self) -> "Place":
        return self

    def __exit__(self, *_: object) -> None:
        self.leave()

    def leave(self) -> None:
        """Any thread may call this, and more than once."""
        self._queue.remove(self)

    def wait_blocking(self) -> None:
        """Line up, also after having left, and wait in this thread until the work may run, or refuse it."""
        woken = threading.Event()
        self.wake = woken.set
        self._queue.join(self, may_refuse=True)
        if not woken.wait(self._queue.limits.seconds):
            self.leave()
            raise self._queue.too_late(self.party)


class FairQueue:
    """A free place goes to the party with the least work running, and among those to the longest waiting."""

    def __init__(self, limits: Limits, *, around: Callable[[], AbstractContextManager[object]] = nullcontext) -> None:
        """`around` is entered when a piece of work starts to run, and left when it ends."""
        self.limits, self._around = limits, around
        self._lock = threading.Lock()
        self._waiting: dict[str, deque[Place]] = {}
        self._running: Counter[str] = Counter()
        self.running_places: set[Place] = set()

    def waiting_of(self, party: str) -> int:
        return len(self._waiting.get(party, ()))

    def enter_blocking(self, party: str) -> Place:
        """Wait in this thread until the work may run, or refuse it. The caller must leave the place."""
        place = Place(self, party, lambda: None)
        place.wait_blocking()
        return place

    async def enter(self, party: str, *, may_refuse: bool = True) -> Place:
        """Wait in the event loop until the work may run. Without `may_refuse`, the caller must bound what waits."""
        woken = asyncio.Event()
        wake = partial(asyncio.get_running_loop().call_soon_threadsafe, woken.set)
        place = Place(self, party, wake)
        self.join(place, may_refuse=may_refuse)
        try:
            if not place.while_running:
                async with asyncio.timeout(self.limits.seconds if may_refuse else None):
                    await woken.wait()
        except BaseException as error:
            place.leave()
            if isinstance(error, TimeoutError):
                raise self.too_late(party) from None
            raise
        return place

    def remove(self, place: Place) -> None:
        party = place.party
        with self._lock:
            if place.while_running:
                place.while_running.close()
                place.while_running = None
                self.running_places.remove(place)
                self._running -= Counter([party])
                if party in self._waiting:  # The party has just been served, so it goes to the back.
                    self._waiting[party] = self._waiting.pop(party)
                self._start_next()
            elif line := self._waiting.get(party):
                with suppress(ValueError):
                    line.remove(place)
                if not line:
                    del self._waiting[party]

    def join(self, place: Place, *, may_refuse: bool) -> None:
        party = place.party
        with self._lock:
            if may_refuse and self.waiting_of(party) >= self.limits.waiting:
                cause = f"{self.limits.waiting} requests of this kind are waiting"
                raise retry_soon(TOO_MANY_REQUESTS(party=party, cause=cause))
            self._waiting.setdefault(party, deque()).append(place)
            self._start_next()

    def _start_next(self) -> None:
        if not self._waiting or self._running.total() >= self.limits.at_once:
            return
        party = min(self._waiting, key=self._running.__getitem__)
        if self._running[party] >= self.limits.per_party:
            return
        line = self._waiting.pop(party)
        place = line.popleft()
        if line:
            self._waiting[party] = line
        self._running[party] += 1
        place.while_running, place.started_at = ExitStack(), time.monotonic()
        place.while_running.enter_context(self._around())
        self.running_places.add(place)
        place.wake()

    def too_late(self, party: str) -> Refusal:
        if self._running[party]:
            cause = f"this one has waited {self.limits.seconds:g} s for the others"
            return retry_soon(TOO_MANY_REQUESTS(party=party, cause=cause))
        return UNAVAILABLE(cause="the exchange is too busy")
