"""The gate in front of the order queue. It decides from memory, so a refusal costs the database nothing."""

import threading
from collections import Counter
from dataclasses import asdict
from datetime import datetime
from typing import NamedTuple
from uuid import uuid4

from base.clock import from_ms, instant_text, to_ms
from base.errors import Refusal
from journal.journal import Journal
from journal.sequencer import Job, Sequencer
from journal.turn import Turn
from members.directory import Caller
from messages import refusals
from throttling.actions import changes
from throttling.rule import SECOND
from throttling.rulebook import Rulebook
from throttling.shapes import RuleChange, RuleStatus, ThrottlingEvent, ThrottlingStatus
from throttling.throttle import Throttle

MAX_BY_HAND_PER_SECOND = 20


class Verdict(NamedTuple):
    """The member's standing after a message, and the refusal if that did not join the queue."""

    status: str
    headroom: int | None
    refusal: Refusal | None = None


class _StoreChange(Job):
    must_run = True

    def __init__(self, event: ThrottlingEvent) -> None:
        self.member, self._key, self._event = event.member, uuid4(), event

    def run(self, turn: Turn) -> None:
        changes.record_change(turn, key=self._key, event=self._event)


class Gate:
    def __init__(self, journal: Journal, sequencer: Sequencer) -> None:
        self._journal = journal
        self._sequencer = sequencer
        # Held from counting a message to queueing it and its status change, which keeps them in order.
        self._lock = threading.Lock()
        self._rulebook = Rulebook({})
        self._throttles: dict[str, Throttle] = {}
        self._last_passed: dict[str, tuple[str, str | None]] = {}
        self._by_hand_second = 0
        self._by_hand: Counter[str] = Counter()

    def admit(self, caller: Caller, job: Job, *, omts: int, correlation_id: str | None) -> Verdict:
        """Count a message, and queue its job unless the member is restricted."""
        member = caller.member
        with self._lock:
            now = self._now()
            throttle = self._advanced(member, now)
            if throttle.arrive(now, omts):
                self._last_passed[member] = caller.code, correlation_id
                refusal = self._queue(job)
            else:
                refusal = _restricted(member, throttle, now)
            self._store_changes(member, throttle)
            return Verdict(throttle.status.name, throttle.headroom, refusal)

    def admit_by_hand(self, caller: Caller, job: Job) -> Verdict:
        """Entry on the trading screen is exempt from the rules, under a ceiling that no hand reaches."""
        with self._lock:
            now = self._now()
            if now // SECOND != self._by_hand_second:
                self._by_hand_second, self._by_hand = now // SECOND, Counter()
            self._by_hand[caller.code] += 1
            if self._by_hand[caller.code] > MAX_BY_HAND_PER_SECOND:
                refusal: Refusal | None = refusals.TOO_FAST_BY_HAND(limit=MAX_BY_HAND_PER_SECOND)
            else:
                refusal = self._queue(job)
            throttle = self._advanced(caller.member, now)
            return Verdict(throttle.status.name, throttle.headroom, refusal)

    def standing(self, member: str) -> Verdict:
        with self._lock:
            throttle = self._advanced(member, self._now())
            return Verdict(throttle.status.name, throttle.headroom)

    def status(self, member: str) -> ThrottlingStatus:
        with self._lock:
            throttle = self._advanced(member, self._now())
            rules = {
                name: RuleStatus(
                    **asdict(meter.rule), status=meter.status.name, load=meter.load, until=_instant(meter.until)
                )
                for name, meter in throttle.meters.items()
            }
            return ThrottlingStatus(member, throttle.status.name, throttle.headroom, **rules)

    def tick(self) -> None:
        """Find the status changes that come with time alone."""
        with self._lock:
            now = self._now()
            for member, throttle in self._throttles.items():
                if throttle.status:
                    self._advanced(member, now)

    def _now(self) -> int:
        """Read the clock, and take up changed rules as of that instant."""
        now = to_ms(self._journal.clock.now())
        rulebook = self._journal.references[Rulebook]
        if rulebook is not self._rulebook:
            self._rulebook = rulebook
            for member, throttle in self._throttles.items():
                throttle.set_rules(now, rulebook.of(member))
                self._store_changes(member, throttle)
        return now

    def _advanced(self, member: str, now: int) -> Throttle:
        throttle = self._throttles.get(member)
        if throttle is None:
            throttle = self._throttles[member] = Throttle()
            throttle.set_rules(now, self._rulebook.of(member))
        throttle.advance(now)
        self._store_changes(member, throttle)
        return throttle

    def _queue(self, job: Job) -> Refusal | None:
        try:
            self._sequencer.submit(job)
        except Refusal as refusal:
            return refusal
        return None

    def _store_changes(self, member: str, throttle: Throttle) -> None:
        while throttle.changes:
            change = throttle.changes.pop(0)
            user, correlation_id = self._last_passed.get(member, (None, None))
            rules = {name: RuleChange(status.name, _instant(until)) for name, (status, until) in change.rules.items()}
            event = ThrottlingEvent(
                member, from_ms(change.at), change.status.name, _instant(change.until), user, correlation_id, **rules
            )
            self._sequencer.submit(_StoreChange(event))


def _instant(ms: int | None) -> datetime | None:
    return None if ms is None else from_ms(ms)


def _restricted(member: str, throttle: Throttle, now: int) -> Refusal:
    assert throttle.decisive
    name, meter = throttle.decisive
    assert meter.until is not None
    rule, until = meter.rule, instant_text(from_ms(meter.until))
    refusal = refusals.THROTTLED(
        member=member, rule=name, load=meter.load, window=rule.window, l1=rule.l1, l2=rule.l2, until=until
    )
    refusal.retry_after = -((now - meter.until) // SECOND)
    return refusal
