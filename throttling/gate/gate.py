"""The gate in front of the order queue. It decides without the database, so a refusal costs no query.

In one process it decides at once. With Redis a thread takes all that is waiting, and judges it in one round trip.
"""

import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import TypeAlias

from base.clock import from_ms, instant_text
from base.errors import UNAVAILABLE, Refusal
from journal.job import Job
from journal.journal import PATIENCE_SECONDS, Journal
from journal.memory import References
from journal.sequencer import MAX_WAITING, Sequencer
from journal.turn import Turn
from members.refusals import USER_SUSPENDED
from throttling import refusals
from throttling.gate import jobs, load_log
from throttling.gate.load_log import LoadLog
from throttling.gate.member_states import MemberStates
from throttling.gate.pacing import Pacer, Stalls
from throttling.rule import SECOND, Status
from throttling.rulebook import Rulebook
from throttling.schemas import ThrottlingStatus, show_status
from throttling.state import MAX_EXEMPT_PER_SECOND, Decision, Occurrence, ThrottleState

MAX_STANDSTILL_MS = 2 * SECOND
"""If the clock steps back further, the counts move too. Otherwise no load would leave a window until it caught up."""

_FREE = Status.NO_RESTRICTION.name


class Message(Job):
    """The gate notes the member's throttling status on each order message, and then queues it or refuses it."""

    user: str
    correlation_id: str | None = None
    is_exempt = False
    fault: Refusal | None = None
    """A message with a fault is counted, but is refused whatever the gate decides."""
    can_suspend = True

    arrived_at = 0
    throttle_status = ""
    headroom: int | None = None

    @property
    def is_paced(self) -> bool:
        return bool(self.member) and not self.withdraws


@dataclass(slots=True)
class _FastPath:
    """This is the gate's fast path for the rest of a second in which a member is below L1.

    No bucket ends within a second, so a message within the headroom can change no status. The gate only adds such
    messages up, and counts them as one in the member's state when it next needs that state.
    """

    since: int
    until: int
    references: References
    headroom: int | None
    omts: int = 0
    last: Message | None = None


Step: TypeAlias = tuple[Message, Decision, Refusal | None] | Occurrence


class Gate:
    def __init__(
        self, journal: Journal, sequencer: Sequencer, *, suspend: Callable[[Turn, str], None], redis_url: str = ""
    ) -> None:
        self.pacer, self.stalls = Pacer(), Stalls()
        self._journal, self._sequencer, self._suspend = journal, sequencer, suspend
        self._clock = journal.clock
        self._states = MemberStates(redis_url, tell=lambda kind: sequencer.submit(jobs.TellOperators(kind)))
        # This lock is held from counting a message until it and its status change are queued, to keep them in order.
        self._lock = threading.Lock()
        self._rulebook, self._version = Rulebook({}), -1
        self._logs: dict[str, LoadLog] = defaultdict(LoadLog)
        self._fast_paths: dict[str, _FastPath] = {}
        self._passed_at: dict[str, int] = {}
        self._latest = 0
        """This is the highest reading so far of this process's clock."""
        self._being_suspended: set[str] = set()

        self._arrived = threading.Condition(threading.Lock())
        self._waiting: list[Message] = []
        self._following: list[Job] = []
        self._waiting_of: Counter[str] = Counter()
        self._thread: threading.Thread | None = None

    @property
    def is_healthy(self) -> bool:
        return self._thread is None or self._thread.is_alive()

    def admit(self, message: Message) -> None:
        references, omts = self._journal.references, message.omts
        if omts and self._fast_paths and not message.is_exempt and not message.fault:
            with self._lock:
                fast = self._fast_paths.get(message.member)
                if fast and fast.references is references and fast.since <= self._clock.now_ms() < fast.until:
                    left = fast.headroom if fast.headroom is None else fast.headroom - omts
                    if left is None or left >= 0:
                        message.throttle_status, message.headroom = _FREE, left
                        fast.headroom, fast.omts, fast.last = left, fast.omts + omts, message
                        self.queue(message)
                        return
        threshold, message.arrived_at = references[Rulebook].suspension_threshold, self._clock.now_ms()
        if threshold and not message.is_exempt and self._clock.speed and self.stalls.excuses(message.user, threshold):
            message.can_suspend = False
        if not self._states.is_shared:
            with self._lock:
                self._admit_alone(message, references)
        elif not self._hand_over(message):
            with self._lock:
                self._settle({message.member: [message]})

    def queue_behind(self, job: Job) -> None:
        """Queue a job that is not an order message behind every message so far, even those still to be judged."""
        with self._arrived:
            if self._thread:
                self._following.append(job)
                self._arrived.notify()
                return
        self.queue(job)

    def has_room(self, member: str) -> bool:
        """Say whether the queue would take another message, behind those that the gate is still to judge."""
        return self._sequencer.has_room(member, behind=self._waiting_of[member])

    def status(self, member: str) -> ThrottlingStatus:
        """Answer a member's inquiry about its throttling status."""
        return self._statuses([member], is_live=False)[member]

    def loads(self, members: Iterable[str]) -> dict[str, ThrottlingStatus]:
        """Give members' statuses with their present loads, which an inquiry does not show under a restriction."""
        return self._statuses(list(members), is_live=True)

    def buckets(self, member: str) -> dict[str, list[tuple[int, int]]]:
        """Give, for each rule, the start and the OMTs of every bucket in its window that holds any."""
        with self._lock:
            self._settle({member: ()})
            return {name: meter.buckets for name, meter in self._states.own[member].throttle.meters.items()}

    def recent_load(self, member: str) -> list[tuple[int, int]]:
        """Give the start and the OMTs of each second in the last hour that had any."""
        with self._lock:
            last = self._now() // SECOND
            self._end_fast_path(member)
            counts = self._states.shared_load(member, last)
            if counts is None:
                counts = self._logs[member].counts() if member in self._logs else {}
        return sorted((at * SECOND, omts) for at, omts in counts.items() if last - load_log.SECONDS < at <= last)

    def tick(self) -> None:
        """Find the status changes that come with time alone, and learn of those that other processes found."""
        with self._lock:
            self._now()
            self._settle(dict.fromkeys(sorted(self._states.watched()), ()))

    def next_check(self) -> datetime | None:
        """Give the first instant at which time alone can change a member's status."""
        with self._lock:
            checks = [at for state in self._states.own.values() if (at := state.throttle.next_check) is not None]
        return from_ms(min(checks)) if checks else None

    def starts_from_zero(self) -> bool:
        """Say whether this process starts with no earlier counts. Ask once, before its first message."""
        with self._lock:
            self._now()
            return self._states.are_new()

    def forget(self, refusal: Refusal) -> None:
        """Count from zero, and refuse all that has been counted but is still queued. This is not for use with Redis."""
        with self._lock:
            self._sequencer.discard(refusal)
            for kept in (self._states.own, self._logs, self._fast_paths, self._passed_at):
                kept.clear()
            self.pacer, self._rulebook, self._version, self._latest = Pacer(), Rulebook({}), -1, 0

    def start(self) -> None:
        if self._states.is_shared:
            self._thread = threading.Thread(target=self._run, name="gate", daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Judge the messages that are waiting, and then stop the thread."""
        with self._arrived:
            thread, self._thread = self._thread, None
            self._arrived.notify()
        if thread:
            thread.join()
        self._states.close()

    def _statuses(self, members: list[str], *, is_live: bool) -> dict[str, ThrottlingStatus]:
        with self._lock:
            self._settle(dict.fromkeys(members, ()))
            own, is_off = self._states.own, self._rulebook.pass_through
            return {m: show_status(m, own[m].throttle, is_live=is_live, pass_through=is_off) for m in members}

    def _admit_alone(self, message: Message, references: References) -> None:
        now, member, rulebook = self._now(), message.member, references[Rulebook]
        self._end_fast_path(member)
        state = self._states.own[member]
        self._apply(member, now, self._judge(member, state, now, (message,)))
        if not (state.throttle.status or rulebook.pass_through or rulebook.suspension_threshold):
            since, headroom = state.throttle.now, state.throttle.headroom
            self._fast_paths[member] = _FastPath(since, since - since % SECOND + SECOND, references, headroom)

    def _end_fast_path(self, member: str) -> None:
        fast = self._fast_paths.pop(member, None)
        if fast and fast.last:
            self._states.own[member].arrive(fast.since, fast.last.user, fast.omts, fast.last.correlation_id)
            self._logs[member].add(fast.since // SECOND, fast.omts)

    def _hand_over(self, message: Message) -> bool:
        """Leave a message to the gate's thread. Give false if no thread runs."""
        with self._arrived:
            if self._thread is None:
                return False
            has_room = len(self._waiting) < MAX_WAITING
            if has_room:
                self._waiting.append(message)
                self._waiting_of[message.member] += 1
                self._arrived.notify()
        if not has_room:
            _turn_away(message, UNAVAILABLE(cause="too many commands are waiting"))
        return True

    def _run(self) -> None:
        while True:
            with self._arrived:
                self._arrived.wait_for(lambda: self._waiting or self._following or self._thread is None)
                batch, following, self._waiting, self._following = self._waiting, self._following, [], []
            if not batch and not following:
                return
            by_member: dict[str, list[Message]] = defaultdict(list)
            for message in batch:
                by_member[message.member].append(message)
            with self._lock:
                self._settle(by_member)
            for job in following:
                self.queue(job)
            with self._arrived:
                self._waiting_of.subtract(message.member for message in batch)

    def _now(self) -> int:
        """Read the clock, and take up changed rules as of that instant."""
        references = self._journal.references
        if references.version != self._version:
            old, new, self._version = self._rulebook, references[Rulebook], references.version
            self._rulebook, self._states.epoch = new, new.epoch
            if old.epoch and new != old:
                # Through Redis, a changed rule then holds at once for processes that have not yet heard of it.
                changed = (member for member in old.by_member | new.by_member if old.of(member) != new.of(member))
                self._settle(dict.fromkeys([*self._states.own, *changed], ()))
        now = self._clock.now_ms()
        self._latest = max(self._latest, now)
        return now

    def _settle(self, messages: Mapping[str, Sequence[Message]]) -> None:
        """Bring members' states up to now and judge their messages, against what all processes have counted."""
        now = self._now()
        for member in messages:
            self._end_fast_path(member)

        def judge(member: str, state: ThrottleState) -> tuple[list[Step], int]:
            state.throttle.advance(now)
            return self._judge(member, state, now, messages[member]), sum(map(self._load_of, messages[member]))

        for member, foreign, steps in self._states.update(messages, now, judge):
            is_active = now - self._passed_at.get(member, 0) <= PATIENCE_SECONDS * SECOND
            for occurrence in foreign:
                self._sequencer.submit(jobs.StoreChange(member, occurrence, covers_commands=is_active))
            self._apply(member, now, steps)

    def _load_of(self, message: Message) -> int:
        return 0 if message.is_exempt or self._rulebook.pass_through else message.omts

    def _judge(self, member: str, state: ThrottleState, now: int, messages: Sequence[Message]) -> list[Step]:
        """Decide on messages. This changes only `state`, because it is repeated if another process was quicker."""
        rulebook, throttle, steps = self._rulebook, state.throttle, list[Step]()
        threshold = rulebook.suspension_threshold
        # This process's own clock must have stepped back. It is not enough that another's is ahead.
        if min(self._latest, throttle.now) > now + MAX_STANDSTILL_MS:
            throttle.move_back(now)
        if state.rules_version < self._version:  # A process that is behind must not put older rules back.
            rules = {} if rulebook.pass_through else rulebook.of(member)
            state.take_rules(now, rules, version=self._version, round_=rulebook.round)
        for message in messages:
            throttle.advance(now)
            if throttle.changes:
                steps += state.take_changes()
            refusal = None
            if rulebook.pass_through:
                decision = Decision.PASS
            elif message.is_exempt:
                decision = state.arrive_exempt(message.arrived_at, message.user, message.omts)
            elif threshold and message.can_suspend and state.reaches(threshold, message.arrived_at, message.user):
                throttle.arrive(now, message.omts)
                decision = Decision.SUSPEND
            else:
                decision = state.arrive(now, message.user, message.omts, message.correlation_id)
            if decision is not Decision.PASS and (decision is Decision.SUSPEND or not message.fault):
                refusal = self._refusal(decision, message, state, now)
            message.throttle_status, message.headroom = throttle.status.name, throttle.headroom
            steps.append((message, decision, refusal))
        if throttle.changes:
            steps += state.take_changes()
        return steps

    def _refusal(self, decision: Decision, message: Message, state: ThrottleState, now: int) -> Refusal:
        if decision is Decision.SUSPEND:
            return refusals.PROTECTIVELY_SUSPENDED(user=message.user, threshold=self._rulebook.suspension_threshold)
        if decision is Decision.TOO_FAST:
            refusal = refusals.TOO_FAST_EXEMPT(limit=MAX_EXEMPT_PER_SECOND)
            refusal.retry_after = 1
            return refusal
        assert state.throttle.decisive
        name, meter = state.throttle.decisive
        assert meter.until is not None
        figures = {"load": meter.load, "window": meter.rule.window, "l1": meter.rule.l1, "l2": meter.rule.l2}
        refusal = refusals.THROTTLED(member=message.member, rule=name, until=_text_of(meter.until), **figures)  # type: ignore[arg-type]
        refusal.retry_after = -((now - meter.until) // SECOND)
        return refusal

    def _apply(self, member: str, now: int, steps: list[Step]) -> None:
        for step in steps:
            if isinstance(step, Occurrence):
                self._sequencer.submit(jobs.StoreChange(member, step, covers_commands=True))
                continue
            message, decision, refusal = step
            if omts := self._load_of(message):
                self._logs[member].add(now // SECOND, omts)
            if decision is not Decision.PASS or message.fault:
                self._follow_up(message, decision)
            elif self._being_suspended and message.user in self._being_suspended:
                refusal = USER_SUSPENDED(user=message.user)
            if refusal := refusal or message.fault:
                message.finish(refusal)
            else:
                self._passed_at[member] = now
                self.queue(message)

    def queue(self, message: Job) -> None:
        """Pass a message to the sequencer without judging it."""
        if message.lane and message.lane.is_closed:
            message.finish(UNAVAILABLE(cause="an earlier command on this connection did not get through"))
            return
        try:
            self._sequencer.submit(message)
        except Refusal as full:
            _turn_away(message, full)

    def _follow_up(self, message: Message, decision: Decision) -> None:
        user, threshold = message.user, self._rulebook.suspension_threshold
        self.pacer.note_refusal(message.member, threshold=threshold)
        if threshold and decision is Decision.SUSPEND and user not in self._being_suspended:
            self._being_suspended.add(user)
            self._sequencer.submit(
                jobs.Suspend(user, threshold, self._suspend, lambda: self._being_suspended.discard(user))
            )


def _turn_away(message: Job, refusal: Refusal) -> None:
    if message.lane:
        message.lane.is_closed = True
    message.finish(refusal.with_traceback(None))


@lru_cache(maxsize=256)
def _text_of(ms: int) -> str:
    return instant_text(from_ms(ms))
