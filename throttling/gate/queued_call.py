"""Work that a view sends through the gate and the queue, and waits for."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from django.db import transaction
from rest_framework.request import Request

from base.current_request import step_aside
from base.errors import Refusal
from base.request_id import request_id
from base.services import service
from journal.sequencer import Sequencer
from journal.turn import Turn
from members.directory import Caller
from members.endpoints import Endpoint
from throttling.gate.gate import Gate, Message
from throttling.refusal_listener import tell_listener
from throttling.schemas import throttle_headers

T = TypeVar("T")


class QueuedCall(Message, Generic[T]):
    """After `send`, a call has its member's throttling status, whether it was refused or not."""

    def __init__(self, caller: Caller) -> None:
        self.caller, self.member, self.user, self.is_exempt = caller, caller.member, caller.code, caller.is_exempt
        self.request_id = request_id.get()
        self._answered = threading.Event()
        self.waits_while: Callable[[Turn], bool] | None = None

    def send(
        self, work: Callable[[Turn], T] | Refusal, *, omts: int = 1, is_throttled: bool = True, withdraws: bool = False
    ) -> T:
        """Run the work in a turn. A refusal in its place is counted and raised. An operator is never throttled."""
        is_throttled = is_throttled and bool(self.member)
        if isinstance(work, Refusal):
            if not is_throttled:
                tell_listener(self.member, work.body)
                raise work
            self.fault = work
        else:
            self._work = work
        self.omts, self.withdraws = omts, withdraws
        (service(Gate).admit if is_throttled else service(Sequencer).submit)(self)
        step_aside()  # The member may have to wait, and its deletions must not queue behind this request.
        service(Sequencer).wait(self._answered)
        if isinstance(self._outcome, Refusal):
            tell_listener(self.member, self._outcome.body)
            raise self._outcome
        outcome: T = self._outcome
        return outcome

    def must_wait(self, turn: Turn) -> bool:
        return self.waits_while is not None and self.waits_while(turn)

    def run(self, turn: Turn) -> T:
        with transaction.atomic():  # Unlike an order command, a call may write rows itself.
            return self._work(turn)

    def finish(self, outcome: Any) -> None:
        self._outcome = outcome
        self._answered.set()


class ThrottledEndpoint(Endpoint):
    """This endpoint's answers carry the throttling status that its queued call met."""

    queued_call: QueuedCall[Any] | None = None

    def new_queued_call(self) -> QueuedCall[Any]:
        self.queued_call = QueuedCall(self.caller)
        return self.queued_call

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        if self.queued_call:
            for name, value in throttle_headers(self.queued_call.throttle_status, self.queued_call.headroom).items():
                response[name] = value
        return super().finalize_response(request, response, *args, **kwargs)


def load_warnings(member: str, omts: int) -> list[str]:
    """Say, for a file's preview, what submitting the file would do to the member's throttling status."""
    if not omts:
        return []
    status = service(Gate).loads([member])[member]
    if status.status == "RESTRICTED":
        return ["Your member is restricted by the throttler. Submitting now is refused, and still counts."]
    rules = [rule for rule in (status.short, status.long) if rule]
    effects = {
        "restrict your member": [r for r in rules if r.load + omts >= (r.l2 if r.tolerance else r.l1)],
        "put your member in WARNING, which ends in a restriction unless the load falls in time": [
            r for r in rules if r.load + omts >= r.l1
        ],
    }
    told = (effect for effect, reached in effects.items() if reached)
    return [f"The file passes whole, but its {omts:,} orders will {effect}." for effect in list(told)[:1]]
