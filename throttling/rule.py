"""One throttling rule as a state machine (DFS230 section 3). Instants are milliseconds in UTC."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum

SECOND = 1_000
MAX_SECONDS = 7 * 24 * 3_600
MAX_BUCKETS = 3_600
MAX_THRESHOLD = 10**9


class Status(IntEnum):
    """The statuses are in order of severity, so that a member's status is the highest of its rules' statuses."""

    NO_RESTRICTION = 0
    WARNING = 1
    RESTRICTED = 2


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Durations are in seconds, thresholds in order management transactions (OMTs)."""

    window: int
    bucket: int
    l1: int
    l2: int
    tolerance: int
    cooldown: int

    def headroom(self, load: int) -> int:
        return max(0, self.l1 - 1 - load)

    def fault(self) -> tuple[str, str] | None:
        """Give the first field that makes the rule invalid, and what would be right."""
        return next(self.faults(), None)

    def faults(self) -> Iterator[tuple[str, str]]:
        """Give each invalid field and what would be right. A field is not judged by another that is invalid."""
        has_bucket, has_l1 = 1 <= self.bucket <= MAX_SECONDS, 1 <= self.l1 <= MAX_THRESHOLD
        window = (self.bucket, min(MAX_SECONDS, MAX_BUCKETS * self.bucket)) if has_bucket else (1, MAX_SECONDS)
        for field, low, high in (
            ("bucket", 1, MAX_SECONDS),
            ("window", *window),
            ("l1", 1, MAX_THRESHOLD),
            ("l2", self.l1 if has_l1 else 1, MAX_THRESHOLD),
            ("tolerance", 0, MAX_SECONDS),
            ("cooldown", 0, MAX_SECONDS),
        ):
            if not low <= getattr(self, field) <= high:
                yield field, f"must be between {low} and {high}"
            elif has_bucket and field in ("window", "cooldown") and getattr(self, field) % self.bucket:
                yield field, f"must be a multiple of the bucket, {self.bucket} s"


class Meter:
    """A meter holds one member's load under one rule. Call `advance` for an instant before anything else at it."""

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.status = Status.NO_RESTRICTION
        self.until: int | None = None
        """This is the end of the tolerance under a warning, or the release under a restriction."""
        self.load = 0
        self._buckets: deque[list[int]] = deque()
        """This has the start and the OMTs of each bucket in the window that holds any, oldest first."""

    @property
    def headroom(self) -> int:
        return self.rule.headroom(self.load)

    @property
    def next_check(self) -> int | None:
        """Give the next instant at which the status can change with no message."""
        if self.status is Status.WARNING:
            assert self.until is not None
            return min(self.until, self._leaves_window_at(self._buckets[0][0]))
        return self.until

    @property
    def buckets(self) -> list[tuple[int, int]]:
        return [(start, omts) for start, omts in self._buckets]

    def restore(self, status: Status, until: int | None, buckets: Iterable[tuple[int, int]]) -> None:
        self.status, self.until, self._buckets = status, until, deque([start, omts] for start, omts in buckets)
        self.load = sum(omts for _, omts in self._buckets)

    def advance(self, now: int) -> None:
        """Move to `now`, which must not be past `next_check`. Old buckets leave before a period ends."""
        buckets = self._buckets
        while buckets and self._leaves_window_at(buckets[0][0]) <= now:
            self.load -= buckets.popleft()[1]
        if self.until is not None:
            if self.status is Status.RESTRICTED and self.until <= now:
                self.status, self.until = Status.NO_RESTRICTION, None
            self._evaluate(now)

    def count(self, now: int, omts: int) -> None:
        """Count a message, whether or not it is let through."""
        self._add(now, omts)
        self.load += omts
        if self.status is not Status.RESTRICTED:
            self._evaluate(now)
        elif (replenished := self._replenished_at(now)) > self._next_boundary(now):
            self.until = max(self.until or 0, replenished + self.rule.cooldown * SECOND)

    def change_rule(self, now: int, rule: Rule) -> None:
        """Keep the counts, and judge them by another rule."""
        if self.status is Status.WARNING and self.until is not None:
            self.until += (rule.tolerance - self.rule.tolerance) * SECOND
        self.rule, counted, self._buckets = rule, self._buckets, deque()
        for start, omts in counted:
            self._add(start, omts)
        self.advance(now)
        if self.status is Status.RESTRICTED and self.until is not None:
            # The cooldown is still served, but not the wait that only the old thresholds called for.
            release = self._replenished_at(now) + rule.cooldown * SECOND
            self.until = release if self.load >= rule.l1 else min(self.until, release)
        else:
            self._evaluate(now)

    def move_back(self, now: int, by: int) -> None:
        """Restate every instant for a clock that has stepped back to `now`."""
        counted, self._buckets = self._buckets, deque()
        for start, omts in counted:
            self._add(start - by, omts)
        if self.until is not None:
            self.until -= by
        self.advance(now)

    def _evaluate(self, now: int) -> None:
        rule = self.rule
        if self.status is Status.RESTRICTED:
            return
        if self.load < rule.l1:
            self.status, self.until = Status.NO_RESTRICTION, None
            return
        if self.until is None:  # 3.3.3: the end of the tolerance is rounded down to a second.
            self.status, self.until = Status.WARNING, (now // SECOND + rule.tolerance) * SECOND
        if self.load >= rule.l2 or self.until <= now:
            self.status, self.until = Status.RESTRICTED, self._replenished_at(now) + rule.cooldown * SECOND

    def _replenished_at(self, now: int) -> int:
        """Give the first bucket boundary after `now` at which the load is below L1 (3.3.5.1)."""
        newest = 0
        for start, omts in reversed(self._buckets):
            newest += omts
            if newest >= self.rule.l1:
                return self._leaves_window_at(start)
        return self._next_boundary(now)

    def _add(self, at: int, omts: int) -> None:
        start = at - at % (self.rule.bucket * SECOND)
        if self._buckets and self._buckets[-1][0] == start:
            self._buckets[-1][1] += omts
        else:
            self._buckets.append([start, omts])

    def _next_boundary(self, now: int) -> int:
        size = self.rule.bucket * SECOND
        return now - now % size + size

    def _leaves_window_at(self, bucket_start: int) -> int:
        return bucket_start + self.rule.window * SECOND
