"""This inquiry gives the stored notices. As in M7, the history skips the routine ones of each order and trade."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Literal

from markets.listing import Listing
from markets.queries import notices_for
from pmi.messages.notices import reports
from pmi.messages.trades import bounds
from pmi.requests import Reading
from pmi.wire.reading import Asked, Name
from pmi.wire.writing import Element

MAX_MESSAGES = 1_000
KEPT_FOR = timedelta(days=5)


class MsgReq(Asked, frozen=True, kw_only=True):
    start_date: datetime
    end_date: datetime
    type: Literal["ALL", "PUBLIC", "PRIVATE"]
    acct_id: Name | None = None


def messages(reading: Reading, asked: MsgReq) -> Element:
    """Give a period's newest messages, oldest first. A trader that names an account reads as if it had no other."""
    caller, period = reading.caller, bounds.period(asked.start_date, asked.end_date, max_hours=None)
    if asked.acct_id:
        bounds.check_account(reading, asked.acct_id, field="acctId")
        caller = replace(caller, groups=frozenset([asked.acct_id]))
    rows = notices_for(reading.references[Listing], caller)
    rows = rows.filter(at__gte=max(period.start, reading.now - KEPT_FOR), at__lt=period.end)
    if asked.type != "ALL":
        rows = (rows.filter if asked.type == "PUBLIC" else rows.exclude)(audience__in=reports.PUBLIC_AUDIENCES)
    found = list(rows[: MAX_MESSAGES + 1])
    shown = (reports.message(reading.references, notice) for notice in reversed(found[:MAX_MESSAGES]))
    return reports.report(shown, truncated=len(found) > MAX_MESSAGES)
