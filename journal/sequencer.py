"""The bounded queue in front of the journal, and group commit: one turn for all that is waiting."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from itertools import chain
from typing import TypeAlias

from django.db import Error as DatabaseError
from django.db import connection

from base.clock import real_seconds
from base.errors import INTERNAL_ERROR, UNAVAILABLE, Refusal
from journal import waits
from journal.job import Continuation, Job, Unfinished
from journal.journal import Journal
from journal.turn import MAX_WORK, Reported, Turn

logger = logging.getLogger(__name__)

MAX_WAITING = 10_000
MAX_WAITING_PER_MEMBER = 2_000
MAX_PER_TURN = 500
HEAVY_WORK = MAX_WORK // 10
PAUSE_AFTER_FAILURE_SECONDS = 0.2
HOLD_ANSWERS_SECONDS = 0.25
LAST_PATIENCE_SECONDS = 2
LAST_POSTPONEMENT_SECONDS = 1
"""A job is not postponed again once it is this close to its deadline."""

Steps: TypeAlias = Callable[[Turn], Iterable[object]]


def _one_step(turn: Turn) -> Iterable[object]:
    return (None,)


class Sequencer:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self.is_damaged: Callable[[], bool] = lambda: False
        """A damaged database may lose what it stores, so members can then only take their orders out."""
        self._changed = threading.Condition(threading.Lock())
        self._turning = threading.Lock()
        """This is held from taking a turn's jobs until their next parts are queued, so that nothing overtakes those."""
        self._waiting: deque[Job] = deque()
        self._waiting_of: Counter[str] = Counter()
        self._thread: threading.Thread | None = None
        self._is_stopping = False
        self._committed: list[tuple[Job, object]] = []
        """These jobs are committed, but their callers have not been answered yet. Each has its outcome."""
        self._held = waits.HeldJobs()
        self._heavy: set[str] = set()
        """These members' jobs filled the last turn, or had to wait in it."""
        self._answer_by = 0.0

    @property
    def is_running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    @property
    def depth(self) -> int:
        return len(self._waiting)

    @property
    def is_idle(self) -> bool:
        """Say whether no job is waiting or in a turn, except for those that are held."""
        return not self._waiting and not self._turning.locked()

    def has_room(self, member: str, *, behind: int = 0) -> bool:
        """Operators belong to no member, and keep their share of the queue when the members have filled it."""
        is_full = bool(member) and len(self._waiting) + behind >= MAX_WAITING
        return not is_full and self._waiting_of[member] + behind < MAX_WAITING_PER_MEMBER

    def submit(self, job: Job) -> None:
        if self.is_damaged() and job.is_paced:  # This closes no lane, so that the deletions behind it still run.
            job.finish(UNAVAILABLE(cause="the database is damaged"))
            return
        with self._changed:
            if self._is_stopping and not job.must_run:
                raise UNAVAILABLE(cause="the exchange is shutting down")
            if not (job.must_run or self.has_room(job.member)):
                raise UNAVAILABLE(cause="the queue of orders is full")
            job.queued_at, job.sent_at = time.monotonic(), real_seconds()
            job.deadline = job.queued_at + self._journal.patience_seconds
            self._waiting.append(job)
            self._waiting_of[job.member] += 1
            self._changed.notify()

    def submit_behind(self, job: Job, *, older_than: float) -> None:
        """Queue a job behind its member's last job that has waited `older_than` seconds. Drop it if none has."""
        latest = time.monotonic() - older_than
        with self._changed:
            self._held.make_way_for(job)
            places = [n for n, old in enumerate(self._waiting) if old.member == job.member and old.queued_at <= latest]
            if places:
                last = self._waiting[places[-1]]
                job.queued_at, job.sent_at, job.deadline = last.queued_at, last.sent_at, last.deadline
                self._waiting.insert(places[-1] + 1, job)
                self._waiting_of[job.member] += 1

    def start(self) -> None:
        self._thread = threading.Thread(target=self._serve, name="sequencer", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Finish what is queued, and take no more."""
        with self._changed:
            self._is_stopping = True
            self._changed.notify()
        if self._thread:
            self._thread.join()

    def drain(self) -> None:
        """Run what is waiting in the caller's thread. A process or a test that serves nothing calls this."""
        while self._has_work() and self._run_turn():
            pass

    def run_steps(self, steps: Steps = _one_step) -> bool:
        """Take one turn in the caller's thread, and say whether it was committed.

        Whenever `steps` yields, the waiting jobs run. It is not resumed once any of them has to go on in a later turn.
        """
        with self._turning:
            return self._commit(steps)

    def paused(self) -> AbstractContextManager[object]:
        """Let the running turn end, and leave all jobs waiting during the block."""
        return self._turning

    def discard(self, refusal: Refusal) -> None:
        """Refuse every job, even those that must run, because the history that they were meant for has ended."""
        self._answer()
        with self._changed:
            jobs = [*chain(*self._held.by_member.values()), *self._waiting]
            self._waiting, self._waiting_of, self._held, self._heavy = deque(), Counter(), waits.HeldJobs(), set()
            for job in jobs:
                if job.lane:
                    job.lane.is_broken = True
                job.finish(refusal)

    def wait(self, answered: threading.Event) -> None:
        """Wait for a job's answer outside the event loop. If the sequencer has no thread, run the job here."""
        while not (self.is_running or answered.is_set()):
            self.drain()
            answered.wait(self._held.seconds_to_release or 0)
        answered.wait()

    def expire(self) -> None:
        """Refuse the jobs that have waited too long, and send overdue answers. This works while a turn is stuck."""
        now = time.monotonic()
        if now > self._answer_by:
            self._answer()
        with self._changed:
            if late := [job for job in self._waiting if job.deadline < now and not job.must_run]:
                self._waiting = deque(job for job in self._waiting if job.deadline >= now or job.must_run)
                self._waiting_of.subtract(job.member for job in late)
                cause = f"it waited for more than {self._journal.patience_seconds} seconds"
                self._give_up(late, UNAVAILABLE(cause=cause))

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._is_stopping, self._held.seconds_to_release)
            if not self._has_work():
                if self._is_stopping:
                    break
            elif not self._run_turn():
                if self._is_stopping and all(job.must_run for job in list(self._waiting)):
                    break
                time.sleep(PAUSE_AFTER_FAILURE_SECONDS)
        with self._changed:
            for member in list(self._held.by_member):
                self._held.refuse(member)
        self._answer()
        connection.close()

    def _has_work(self) -> bool:
        with self._changed:
            self._put_back(self._held.release())
            return bool(self._waiting)

    def _run_turn(self) -> bool:
        with self._turning:
            return not self._waiting or self._commit(_one_step)

    def _commit(self, steps: Steps) -> bool:
        batches: list[list[Job]] = []
        outcomes: list[object] = []
        try:
            with self._journal.turn() as turn:
                for _ in steps(turn):
                    # The jobs are taken only now, so that all that arrived during the wait share this commit.
                    batches.append(jobs := self._take())
                    for job in jobs:
                        job.announce(turn)
                    outcomes += self._run_jobs(turn, jobs)
                    if self._heavy or turn.is_full:
                        break
                self._answer()
        except Exception as error:
            self._answer()
            if not isinstance(error, Refusal):
                logger.exception("A turn failed")
            refusal = error if isinstance(error, Refusal) else UNAVAILABLE(cause="its turn failed")
            jobs = list(chain(*batches)) if batches else self._take()
            with self._changed:
                self._give_up(jobs, refusal)
            return False
        with self._changed:
            self._answer_by = time.monotonic() + HOLD_ANSWERS_SECONDS
            self._note_committed(list(chain(*batches)), outcomes)
        # Answers bring the event loop its next work. While a whole turn is waiting, they go out as that turn starts to
        # write: the database needs no interpreter's lock, so the two then use a core each.
        if self.depth < MAX_PER_TURN:
            self._answer()
        return True

    def _note_committed(self, jobs: list[Job], outcomes: list[object]) -> None:
        """Keep each outcome to be answered, or queue its job's next part. The caller holds the queue's lock."""
        for job, outcome in zip(jobs, outcomes, strict=True):
            if isinstance(outcome, Unfinished):
                self._continue(job, outcome)
            else:
                self._committed.append((job, outcome))

    def _continue(self, job: Job, unfinished: Unfinished) -> None:
        """Put a job's next part ahead of its member's other jobs, unless those are about to time out.

        A time-out would close their socket. So the paced ones are refused, and the others overtake the next part.
        Work that a withdrawal must not overtake is stopped.
        """
        own = [other for other in self._waiting if other.member == job.member]
        soon = time.monotonic() + LAST_PATIENCE_SECONDS
        late = own[: max((n + 1 for n, other in enumerate(own) if other.deadline < soon), default=0)]
        if unfinished.stop and any(other.withdraws for other in late):
            unfinished, late = Unfinished(unfinished.stop), []
        for other in late:
            self._waiting.remove(other)
        self._waiting_of[job.member] -= len(late)
        waits.refuse(other for other in late if other.is_paced)
        self._put_back([*(other for other in late if not other.is_paced), Continuation(job, unfinished)])

    def _answer(self) -> None:
        with self._changed:
            committed, self._committed = self._committed, []
        for job, outcome in committed:
            job.finish(outcome)

    def _run_jobs(self, turn: Turn, jobs: list[Job]) -> list[object]:
        """Run jobs until they have done a turn's work, or one is unfinished. Remove the rest from `jobs`."""
        outcomes, heavy, limit, is_over = list[object](), set(), turn.work + MAX_WORK, False
        postponed, postponing = set[Job](), set[str]()
        while len(outcomes) < len(jobs) and not is_over:
            job, before = jobs[len(outcomes)], turn.work
            must_wait = job.member not in postponing and job.must_wait(turn)
            if job.member in postponing or (must_wait and job.deadline > time.monotonic() + LAST_POSTPONEMENT_SECONDS):
                postponed.add(job)
                postponing.add(job.member)
                outcomes.append(None)
                continue
            if must_wait and not job.withdraws:  # A time-out would close its lane to the withdrawals behind it.
                outcomes.append(UNAVAILABLE(cause="the matching that it had to wait for is still going on"))
                continue
            if self._is_held(turn, job):
                del jobs[len(outcomes)]
                continue
            turn.sender, turn.sent_at = job.member, job.sent_at
            turn.work_of.clear()
            outcomes.append(self._attempt(turn, job))
            turn.end_command()
            if self._journal.clock.speed:  # Waits go by real time, on which a stopped sandbox must not depend.
                waits.charge(turn, job, turn.work - before)
            is_unfinished = isinstance(outcomes[-1], Unfinished)
            if is_unfinished or turn.work - before >= HEAVY_WORK:
                heavy.add(job.member)
            is_over = is_unfinished or turn.work >= limit
        if is_over or postponed:
            ran = {job: outcome for job, outcome in zip(jobs, outcomes, strict=False) if job not in postponed}
            with self._changed:
                self._put_back([job for job in jobs if job not in ran])
            jobs[:], outcomes, self._heavy = ran, list(ran.values()), heavy | postponing
        return outcomes

    def _is_held(self, turn: Turn, job: Job) -> bool:
        """Take a paced job aside if its member must wait, or refuse it if a withdrawal has overtaken it."""
        if waits.is_overtaken(turn, job):
            waits.refuse([job])
            return True
        if job.withdraws:
            waits.note_withdrawal(turn, job.member, job.sent_at)
        seconds = waits.seconds_left(turn, job.member) if job.is_paced and self._journal.clock.speed else 0.0
        if not seconds and job.member not in self._held.by_member:
            return False
        with self._changed:
            if job.is_paced:
                self._held.hold(job, seconds)
            else:
                self._held.make_way_for(job)
        return job.is_paced

    def _take(self) -> list[Job]:
        """Take a turn's jobs. After a turn that some members have filled, the others get one to themselves."""
        self.expire()
        with self._changed:
            count, heavy, self._heavy = len(self._waiting), self._heavy, set()
            if heavy:
                self._waiting = deque(sorted(self._waiting, key=lambda job: job.member in heavy))
                count = sum(job.member not in heavy for job in self._waiting) or count
            return [self._pop() for _ in range(min(count, MAX_PER_TURN))]

    def _pop(self) -> Job:
        job = self._waiting.popleft()
        self._waiting_of[job.member] -= 1
        return job

    def _give_up(self, jobs: list[Job], refusal: Refusal) -> None:
        """Refuse jobs that did not get through, but put back those that must run. The caller holds the queue's lock."""
        for job in jobs:
            if job.lane:
                job.lane.is_broken = True
            if not job.must_run:
                job.finish(refusal)
        self._put_back([job for job in jobs if job.must_run])

    def _put_back(self, jobs: list[Job]) -> None:
        self._waiting.extendleft(reversed(jobs))
        self._waiting_of.update(job.member for job in jobs)

    @staticmethod
    def _attempt(turn: Turn, job: Job) -> object:
        """Run one job in a savepoint, so that its refusal or its bug disturbs no other."""
        if job.lane and job.lane.is_broken:
            return UNAVAILABLE(cause="an earlier command on this connection did not get through")
        savepoint = turn.savepoint()
        try:
            return job.run(turn)
        except DatabaseError:
            raise
        except Refusal as refusal:
            turn.undo(savepoint)
            if isinstance(refusal, Reported):
                refusal.report(turn)
            return refusal.with_traceback(None)
        except Exception:
            logger.exception("A command failed", extra={"request_id": job.request_id})
            turn.undo(savepoint)
            return INTERNAL_ERROR(effect="Nothing was changed")
