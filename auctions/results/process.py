"""Runs the solver in a process of its own, which can be stopped at any moment and takes its memory with it."""

import logging
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from tempfile import TemporaryFile

import msgspec

from auctions.results import solver
from auctions.results.cleared import Cleared, Job, NoResultError
from base.background.environment import child_environment

logger = logging.getLogger(__name__)

COMMAND = [sys.executable, "-P", "-m", "auctions.results.solver"]
GRACE_SECONDS = 60
"""Past the time limit, for starting, rounding and checking on a busy machine."""
SANDBOX_PATIENCE = 10
"""A sandbox's solver has no deadline. After this many times the time limit, the run fails and gives no result."""
FEW_POINTS = 100_000
"""A sandbox clears curves with up to this many points in its own process, unless the book has blocks to search."""
POLL_SECONDS = 0.02
MAX_VIOLATIONS_TOLD = 3


def solve(job: Job, meanwhile: Callable[[], None] = lambda: None) -> Cleared:
    """`meanwhile` is called many times a second, and may raise to stop the solver."""
    found = _solve_here(job) if _is_light(job) else _solve_apart(job, meanwhile)
    if isinstance(found, list):
        told = "; ".join(text.rstrip(".") for text in found[:MAX_VIOLATIONS_TOLD])
        more = f"; and {len(found) - MAX_VIOLATIONS_TOLD} more" * (len(found) > MAX_VIOLATIONS_TOLD)
        raise NoResultError(f"the checker refused the result ({told}{more})", may_retry=False)
    return found


def _is_light(job: Job) -> bool:
    points = sum(len(curve) for order in job.book.linear for curve in order.curves.values())
    return job.is_sandbox and not job.book.blocks and points <= FEW_POINTS


def _solve_here(job: Job) -> Cleared | list[str]:
    try:
        return solver.work(job)
    except Exception as error:
        logger.exception("The solver failed")
        raise NoResultError("the solver failed, and the log has the cause", may_retry=False) from error


def _solve_apart(job: Job, meanwhile: Callable[[], None]) -> Cleared | list[str]:
    overtime = GRACE_SECONDS + (job.time_limit * (SANDBOX_PATIENCE - 1) if job.is_sandbox else 0)
    deadline = time.monotonic() + job.time_limit + overtime
    with TemporaryFile() as answer:
        # A group of its own keeps Ctrl-C from it, which would count as a failed attempt.
        child = subprocess.Popen(
            COMMAND, stdin=subprocess.PIPE, stdout=answer, env=child_environment(), process_group=0
        )
        assert child.stdin
        try:
            with suppress(BrokenPipeError):
                child.stdin.write(msgspec.json.encode(job) + b"\n")
                child.stdin.flush()
            while child.poll() is None:
                if time.monotonic() > deadline:
                    cause = f"the solver was stopped {overtime} s past its time limit"
                    raise NoResultError(cause, may_retry=not job.is_sandbox)
                meanwhile()
                time.sleep(POLL_SECONDS)
        finally:
            child.kill()
            child.wait()
            with suppress(BrokenPipeError):
                child.stdin.close()
        if status := child.returncode:
            how = f"was killed by signal {-status}" if status < 0 else "failed, and the log has the cause"
            raise NoResultError(f"the solver {how}", may_retry=True)
        answer.seek(0)
        found: Cleared | list[str] = msgspec.json.decode(answer.read(), type=Cleared | list[str])
    return found
