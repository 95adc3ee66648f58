"""The one way in for a trader's files and deletions: read outside any turn, pass the throttler, join the queue."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar

from django.db import transaction
from msgspec.structs import asdict

from auctions import queries, shapes
from auctions.actions import orders
from auctions.actions.orders import Upload
from auctions.actions.sessions import check_open
from auctions.files.sent import Sent
from auctions.models import Session, Submission
from auctions.plan import Plan, make_plan
from base.errors import Refusal
from base.exclusive import one_at_a_time
from base.services import service
from journal.database import snapshot
from journal.journal import Journal
from journal.sequencer import Sequencer
from journal.turn import Turn
from members.directory import Caller, Directory
from members.roles import Right
from throttling.gate import Gate, Message

T = TypeVar("T")


class Errand(Message, Generic[T]):
    """After `send` it has the member's throttling status, whether it was refused or not."""

    def __init__(self, caller: Caller) -> None:
        self.caller, self.member, self.user, self.is_exempt = caller, caller.member, caller.code, caller.is_exempt
        self._answered = threading.Event()

    def send(self, session: Session, work: Callable[[Turn], T] | Refusal, *, omts: int = 1) -> T:
        """With a refusal in place of the work, it only counts."""
        is_throttled = session.auction.is_throttled and bool(self.member)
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
        with transaction.atomic():  # Unlike an order of the continuous market, it writes rows itself.
            return self._work(turn)

    def finish(self, outcome: Any) -> None:
        self._outcome = outcome
        self._answered.set()


def preview(caller: Caller, upload: Upload) -> shapes.UploadPreview:
    trader = service(Journal).references[Directory].require(caller, Right.TRADE)
    with one_at_a_time(member=trader.member, user=trader.code):
        session = queries.find_session(upload.session_id)
        sent, plan = _check(session, trader, upload)
    omts = len(sent.orders) if session.auction.is_throttled and not trader.is_exempt else 0
    shown = asdict(plan.show({}))
    return shapes.UploadPreview(
        **shown, digest=plan.digest, omts=omts, warnings=[*plan.warnings, *_warnings(trader.member, omts)]
    )


def submit(errand: Errand[tuple[Submission, bool]], upload: Upload) -> tuple[Submission, bool]:
    """Give the submission, and whether it is new. It counts one for each order, and a faulty file one."""
    trader = service(Journal).references[Directory].require(errand.caller, Right.TRADE)
    with one_at_a_time(member=trader.member, user=trader.code):
        session = queries.find_session(upload.session_id)
        try:
            earlier = orders.earlier(trader, upload)
            sent, plan = (Sent[Any](), None) if earlier else _check(session, trader, upload)
        except Refusal as fault:
            return errand.send(session, fault)
        count = len(sent.orders)
        if earlier:
            count = sum(earlier.receipt[action] for action in ("created", "changed", "unchanged"))
        work = partial(
            orders.submit, actor=trader, upload=upload, sent=sent, packed=orders.pack(upload.content), plan=plan
        )
        return errand.send(session, work, omts=count)


def delete(
    errand: Errand[list[shapes.OrderChange]],
    action: Callable[..., list[shapes.OrderChange]],
    session_id: int,
    **which: Any,
) -> list[shapes.OrderChange]:
    """Run `orders.delete_one` or `orders.delete_all`. Either counts one."""
    actor = service(Journal).references[Directory].require(errand.caller, orders.right_to_delete(errand.caller))
    return errand.send(queries.find_session(session_id), partial(action, actor=actor, session_id=session_id, **which))


def _check(session: Session, trader: Caller, upload: Upload) -> tuple[Sent[Any], Plan]:
    check_open(session, service(Journal).clock.now())
    sent = upload.kind.read(upload.content, session.terms)
    with snapshot():
        return sent, make_plan(session, trader, upload.kind, sent, replace=upload.replace)


def _warnings(member: str, omts: int) -> list[str]:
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
