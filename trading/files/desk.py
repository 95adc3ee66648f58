"""The one way in for an order file: read outside any turn, pass the throttler, join the queue."""

from collections.abc import Sequence
from datetime import timedelta
from functools import partial

from base.clock import instant_text
from base.errors import Faults, Refusal
from base.exclusive import one_at_a_time
from base.services import service
from journal.journal import Journal
from markets.listing import Listing
from members.directory import Caller, Directory
from members.roles import Right
from throttling.errands import Errand, load_warnings
from trading.files import actions, shapes
from trading.files.actions import Rehearsal, Upload
from trading.files.reading import SentRow, read
from trading.models import OrderFile

RECENTLY = timedelta(days=1)


def preview(caller: Caller, upload: Upload) -> shapes.OrderFilePreview:
    """It counts nothing."""
    references = service(Journal).references
    trader = references[Directory].require(caller, Right.TRADE)
    with one_at_a_time(member=trader.member, user=trader.code):
        rows = read(upload.content, references[Listing], trader)
        rehearsal = _rehearse(trader, upload, rows)
    counts, omts = shapes.count(rehearsal.rows), 0 if trader.is_exempt else len(rows)
    passes = counts.refused < len(rows) if upload.execution == "NONE" else not counts.refused
    warnings = [*(_sent_before(trader, upload) if counts.entered else ()), *load_warnings(trader.member, omts)]
    return shapes.OrderFilePreview(upload.execution, passes, counts, rehearsal.cash, omts, warnings, rehearsal.rows)


def submit(errand: Errand[tuple[OrderFile, bool]], upload: Upload) -> tuple[OrderFile, bool]:
    """Give the submission, and whether it is new. It counts one for each order, and a faulty file one."""
    references = service(Journal).references
    trader = references[Directory].require(errand.caller, Right.TRADE)
    with one_at_a_time(member=trader.member, user=trader.code):
        try:
            earlier, rows = _check(trader, upload, references[Listing])
        except Refusal as fault:
            if fault.status >= 500:
                raise
            return errand.send(fault)
        count = sum(earlier.counts.values()) if earlier else len(rows)
        return errand.send(partial(actions.submit, actor=trader, upload=upload, rows=rows), omts=count)


def _check(trader: Caller, upload: Upload, listing: Listing) -> tuple[OrderFile | None, list[SentRow]]:
    """A repeat is recognised before any rule, as its contracts may have closed."""
    if earlier := actions.earlier(trader, upload):
        return earlier, []
    rows = read(upload.content, listing, trader)
    if upload.execution != "NONE":
        faults = [fault for row in _rehearse(trader, upload, rows).rows for fault in row.errors]
        # Whether a limit is reached depends on what trades, so that is left to the real thing.
        if any(fault.needed is None for fault in faults):
            if earlier := actions.earlier(trader, upload):  # Its first attempt was still in the queue.
                return earlier, []
            raise Faults(faults)
    return None, rows


def _rehearse(trader: Caller, upload: Upload, rows: Sequence[SentRow]) -> Rehearsal:
    work = partial(actions.rehearse, actor=trader, execution=upload.execution, rows=rows)
    return Errand[Rehearsal](trader).send(work, is_throttled=False)


def _sent_before(trader: Caller, upload: Upload) -> list[str]:
    same = OrderFile.objects.filter(member=trader.member, sha256=upload.sha256).defer("results")
    return [
        f"{row.user_id} submitted the same file at {instant_text(row.at)}, as order file {row.id}. "
        "Submitting it now enters its new orders a second time."
        for row in same.filter(at__gt=service(Journal).clock.now() - RECENTLY).order_by("-id")[:1]
    ]
