"""What the gate does by real time: slowing a flood of refused messages, and excusing the backlog of a stall."""

import math
import threading
import time
from collections import Counter

REFUSALS_PER_SECOND = 500
FREE_REFUSALS = 1_000
SLICE_SECONDS = 0.1
"""Pauses end together. A steady trickle would take the interpreter's lock from every other member's turn."""
STALL_SECONDS = 0.25
BACKLOG_SECONDS = 2.0
"""After a stall, its backlog may take as long as the stall plus this to arrive."""


class Pacer:
    """Even a refusal costs the event loop some time, so a member's flood of them is taken more slowly."""

    def __init__(self) -> None:
        self._busy_until: dict[str, float] = {}
        self._is_sliced = True

    def note_refusal(self, member: str, *, threshold: int | None) -> None:
        """Slow the member down, but never so much that a flood stays below the suspension's `threshold`."""
        each = 1 / max(REFUSALS_PER_SECOND, 2 * (threshold or 0))
        self._is_sliced = not threshold
        earliest = time.monotonic() - FREE_REFUSALS * each
        self._busy_until[member] = max(self._busy_until.get(member, earliest), earliest) + each

    def pause_for(self, member: str) -> float:
        """Give the seconds to wait before taking the member's next message."""
        until = self._busy_until.get(member)
        if until is None or until <= (now := time.monotonic()):
            return 0.0
        return (math.ceil(until / SLICE_SECONDS) * SLICE_SECONDS if self._is_sliced else until) - now


class Stalls:
    """When the server has not read for a while, what was sent meanwhile arrives at once.

    Each user is then excused as many messages as it could have sent in that time without being suspended.
    """

    def __init__(self) -> None:
        self._loop_thread: int | None = None
        self._seen_at = self._over_at = self._last_at = self._seconds = 0.0
        self._excused: Counter[str] = Counter()

    def beat(self) -> None:
        """The event loop calls this often, to show that it runs."""
        if self._loop_thread is None:
            self._loop_thread, self._seen_at = threading.get_ident(), time.monotonic()
        self.note(since=self._seen_at)
        self._seen_at = time.monotonic()

    def note(self, *, since: float) -> None:
        """Say that nothing could be read from `since` until now."""
        now = time.monotonic()
        if now - since < STALL_SECONDS:
            return
        if since > self._over_at:
            self._seconds, self._excused = 0.0, Counter()
        self._seconds += now - max(since, self._last_at)  # Every socket reports the same stall.
        self._last_at, self._over_at = now, max(self._over_at, now + BACKLOG_SECONDS + now - since)

    def excuses(self, user: str, threshold: int) -> bool:
        if threading.get_ident() == self._loop_thread:
            self.beat()  # The backlog may be read before the next beat.
        if time.monotonic() > self._over_at or self._excused[user] >= threshold * self._seconds:
            return False
        self._excused[user] += 1
        return True
