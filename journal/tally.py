"""What a process's turns have done and how long they took."""

import math
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping

from journal.integrity import is_damage

BUCKET_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0)


class TurnTally:
    """Each turn writes this under the journal's mutex. The write probe adds what it finds between turns."""

    def __init__(self) -> None:
        self.buckets = [0] * (len(BUCKET_SECONDS) + 1)
        self.seconds = 0.0
        self.ids: Counter[str] = Counter()
        """This counts the order ids and the trade ids that were given out."""
        self.failures = 0
        self.is_storing = True
        """This says whether the last write succeeded. An empty turn succeeds on a full disk, so it does not count."""
        self.stored_at = -math.inf
        """This is when a write last succeeded, on the monotonic clock."""
        self.damage_errors = 0
        """This many writes have failed because the database is damaged."""

    def committed(self, seconds: float, before: Mapping[str, int], after: Mapping[str, int]) -> None:
        self.buckets[bisect_left(BUCKET_SECONDS, seconds)] += 1
        self.seconds += seconds
        for name in ("order", "trade"):
            self.ids[name] += after.get(name, 0) - before.get(name, 0)

    def failed(self, error: Exception) -> None:
        self.failures += 1
        self.not_stored(error)

    def stored(self) -> None:
        self.is_storing, self.stored_at = True, time.monotonic()

    def not_stored(self, error: Exception) -> None:
        self.is_storing = False
        self.damage_errors += is_damage(error)
