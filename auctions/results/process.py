"""Runs the solver in a process of its own, which can be stopped at any moment and takes its memory with it."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

import msgspec

from auctions.results.cleared import Cleared, Job, NoResultError

COMMAND = [sys.executable, "-P", "-m", "auctions.results.solver"]
GRACE_SECONDS = 60
"""Past the time limit, for starting, rounding and checking on a busy machine."""
POLL_SECONDS = 0.05
MAX_VIOLATIONS_TOLD = 3


def solve(job: Job, meanwhile: Callable[[], None] = lambda: None) -> Cleared:
    """`meanwhile` is called many times a second, and may raise to stop the solver."""
    paths = filter(None, (str(Path(__file__).resolve().parents[2]), os.environ.get("PYTHONPATH")))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"}
    deadline = time.monotonic() + job.time_limit + GRACE_SECONDS
    with TemporaryFile() as answer:
        # A group of its own keeps Ctrl-C from it, which would count as a failed attempt.
        child = subprocess.Popen(COMMAND, stdin=subprocess.PIPE, stdout=answer, env=environment, process_group=0)
        assert child.stdin
        try:
            with suppress(BrokenPipeError):
                child.stdin.write(msgspec.json.encode(job) + b"\n")
                child.stdin.flush()
            while child.poll() is None:
                if time.monotonic() > deadline:
                    raise NoResultError(f"the solver was stopped {GRACE_SECONDS} s past its time limit", may_retry=True)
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
    if isinstance(found, list):
        told = "; ".join(text.rstrip(".") for text in found[:MAX_VIOLATIONS_TOLD])
        more = f"; and {len(found) - MAX_VIOLATIONS_TOLD} more" * (len(found) > MAX_VIOLATIONS_TOLD)
        raise NoResultError(f"the checker refused the result ({told}{more})", may_retry=False)
    return found
