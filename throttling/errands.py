"""Work that a view sends through the gate and the queue, and waits for."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from django.db import transaction

from base.errors import Refusal
from base.services import service
from journal.sequencer import Sequencer
from journal.turn import Turn
from members.directory import Caller
from throttling.gate import Gate, Message

T = TypeVar("T")


class Errand(Message, Generic[T]):
    """After `send` it has the member's throttling status, whether it was refused or not."""

    def __init__(self, caller: Caller) -> None:
        self.caller, self.member, self.user, self.is_exempt = caller, caller.member, caller.code, caller.is_exempt
        self._answered = threading.Event()

    def send(self, work: Callable[[Turn], T] | Refusal, *, omts: int = 1, is_throttled: bool = True) -> T:
        """With a refusal in place of the work, it only counts. An operator is never throttled."""
        is_throttled = is_throttled and bool(self.member)
        if isinstance(work, Refusal):
            if not is_throttled:
                raise work
            self.fault = work
        else:
            self._work = work
        self.omts = omts
        (service(Gate).admit if is_throttled else service(Sequencer).submit)(self)
        service(Sequencer).wait(self._answered)
        if isinstance(self._outcome, Refusal):
            raise self._outcome
        outcome: T = self._outcome
        return outcome

    def run(self, turn: Turn) -> T:
        with transaction.atomic():  # Unlike an order command, it may write rows itself.
            return self._work(turn)

    def finish(self, outcome: Any) -> None:
        self._outcome = outcome
        self._answered.set()
