"""The one way in for a trader's files and deletions: read outside any turn, pass the throttler, join the queue."""

from collections.abc import Callable
from functools import partial
from typing import Any

from msgspec.structs import asdict

from auctions import queries, refusals, shapes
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
from members.directory import Caller, Directory
from members.roles import Right
from throttling.errands import Errand, load_warnings

MAX_PLANS = 5


def preview(caller: Caller, upload: Upload) -> shapes.UploadPreview:
    trader = service(Journal).references[Directory].require(caller, Right.TRADE)
    with one_at_a_time(member=trader.member, user=trader.code):
        session = queries.find_session(upload.session_id)
        sent, plan = _check(session, trader, upload)
    omts = len(sent.orders) if session.auction.is_throttled and not trader.is_exempt else 0
    shown = asdict(plan.show({}))
    return shapes.UploadPreview(
        **shown, digest=plan.digest, omts=omts, warnings=[*plan.warnings, *load_warnings(trader.member, omts)]
    )


def submit(errand: Errand[tuple[Submission, bool]], upload: Upload) -> tuple[Submission, bool]:
    """Give the submission, and whether it is new. It counts one for each order, and a faulty file one.

    A plan that is outdated when its turn comes is made again out here, as that can take seconds. The file counts once.
    """
    trader = service(Journal).references[Directory].require(errand.caller, Right.TRADE)
    with one_at_a_time(member=trader.member, user=trader.code):
        for attempt in range(MAX_PLANS):
            try:
                return _send(Errand(trader) if attempt else errand, trader, upload, is_counted=not attempt)
            except Refusal as refusal:
                if refusal.reason is not refusals.CHANGED_MEANWHILE:
                    raise
    raise refusals.CHANGED_MEANWHILE()


def delete(
    errand: Errand[list[shapes.OrderChange]],
    action: Callable[..., list[shapes.OrderChange]],
    session_id: int,
    **which: Any,
) -> list[shapes.OrderChange]:
    """Run `orders.delete_one` or `orders.delete_all`. Either counts one."""
    actor = service(Journal).references[Directory].require(errand.caller, orders.right_to_delete(errand.caller))
    work = partial(action, actor=actor, session_id=session_id, **which)
    return errand.send(work, is_throttled=queries.find_session(session_id).auction.is_throttled, withdraws=True)


def _send(
    errand: Errand[tuple[Submission, bool]], trader: Caller, upload: Upload, *, is_counted: bool
) -> tuple[Submission, bool]:
    session, plan = queries.find_session(upload.session_id), None
    is_throttled = is_counted and session.auction.is_throttled
    try:
        if earlier := orders.earlier(trader, upload):
            count = sum(earlier.receipt[action] for action in ("created", "changed", "unchanged"))
        else:
            sent, plan = _check(session, trader, upload)
            count = len(sent.orders)
    except Refusal as fault:
        return errand.send(fault, is_throttled=is_throttled)
    work = partial(orders.submit, actor=trader, upload=upload, packed=orders.pack(upload.content), plan=plan)
    return errand.send(work, omts=count, is_throttled=is_throttled)


def _check(session: Session, trader: Caller, upload: Upload) -> tuple[Sent[Any], Plan]:
    check_open(session, service(Journal).clock.now())
    sent = upload.kind.read(upload.content, session.terms)
    with snapshot():
        return sent, make_plan(session, trader, upload.kind, sent, replace=upload.replace)
