"""What waits in the sequencer's queue."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from journal.turn import Turn


@dataclass
class Lane:
    """Jobs that were sent in an order that matters. Once one is lost, none after it runs."""

    is_broken: bool = False
    is_closed: bool = False
    """A job of this lane found the queue full. The jobs before it still run."""


class Job:
    """Work for a shared turn. It changes memory and the turn, and leaves the writing to them."""

    member = ""
    lane: Lane | None = None
    must_run = False
    """Such a job passes the queue's bounds, never expires, and is tried until it is stored."""
    omts = 1
    """The number of orders that the job carries, as the throttler counts them."""
    withdraws = False
    """A job that takes orders out never waits, and no earlier job of its member may run after it."""
    queued_at = deadline = 0.0
    request_id = ""

    @property
    def is_paced(self) -> bool:
        """A paced job waits while its member has caused more than its share of work."""
        return False

    def announce(self, turn: Turn) -> None:
        """Called for all of a turn's jobs before any runs, so that they can share a query."""

    def run(self, turn: Turn) -> object:
        raise NotImplementedError

    def finish(self, outcome: object) -> None:
        """Receive the result of `run` after the commit, or a refusal. Called in another thread."""


class Unfinished(NamedTuple):
    """The outcome of a job whose work goes on in later turns. The job is answered once `is_done` says so."""

    outcome: object
    is_done: Callable[[Turn], bool]


class Completion(Job):
    """This job keeps turns coming until an unfinished job's work is done, and then answers that job."""

    must_run = True

    def __init__(self, job: Job, unfinished: Unfinished) -> None:
        self.member, self._job, self._unfinished = job.member, job, unfinished

    def run(self, turn: Turn) -> object:
        return self._unfinished.outcome if self._unfinished.is_done(turn) else self._unfinished

    def finish(self, outcome: object) -> None:
        self._job.finish(outcome)

    @classmethod
    def of(cls, job: Job, unfinished: Unfinished) -> "Completion":
        return job if isinstance(job, cls) else cls(job, unfinished)
