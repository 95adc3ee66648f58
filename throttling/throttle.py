"""A member's short and long rule together (DFS230 3.3.2): arrivals and instants in, status changes out."""

from collections.abc import Mapping
from typing import NamedTuple, Self, TypeAlias

from throttling.rule import SECOND, Meter, Rule, Status

RULE_NAMES = ("short", "long")


class Change(NamedTuple):
    """A change records that the status of either rule has changed."""

    at: int
    status: Status
    until: int | None
    rules: dict[str, tuple[Status, int | None]]
    before: Status


Saved: TypeAlias = tuple[int, dict[str, tuple[Rule, Status, int | None, list[tuple[int, int]]]], dict[str, int]]


class Throttle:
    def __init__(self) -> None:
        self.meters: dict[str, Meter] = {}
        self.status = Status.NO_RESTRICTION
        self.changes: list[Change] = []
        """These are the changes that the caller has not taken yet, in order."""
        self.now = 0
        self._statuses: dict[str, Status] = {}
        self._last_loads: dict[str, int] = {}

    def save(self) -> Saved:
        meters = {name: (meter.rule, meter.status, meter.until, meter.buckets) for name, meter in self.meters.items()}
        return self.now, meters, self._last_loads

    @classmethod
    def restore(cls, saved: Saved) -> Self:
        throttle = cls()
        throttle.now, meters, last_loads = saved
        for name, (rule, *state) in meters.items():
            throttle.meters[name] = Meter(rule)
            throttle.meters[name].restore(*state)  # type: ignore[arg-type]
        throttle._note_change()
        throttle.changes.clear()
        throttle._last_loads = last_loads
        return throttle

    def inquired_load(self, name: str) -> int:
        """A restricted member is told its load as of the restriction, or of its last message since (4.1)."""
        load = self.meters[name].load
        return self._last_loads.get(name, load) if self.status is Status.RESTRICTED else load

    @property
    def headroom(self) -> int | None:
        return min((meter.headroom for meter in self.meters.values()), default=None)

    @property
    def decisive(self) -> tuple[str, Meter] | None:
        """Give the rule behind a warning or a restriction: the first to restrict, or the last to release."""
        meters = [(name, meter) for name, meter in self.meters.items() if meter.status is self.status]
        if self.status is Status.NO_RESTRICTION:
            return None
        choose = max if self.status is Status.RESTRICTED else min
        return choose(meters, key=lambda named: named[1].until or 0)

    @property
    def next_check(self) -> int | None:
        if self.status is Status.NO_RESTRICTION:
            return None
        return min(at for meter in self.meters.values() if (at := meter.next_check) is not None)

    def advance(self, now: int) -> None:
        """Let time pass. Each change gets the instant at which it happened, however late this is called."""
        while (check := self.next_check) is not None and check <= now:
            self._move_to(check)
            self._note_change()
        self._move_to(now)

    def move_back(self, now: int) -> None:
        """Go on from an earlier reading of the clock, with the same load and the same time left to serve."""
        by = -((now - self.now) // SECOND) * SECOND
        self.now -= by
        for meter in self.meters.values():
            meter.move_back(self.now, by)
        self._note_change()

    def arrive(self, now: int, omts: int) -> bool:
        """Count a message and say whether it passes. The one that crosses a threshold passes whole."""
        self.advance(now)
        passes = self.status is not Status.RESTRICTED
        if omts:
            for meter in self.meters.values():
                meter.count(self.now, omts)
            self._note_change(keeps_loads=True)
        return passes

    def set_rules(self, now: int, rules: Mapping[str, Rule]) -> None:
        self.advance(now)
        self.meters = {name: self.meters.get(name) or Meter(rule) for name, rule in rules.items()}
        for name, meter in self.meters.items():
            if meter.rule != rules[name]:
                meter.change_rule(self.now, rules[name])
        self._note_change(keeps_loads=True)

    def _move_to(self, now: int) -> None:
        if now > self.now:  # A clock that steps back counts as standing still.
            self.now = now
            for meter in self.meters.values():
                meter.advance(now)

    def _note_change(self, *, keeps_loads: bool = False) -> None:
        statuses = {name: meter.status for name, meter in self.meters.items() if meter.status}
        before, self.status = self.status, max(statuses.values(), default=Status.NO_RESTRICTION)
        if self.status is Status.RESTRICTED and (keeps_loads or before is not Status.RESTRICTED):
            self._last_loads = {name: meter.load for name, meter in self.meters.items()}
        if statuses != self._statuses:
            self._statuses = statuses
            self.changes.append(self.as_change(before))

    def as_change(self, before: Status) -> Change:
        """Give the present statuses as a change, as if they had just begun."""
        decisive = self.decisive
        rules = {name: (meter.status, meter.until) for name, meter in self.meters.items()}
        return Change(self.now, self.status, decisive[1].until if decisive else None, rules, before)
