"""Keeps one party from taking all of a process's time with work that is slow by nature."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from base.errors import Reason, Refusal

BUSY = Reason(
    90004, "busy", 429, "An upload, a preview or a simulation of {party} is still running. Try again when it is done."
)
TOO_MANY_REQUESTS = Reason(
    90005, "too_many_requests", 429, "Nothing was done, because {party} asks for too much at once: {cause}. Try again."
)
NEEDS_TOO_MUCH = Reason(90006, "file_needs_too_much", 413, "Making this file takes more than {limit}. Ask for less.")

_lock = threading.Lock()
_busy: set[str] = set()


def party_of(*, member: str, user: str) -> str:
    """A member's users count together. A user of no member stands for itself."""
    return f"member {member}" if member else f"user {user}"


def retry_soon(refusal: Refusal) -> Refusal:
    refusal.retry_after = 1
    return refusal


@contextmanager
def one_at_a_time(*, member: str, user: str) -> Iterator[None]:
    """Refuse rather than wait, as waiting would hold a thread."""
    party = party_of(member=member, user=user)
    with _lock:
        if party in _busy:
            raise retry_soon(BUSY(party=party))
        _busy.add(party)
    try:
        yield
    finally:
        with _lock:
            _busy.remove(party)
