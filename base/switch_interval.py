"""Keeps orders quick beside threads that compute.

An order gives up the interpreter's lock dozens of times, at each statement and each wake-up. Beside a thread that
computes, it waits a whole switch interval each time to get the lock back. The interval is short only while such a
thread may be running, because under a flood of orders a short one would only add switches.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

SHORT_SECONDS = 0.000_2

_usual_seconds = sys.getswitchinterval()
_lock = threading.Lock()
_blocks = 0


@contextmanager
def shortened() -> Iterator[None]:
    _count(1)
    try:
        yield
    finally:
        _count(-1)


def _count(change: int) -> None:
    global _blocks
    with _lock:
        _blocks += change
        sys.setswitchinterval(SHORT_SECONDS if _blocks else _usual_seconds)
