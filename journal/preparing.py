"""Changes whose slow part is worked out before their turn, so that trading does not wait for it."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from base.errors import UNAVAILABLE
from base.services import service
from journal.journal import PATIENCE_SECONDS, Journal
from journal.turn import Turn

T = TypeVar("T")

MAX_ATTEMPTS = 5
RUN_SECONDS = 0.001
SHARE_OF_PAUSE = 0.2


class NotPrepared(Exception):
    """An action raises this in its turn to have `prepare` called outside any turn. The turn is undone."""

    def __init__(self, prepare: Callable[[Journal], object]) -> None:
        self.prepare = prepare


def run(journal: Journal, action: Callable[[Turn], T], *, prepared: object = None) -> T:
    """Run an action in a turn, and again whenever it asks for a preparation, whose result is then `turn.prepared`."""
    for _ in range(MAX_ATTEMPTS):
        try:
            with journal.turn() as turn:
                turn.prepared = prepared
                return action(turn)
        except NotPrepared as asked:
            prepare = asked.prepare
        with journal.turn():  # What had fallen due was undone too, and the preparation must see it.
            pass
        prepared = prepare(journal)
    raise UNAVAILABLE(cause="other changes kept overtaking this one")


def giving_way(items: Iterable[T]) -> Iterator[T]:
    """Yield the items of a long loop, and pause whenever a turn is under way. Inside a turn it never pauses.

    A turn gives up the interpreter's lock for every statement, and beside a busy thread it waits each time to get it
    back. After a long pause the loop runs for longer, so that a flood of orders cannot starve it.
    """
    mutex = service(Journal).mutex
    pause_at = math.inf if mutex.is_held_here else time.monotonic() + RUN_SECONDS
    for item in items:
        if (now := time.monotonic()) > pause_at:
            with mutex.held(timeout=PATIENCE_SECONDS):
                resumed = time.monotonic()
            pause_at = resumed + max(RUN_SECONDS, (resumed - now) * SHARE_OF_PAUSE)
        yield item
