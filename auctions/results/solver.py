"""The solver's process. It reads a job as one line, and writes the result or the checker's complaints."""

import os
import sys
import threading

import msgspec

from auctions.results.cleared import Cleared, Job

NICENESS = 10


def work(job: Job) -> Cleared | list[str]:
    # Only now, so that loading the solver has the low priority too.
    from auctions.clearing.checker import violations
    from auctions.clearing.solve import clear
    from auctions.results import aggregates, payments

    outcome = clear(job.book, time_limit=job.time_limit, by_nodes=job.is_sandbox)
    if faults := violations(job.book, outcome):
        return faults
    parts = outcome, payments.executions(job.book, outcome), aggregates.curves(job.book, outcome, job.members)
    return Cleared(*(msgspec.json.encode(part).decode() for part in parts))


def main() -> None:
    line = sys.stdin.buffer.readline()
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # Whatever a library prints goes to the log.
        answer.write(msgspec.json.encode(work(msgspec.json.decode(line, type=Job))))


def _end_with_parent() -> None:
    """The pipe closes however the parent ends."""
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    main()
