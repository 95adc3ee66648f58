"""All that the throttler knows of one member, and its answer to each message. Processes share it whole."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple, Self
from uuid import UUID, uuid4

import msgspec

from throttling.rule import SECOND, Rule
from throttling.throttle import Change, Saved, Throttle

MAX_EXEMPT_PER_SECOND = 20
KEPT_CHANGES = 16
KEPT_SECONDS = 3


class Decision(Enum):
    PASS = auto()
    RESTRICTED = auto()
    TOO_FAST = auto()
    """An exempt user has sent more than `MAX_EXEMPT_PER_SECOND`."""
    SUSPEND = auto()


class Occurrence(NamedTuple):
    """An occurrence is a status change, with the last message that was let through before it."""

    key: UUID
    change: Change
    user: str | None
    correlation_id: str | None


class _Shared(msgspec.Struct, array_like=True):
    throttle: Saved
    rules_version: int
    round: int
    last_passed: tuple[str | None, str | None]
    sent: dict[int, dict[str, int]]
    recent: list[Occurrence]


_DECODER = msgspec.msgpack.Decoder(_Shared)


class ThrottleState:
    def __init__(self) -> None:
        self.throttle = Throttle()
        self.rules_version = -1
        self.recent: list[Occurrence] = []
        """Other processes learn of the last status changes from this list."""
        self.has_new_rules = False
        """This is true from a change of rules until the state has been shared with the other processes."""
        self._round = 0
        self._last_passed: tuple[str | None, str | None] = (None, None)
        self._sent: dict[int, dict[str, int]] = {}
        """This counts users' messages in each recent second, by when they arrived and not when they were judged."""

    def encode(self) -> bytes:
        shared = _Shared(
            self.throttle.save(), self.rules_version, self._round, self._last_passed, self._sent, self.recent
        )
        return msgspec.msgpack.encode(shared)

    @classmethod
    def decode(cls, encoded: bytes) -> Self:
        state, shared = cls(), _DECODER.decode(encoded)
        state.throttle, state.recent = Throttle.restore(shared.throttle), shared.recent
        state.rules_version, state._round = shared.rules_version, shared.round
        state._last_passed, state._sent = shared.last_passed, shared.sent
        return state

    def take_rules(self, now: int, rules: Mapping[str, Rule], *, version: int, round_: int) -> None:
        """Put these rules in force. If the round is a new one, the counts start from zero."""
        in_force = {name: meter.rule for name, meter in self.throttle.meters.items()}
        self.has_new_rules |= (rules, round_) != (in_force, self._round)
        if round_ != self._round:
            self.throttle.set_rules(now, {})
            self._sent = {}
        self.throttle.set_rules(now, rules)
        self.rules_version, self._round = version, round_

    def arrive(self, now: int, user: str, omts: int, correlation_id: str | None) -> Decision:
        if not self.throttle.arrive(now, omts):
            return Decision.RESTRICTED
        if omts:
            self._last_passed = user, correlation_id
        return Decision.PASS

    def reaches(self, threshold: int, arrived_at: int, user: str) -> bool:
        """Count a message towards protective suspension (DFS230 7)."""
        if self._count(arrived_at, user) < threshold:
            return False
        del self._sent[arrived_at // SECOND][user]  # Otherwise the next message could undo an operator's activation.
        return True

    def arrive_exempt(self, arrived_at: int, user: str, omts: int) -> Decision:
        """Count an exempt message, or a basket's items. As with a rule, the one that crosses the limit passes whole."""
        actions = max(1, omts)
        is_too_fast = self._count(arrived_at, f"{user} exempt", actions) - actions >= MAX_EXEMPT_PER_SECOND
        return Decision.TOO_FAST if is_too_fast else Decision.PASS

    def take_changes(self) -> list[Occurrence]:
        """Give the status changes since the last call."""
        changes, self.throttle.changes = self.throttle.changes, []
        new = [Occurrence(uuid4(), change, *self._last_passed) for change in changes]
        self.recent = [*self.recent, *new][-KEPT_CHANGES:]
        return new

    def restate(self, now: int) -> None:
        """Record the present status as a change, in case the member was last told another."""
        self.throttle.advance(now)
        self.throttle.changes.append(self.throttle.as_change(self.throttle.status))

    def outweighs(self, other: "ThrottleState", now: int) -> bool:
        """Say whether this state wins over one counted apart: by worse status, then later end, then greater load."""

        def weight(throttle: Throttle) -> tuple[int, ...]:
            throttle.advance(now)
            until = throttle.decisive[1].until if throttle.decisive else None
            return throttle.status, until or 0, sum(meter.load for meter in throttle.meters.values())

        return self._round >= other._round and weight(self.throttle) > weight(other.throttle)

    def _count(self, at: int, name: str, added: int = 1) -> int:
        second = at // SECOND
        if second not in self._sent:
            self._sent = {kept: sent for kept, sent in self._sent.items() if kept > second - KEPT_SECONDS} | {
                second: {}
            }
        self._sent[second][name] = count = self._sent[second].get(name, 0) + added
        return count
