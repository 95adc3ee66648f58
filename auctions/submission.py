"""Every order file and deletion of a trader enters an auction here.

A file is read and checked outside any turn. The request then passes the throttler and joins the queue.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from msgspec.structs import asdict

from auctions import queries, refusals, schemas
from auctions.actions import orders
from auctions.actions.orders import Upload
from auctions.actions.sessions import check_open
from auctions.files.sent import Sent
from auctions.models import Session, Submission
from auctions.plan import UploadPlan, make_plan
from base.errors import Refusal
from base.exclusive import one_at_a_time
from base.services import service
from base.units import cash_text
from journal.database import snapshot
from journal.journal import Journal
from members.directory import Caller, Directory
from members.roles import Right
from throttling.gate.queued_call import QueuedCall, load_warnings

MAX_PLANS = 5
"""The most times that one upload is planned, if the set-up or the member's orders keep changing before its turn."""


def preview(caller: Caller, upload: Upload) -> schemas.UploadPreview:
    trader = service(Journal).references[Directory].require(caller, Right.TRADE)
    with one_at_a_time(member=trader.member, user=trader.code):
        session = queries.find_session(upload.session_id)
        sent, plan = _check(session, trader, upload)
    omts = len(sent.orders) if session.auction.is_throttled and not trader.is_exempt else 0
    shown = asdict(plan.show({}))
    cash = schemas.CashUse(session.currency, *map(cash_text, (plan.cash.needed, plan.free_cash))) if plan.cash else None
    warnings = [*plan.warnings, *load_warnings(trader.member, omts)]
    return schemas.UploadPreview(**shown, digest=plan.digest, omts=omts, warnings=warnings, cash=cash)


def submit(queued_call: QueuedCall[tuple[Submission, bool]], upload: Upload) -> tuple[Submission, bool]:
    """Return the submission, and whether it is new. A file counts one OMT for each order, and a faulty file one in all.

    If a plan is outdated when its turn comes, it is made again outside the turn, because planning can take seconds.
    Only the first attempt counts towards throttling.
    """
    trader = service(Journal).references[Directory].require(queued_call.caller, Right.TRADE)
    with one_at_a_time(member=trader.member, user=trader.code):
        for attempt in range(MAX_PLANS):
            try:
                return _send(QueuedCall(trader) if attempt else queued_call, trader, upload, is_counted=not attempt)
            except Refusal as refusal:
                if refusal.reason is not refusals.CHANGED_MEANWHILE:
                    raise
    raise refusals.CHANGED_MEANWHILE()


def delete(
    queued_call: QueuedCall[list[schemas.OrderChange]],
    action: Callable[..., list[schemas.OrderChange]],
    session_id: int,
    **selection: Any,
) -> list[schemas.OrderChange]:
    """Run `orders.delete_one` or `orders.delete_all`. Either counts as one OMT."""
    caller = queued_call.caller
    actor = service(Journal).references[Directory].require(caller, orders.right_to_delete(caller))
    work = partial(action, actor=actor, session_id=session_id, **selection)
    return queued_call.send(work, is_throttled=queries.find_session(session_id).auction.is_throttled, withdraws=True)


def _send(
    queued_call: QueuedCall[tuple[Submission, bool]], trader: Caller, upload: Upload, *, is_counted: bool
) -> tuple[Submission, bool]:
    session, plan = queries.find_session(upload.session_id), None
    is_throttled = is_counted and session.auction.is_throttled
    try:
        if earlier := orders.earlier(trader, upload):
            omts = sum(earlier.receipt[action] for action in ("created", "changed", "unchanged"))
        else:
            sent, plan = _check(session, trader, upload)
            omts = len(sent.orders)
    except Refusal as refusal:
        return queued_call.send(refusal, is_throttled=is_throttled)
    work = partial(orders.submit, actor=trader, upload=upload, packed=orders.pack(upload.content), plan=plan)
    return queued_call.send(work, omts=omts, is_throttled=is_throttled)


def _check(session: Session, trader: Caller, upload: Upload) -> tuple[Sent[Any], UploadPlan]:
    check_open(session, service(Journal).clock.now())
    sent = upload.kind.read(upload.content, session.terms)
    with snapshot():
        return sent, make_plan(session, trader, upload.kind, sent, replace=upload.replace)
