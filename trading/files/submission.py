"""Every order file comes in here. It is read outside any turn, passes the throttler and joins the queue."""

from collections.abc import Sequence
from datetime import timedelta
from functools import cache, partial

from base.clock import instant_text
from base.errors import Errors, Faults, Refusal
from base.exclusive import one_at_a_time
from base.services import service
from imports.digests import check_digest
from journal.journal import Journal
from journal.turn import Turn
from markets.listing import Listing
from members.directory import Caller, Directory
from members.roles import Right
from throttling.gate.queued_call import QueuedCall, load_warnings
from throttling.refusal_listener import tell_listener
from trading.engine.order_store import OrderStore
from trading.engine.rounds import is_any_pending, is_pending_for
from trading.files import actions, queries, schemas
from trading.files.actions import DryRun, Upload
from trading.files.reading import SentRow, read
from trading.models import OrderFile

RECENTLY = timedelta(days=1)


def preview(caller: Caller, upload: Upload) -> schemas.OrderFilePreview:
    """Say what a file would do. A preview does not count toward the member's load."""
    references = service(Journal).references
    trader = references[Directory].require(caller, Right.TRADE)
    with one_at_a_time(member=trader.member, user=trader.code):
        rows = read(upload.content, references[Listing], trader)
        tried = _dry_run(trader, upload, rows)
    counts, omts = schemas.count(tried.rows), 0 if trader.is_exempt else len(rows)
    passes = counts.refused < len(rows) if upload.execution == "NONE" else not counts.refused
    warnings = [*(_sent_before(trader, upload) if counts.entered else ()), *load_warnings(trader.member, omts)]
    return schemas.OrderFilePreview(
        upload.execution, passes, counts, tried.cash, omts, warnings, tried.rows, tried.digest
    )


def submit(queued_call: QueuedCall[tuple[OrderFile, bool]], upload: Upload) -> tuple[OrderFile, bool]:
    """Give the submission, and whether it is new. It counts one for each order, and a faulty file one."""
    references = service(Journal).references
    trader = references[Directory].require(queued_call.caller, Right.TRADE)
    with one_at_a_time(member=trader.member, user=trader.code):
        try:
            earlier, rows, previewed = _check(trader, upload, references[Listing])
        except Refusal as fault:
            if fault.status >= 500:
                raise
            return queued_call.send(fault)
        work = partial(actions.submit, actor=trader, upload=upload, rows=rows, previewed=previewed)
        queued_call.waits_while = partial(_meets_round, rows=rows)
        stored, is_new = queued_call.send(work, omts=sum(earlier.counts.values()) if earlier else len(rows))
    for result in queries.results_of(stored) if is_new and stored.counts["refused"] else ():
        if result.errors:
            tell_listener(trader.member, Errors(result.errors))
    return stored, is_new


def _meets_round(turn: Turn, rows: Sequence[SentRow]) -> bool:
    """Say whether any row is about the delivery of a pending round across borders."""
    if not is_any_pending(turn):
        return False
    orders, is_pending = turn.live_state(OrderStore).live.by_id, cache(partial(is_pending_for, turn))
    return any(
        is_pending(order.contract_id, order.last_contract_id)
        if (order := orders.get(row.id or 0))
        else is_pending(row.fields.get("contract", 0), row.fields.get("last_contract"))
        for row in rows
    )


def _check(trader: Caller, upload: Upload, listing: Listing) -> tuple[OrderFile | None, list[SentRow], DryRun | None]:
    """A repeat is recognised before any rule, as its contracts may have closed."""
    if earlier := actions.earlier(trader, upload):
        return earlier, [], None
    rows = read(upload.content, listing, trader)
    if upload.execution == "NONE" and not upload.previewed:
        return None, rows, None
    tried = _dry_run(trader, upload, rows)
    if earlier := actions.earlier(trader, upload):  # Its first attempt was still in the queue.
        return earlier, [], None
    faults = [fault for row in tried.rows for fault in row.errors]
    # Whether a limit is reached depends on what trades, so that is left to the real thing.
    if upload.execution != "NONE" and any(fault.needed is None for fault in faults):
        raise Faults(faults)
    check_digest(upload.previewed, tried.digest)
    return None, rows, tried if upload.previewed else None


def _dry_run(trader: Caller, upload: Upload, rows: Sequence[SentRow]) -> DryRun:
    work = partial(actions.dry_run, actor=trader, execution=upload.execution, rows=rows)
    return QueuedCall[DryRun](trader).send(work, is_throttled=False)


def _sent_before(trader: Caller, upload: Upload) -> list[str]:
    same = OrderFile.objects.filter(member=trader.member, sha256=upload.sha256).defer("results")
    return [
        f"{row.user_id} submitted the same file at {instant_text(row.at)}, as order file {row.id}. "
        "Submitting it now enters its new orders a second time."
        for row in same.filter(at__gt=service(Journal).clock.now() - RECENTLY).order_by("-id")[:1]
    ]
