"""All that the throttler knows of one member, and its answer to each message. Processes share it whole."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple, Self
from uuid import UUID, uuid4

import msgspec

from throttling.rule import SECOND, Rule, Status
from throttling.throttle import Change, Saved, Throttle

MAX_EXEMPT_PER_SECOND = 20
KEPT_CHANGES = 16


class Decision(Enum):
    PASS = auto()
    RESTRICTED = auto()
    TOO_FAST = auto()
    """Exempt traffic past its ceiling."""
    SUSPEND = auto()


class Occurrence(NamedTuple):
    """A status change, with the last message that was let through before it."""

    key: UUID
    change: Change
    user: str | None
    correlation_id: str | None


class _Shared(msgspec.Struct, array_like=True):
    throttle: Saved
    rules_version: int
    round: int
    last_passed: tuple[str | None, str | None]
    second: int
    sent: dict[str, int]
    sent_exempt: dict[str, int]
    recent: list[Occurrence]


_DECODER = msgspec.msgpack.Decoder(_Shared)


class Standing:
    def __init__(self) -> None:
        self.throttle = Throttle()
        self.rules_version = -1
        self.recent: list[Occurrence] = []
        """The last status changes, from which other processes learn of them."""
        self.has_new_rules = False
        """Until it has been shared with them."""
        self._round = 0
        self._last_passed: tuple[str | None, str | None] = (None, None)
        self._second = 0
        self._sent: dict[str, int] = {}
        self._sent_exempt: dict[str, int] = {}

    def encode(self) -> bytes:
        counts = self._second, self._sent, self._sent_exempt
        shared = _Shared(self.throttle.save(), self.rules_version, self._round, self._last_passed, *counts, self.recent)
        return msgspec.msgpack.encode(shared)

    @classmethod
    def decode(cls, encoded: bytes) -> Self:
        standing, shared = cls(), _DECODER.decode(encoded)
        standing.throttle, standing.recent = Throttle.restore(shared.throttle), shared.recent
        standing.rules_version, standing._round = shared.rules_version, shared.round
        standing._last_passed, standing._second = shared.last_passed, shared.second
        standing._sent, standing._sent_exempt = shared.sent, shared.sent_exempt
        return standing

    def take_rules(self, now: int, rules: Mapping[str, Rule], *, version: int, round_: int) -> None:
        """A new round starts from zero."""
        in_force = {name: meter.rule for name, meter in self.throttle.meters.items()}
        self.has_new_rules |= (rules, round_) != (in_force, self._round)
        if round_ != self._round:
            self.throttle.set_rules(now, {})
            self._sent, self._sent_exempt = {}, {}
        self.throttle.set_rules(now, rules)
        self.rules_version, self._round = version, round_

    def arrive(self, now: int, user: str, omts: int, correlation_id: str | None, threshold: int | None) -> Decision:
        """Count a message. It counts towards protective suspension if there is a `threshold` (DFS230 7)."""
        passes = self.throttle.arrive(now, omts)
        if threshold and self._count(now, user, is_exempt=False) >= threshold:
            del self._sent[user]  # Or an operator's activation could be undone by the very next message.
            return Decision.SUSPEND
        if not passes:
            return Decision.RESTRICTED
        if omts:
            self._last_passed = user, correlation_id
        return Decision.PASS

    def arrive_exempt(self, now: int, user: str) -> Decision:
        return Decision.TOO_FAST if self._count(now, user, is_exempt=True) > MAX_EXEMPT_PER_SECOND else Decision.PASS

    def take_changes(self) -> list[Occurrence]:
        """Those since the last call."""
        changes, self.throttle.changes = self.throttle.changes, []
        new = [Occurrence(uuid4(), change, *self._last_passed) for change in changes]
        self.recent = [*self.recent, *new][-KEPT_CHANGES:]
        return new

    def restate(self, told: Status) -> None:
        """Announce the status anew, if the member was last told another."""
        if self.throttle.status is not told:
            self.throttle.changes.append(self.throttle.as_change(told))

    def _count(self, now: int, user: str, *, is_exempt: bool) -> int:
        if now // SECOND > self._second:
            self._second, self._sent, self._sent_exempt = now // SECOND, {}, {}
        sent = self._sent_exempt if is_exempt else self._sent
        sent[user] = count = sent.get(user, 0) + 1
        return count
