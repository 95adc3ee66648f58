"""A member waits in proportion to the work that it has caused, so that it cannot take the turns from the others.

The throttler counts messages, but one message can touch thousands of orders. Waits go by real time. They are kept
among the head's counters, so that they hold in every process.
"""

import math
import time
from collections.abc import Iterable

from base.clock import real_seconds
from base.errors import MUST_WAIT
from journal.job import Job
from journal.journal import PATIENCE_SECONDS
from journal.turn import Turn

FREE_WORK_PER_OMT = 10
FREE_WORK = 5_000
"""A member may cause this much work at once with no wait, beyond what is free with each of its messages."""
WORK_PER_SECOND = 2_500
MAX_WAIT_SECONDS = 60
MAX_HELD_PER_MEMBER = 400
"""This is below a socket's bound on unanswered commands, so a deletion behind the held commands is still read."""

_WAITS_UNTIL = "waits_until:"
"""With a member's code, this names the counter that says when its wait ends, in milliseconds since 1970.

An end in the recent past means that the member has used up a part of its free work.
"""
_WITHDREW_AT = "withdrew_at:"
"""This counter says when the last withdrawal during a member's wait was sent, in microseconds since 1970."""


def charge(turn: Turn, job: Job, work: int) -> None:
    """Add a job's work to the waits. Members pay for what they had set up, and the sender for the rest."""
    for member, own in turn.work_of.items():
        if member != job.member:
            work -= own
            _add(turn, member, own - FREE_WORK_PER_OMT)
    if job.member:
        _add(turn, job.member, work - FREE_WORK_PER_OMT * job.omts)


def _add(turn: Turn, member: str, work: int) -> None:
    if work <= 0:
        return
    now, free, counters = real_seconds(), FREE_WORK / WORK_PER_SECOND, turn.head.counters
    waits = {name: _seconds_until(turn, name, now) for name in counters if name.startswith(_WAITS_UNTIL)}
    for name in (name for name, seconds in waits.items() if seconds < -free):
        turn.set_counter(name, None)
        turn.set_counter(_WITHDREW_AT + name.removeprefix(_WAITS_UNTIL), None)
    seconds = max(waits.get(_WAITS_UNTIL + member, -free), -free) + work / WORK_PER_SECOND
    turn.set_counter(_WAITS_UNTIL + member, int((now + min(seconds, MAX_WAIT_SECONDS)) * 1_000))


def note_withdrawal(turn: Turn, member: str, sent_at: float | None = None) -> None:
    """Have every process refuse the member's held commands that were sent before `sent_at`, or before now."""
    if seconds_left(turn, member):
        counter, microseconds = _WITHDREW_AT + member, int((sent_at or real_seconds()) * 1_000_000)
        turn.set_counter(counter, max(microseconds, turn.head.counters.get(counter, 0)))


def is_overtaken(turn: Turn, job: Job) -> bool:
    """Say whether a job that was held was sent before a withdrawal that an operator or another process ran."""
    return bool(job.was_held and turn.head.counters.get(_WITHDREW_AT + job.member, 0) > job.sent_at * 1_000_000)


def seconds_left(turn: Turn, member: str) -> float:
    counter = _WAITS_UNTIL + member
    return max(0.0, _seconds_until(turn, counter, real_seconds())) if counter in turn.head.counters else 0.0


def _seconds_until(turn: Turn, counter: str, now: float) -> float:
    """A wait that is longer than any that is charged comes from a clock that was set back, and is over."""
    seconds: float = turn.head.counters[counter] / 1_000 - now
    return seconds if seconds <= 2 * MAX_WAIT_SECONDS else -math.inf


class HeldJobs:
    """This holds a process's jobs until their members' waits are over. Its callers hold the queue's lock."""

    def __init__(self) -> None:
        self.by_member: dict[str, list[Job]] = {}
        self._release_at: dict[str, float] = {}

    def hold(self, job: Job, seconds: float) -> None:
        """Keep a job behind its member's others. A job that would wait too long is refused rather than traded late."""
        release_at = self._release_at.get(job.member) or time.monotonic() + seconds
        if release_at > job.queued_at + PATIENCE_SECONDS:
            refuse([job], release_at)
            return
        self._release_at[job.member] = release_at
        held = self.by_member.setdefault(job.member, [])
        held.append(job)
        if len(held) > MAX_HELD_PER_MEMBER:
            self.refuse(job.member)

    def make_way_for(self, job: Job) -> None:
        """Refuse a member's held jobs if this job, which does not wait, must not run before them."""
        if job.withdraws or (job.lane and any(held.lane is job.lane for held in self.by_member.get(job.member, ()))):
            self.refuse(job.member)

    def refuse(self, member: str) -> None:
        if member in self.by_member:
            refuse(self.by_member.pop(member), self._release_at.pop(member))

    def release(self) -> list[Job]:
        """Give the jobs whose wait is over. Their deadlines start again, because missing one closes a socket."""
        now, released = time.monotonic(), []
        for member in [member for member, at in self._release_at.items() if at <= now]:
            del self._release_at[member]
            released += self.by_member.pop(member)
        for job in released:
            job.deadline, job.was_held = now + PATIENCE_SECONDS, True
        return released

    @property
    def seconds_to_release(self) -> float | None:
        return max(0.0, min(self._release_at.values()) - time.monotonic()) if self._release_at else None


def refuse(jobs: Iterable[Job], release_at: float = 0.0) -> None:
    seconds = max(1, math.ceil(release_at - time.monotonic()))
    for job in jobs:
        refusal = MUST_WAIT(seconds=seconds)
        refusal.retry_after = seconds
        job.finish(refusal)
