"""Keeps one party from taking all of a process's time with work that is slow by nature."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from base.errors import Reason

BUSY = Reason(
    90004, "busy", 429, "An upload, a preview or a simulation of {party} is still running. Try again when it is done."
)

_lock = threading.Lock()
_busy: set[str] = set()


@contextmanager
def one_at_a_time(*, member: str, user: str) -> Iterator[None]:
    """Refuse rather than wait, as waiting would hold a thread. A user of no member stands for itself."""
    party = f"member {member}" if member else f"user {user}"
    with _lock:
        if party in _busy:
            refusal = BUSY(party=party)
            refusal.retry_after = 1
            raise refusal
        _busy.add(party)
    try:
        yield
    finally:
        with _lock:
            _busy.remove(party)
