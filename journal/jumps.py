"""A sandbox's clock can jump, and bring a day's events in a minute, while its clients wait and read none of them."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.db import Error as DatabaseError

from journal.queries import head_seq


class Jumps:
    """Neither the real time that a jump takes nor its events count against a slow reader."""

    def __init__(self) -> None:
        self._under_way: set[object] = set()
        self._ended_at, self._last_seq = -math.inf, 0

    @contextmanager
    def jumping(self) -> Iterator[None]:
        """Count the block as a jump. Any thread but the event loop's may call this."""
        self._under_way.add(jump := object())
        try:
            yield
        finally:
            with suppress(DatabaseError):
                self._last_seq = head_seq()
            self._ended_at = time.monotonic()
            self._under_way.remove(jump)

    def forget(self) -> None:
        """Start anew in another history, whose events may have lower numbers."""
        self._last_seq = 0

    @property
    def seconds_since(self) -> float:
        """Give the real time since the last jump, which is 0 during one."""
        return 0.0 if self._under_way else time.monotonic() - self._ended_at

    def lag(self, seq: int, *, newest: int) -> int:
        """Count the events after `seq` that have come since the last jump."""
        return 0 if self._under_way else max(0, newest - max(seq, self._last_seq))
