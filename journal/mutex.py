import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from base.errors import UNAVAILABLE


class FairMutex:
    """This lock goes to whoever has waited longest.

    With a plain lock the thread that runs a flood of orders takes it again and again, and an
    operator's change never gets in.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._line: deque[int] = deque()

    @property
    def is_held_here(self) -> bool:
        with self._changed:
            return threading.get_ident() in self._line

    @contextmanager
    def held(self, *, timeout: float) -> Iterator[None]:
        me = threading.get_ident()
        with self._changed:
            assert me not in self._line, "a turn cannot start inside another"
            self._line.append(me)
        try:
            with self._changed:
                if not self._changed.wait_for(lambda: self._line[0] == me, timeout):
                    raise UNAVAILABLE(cause="the exchange is too busy")
            yield
        finally:
            with self._changed:
                self._line.remove(me)
                self._changed.notify_all()
