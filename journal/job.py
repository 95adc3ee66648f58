"""What waits in the sequencer's queue."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from journal.turn import Turn


@dataclass
class Lane:
    """A lane joins jobs that were sent in an order that matters. Once one is lost, none after it runs."""

    is_broken: bool = False
    is_closed: bool = False
    """A job of this lane found the queue full. The jobs before it still run."""


class Job:
    """A job is work for a shared turn. It changes only memory and the turn, which writes the rows later."""

    member = ""
    lane: Lane | None = None
    must_run = False
    """Such a job passes the queue's bounds, never expires, and is tried until it is stored."""
    omts = 1
    """This is the number of orders that the job carries, as the throttler counts them."""
    withdraws = False
    """A job that takes orders out is never paced, and no earlier job of its member may run after it."""
    was_held = False
    queued_at = deadline = 0.0
    sent_at = 0.0
    """This is when the job was queued, in real seconds since 1970, so that other processes can compare it."""
    request_id = ""

    @property
    def is_paced(self) -> bool:
        """A paced job waits while its member has caused more than its share of work."""
        return False

    def must_wait(self, turn: Turn) -> bool:
        """Say whether work that each turn carries on is in this job's way. Its member's later jobs then wait too.

        Shortly before its deadline, a job that withdraws runs all the same, and any other is refused.
        """
        return False

    def announce(self, turn: Turn) -> None:
        """This is called for all of a turn's jobs before any runs, so that they can share a query."""

    def run(self, turn: Turn) -> object:
        raise NotImplementedError

    def finish(self, outcome: object) -> None:
        """Receive the result of `run` after the commit, or a refusal. Another thread calls this."""


class Unfinished(NamedTuple):
    """This is the outcome of a job that goes on in a later turn, with `go_on` in place of its `run`."""

    go_on: Callable[[Turn], object]
    stop: Callable[[Turn], NoReturn] | None = None
    """This refuses the rest, for work that a withdrawal of its member must not overtake."""


class Continuation(Job):
    """This is the next part of a job. It must run, because the parts before it are committed."""

    must_run = True

    def __init__(self, job: Job, unfinished: Unfinished) -> None:
        self.member, self.queued_at, self.request_id = job.member, job.queued_at, job.request_id
        self.sent_at, self.deadline = job.sent_at, math.inf
        self._job: Job = job._job if isinstance(job, Continuation) else job
        self._go_on = unfinished.go_on

    def run(self, turn: Turn) -> object:
        return self._go_on(turn)

    def finish(self, outcome: object) -> None:
        self._job.finish(outcome)
