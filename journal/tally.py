"""What a process's turns have done and how long they took."""

import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping

BUCKET_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0)


class TurnTally:
    """Written under the journal's mutex, once for each turn."""

    def __init__(self) -> None:
        self.buckets = [0] * (len(BUCKET_SECONDS) + 1)
        self.seconds = 0.0
        self.ids: Counter[str] = Counter()
        """How many of each of the head's counters were given out."""
        self.failures = 0
        self.failed_at: float | None = None
        """On the monotonic clock, if the last turn failed in the database."""

    def committed(self, seconds: float, before: Mapping[str, int], after: Mapping[str, int]) -> None:
        self.buckets[bisect_left(BUCKET_SECONDS, seconds)] += 1
        self.seconds += seconds
        self.failed_at = None
        for name in ("order", "trade"):
            self.ids[name] += after.get(name, 0) - before.get(name, 0)

    def failed(self) -> None:
        self.failures += 1
        self.failed_at = time.monotonic()
