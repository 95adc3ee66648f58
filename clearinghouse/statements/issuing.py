"""This module issues each month's statements. They are worked out from a snapshot, and stored in short turns."""

import hashlib
from typing import NamedTuple

from msgspec.structs import replace

from base.background.pool import Background
from base.services import service
from base.wire import encode
from clearinghouse.statements import drafting, months, notices
from clearinghouse.statements.models import IssuedMonth, StoredStatement
from clearinghouse.statements.months import MonthSpan
from journal import audiences
from journal.database import snapshot
from journal.journal import Journal
from journal.turn import Turn
from members.directory import SYSTEM
from members.visibility import ALL_MEMBERS
from messages.actions import announce

MONTHS_IN_A_RUN = 12
ROWS_IN_A_TURN = 50
"""One turn stores this many statements, or tells this many members."""


class Draft(NamedTuple):
    rows: list[tuple[str, str, str, str]]
    """Each row has a member, a currency, the statement without its lines, and the lines."""
    totals: str
    digest: str


def issue_due(journal: Journal) -> None:
    """Issue the months that have ended, oldest first. Twice, late or beside another process does no harm."""
    journal.refresh()  # A new worker learns a sandbox's clock from this.
    for _ in range(MONTHS_IN_A_RUN):
        newest = IssuedMonth.objects.order_by("starts_at").values_list("month", "untold").last()
        if newest and newest[1]:
            _tell(journal, newest[0])
        month = months.following(newest[0]) if newest else months.first_month()
        if not month or month >= months.month_of(journal.clock.now()):
            return
        span = months.span_of(month)
        if not (_close(journal, span) and store(journal, span, service(Background).call(pack, span))):
            return


def _close(journal: Journal, span: MonthSpan) -> bool:
    """Make sure that every trade of the month is committed, and that no other can follow."""
    with journal.turn() as turn:
        if turn.head.at < span.end <= turn.now:
            # Only a turn with an event stores its time, which holds later turns to it if the clock is set back.
            turn.emit(audiences.OPERATORS, "statements", {"month": span.month, "state": "closed"})
        return span.end <= turn.now


def pack(span: MonthSpan) -> Draft:
    with snapshot():
        statements = [replace(each, is_provisional=False) for each in drafting.draft(span, ALL_MEMBERS, span.end)]
        totals = drafting.totals(span, statements)
    rows = [(s.member, s.currency, encode(replace(s, lines=[])).decode(), encode(s.lines).decode()) for s in statements]
    return Draft(rows, encode(totals).decode(), hashlib.sha256(encode(rows)).hexdigest())


def store(journal: Journal, span: MonthSpan, draft: Draft) -> bool:
    """Store a draft, and say whether its month is issued now.

    A run that has died or runs beside this one may have stored rows of another draft, so a month is issued only if
    all of its rows are from one.
    """
    issued, stored = IssuedMonth.objects.filter(month=span.month), StoredStatement.objects.filter(month=span.month)
    for start in range(0, len(draft.rows), ROWS_IN_A_TURN):
        rows = [
            StoredStatement(
                month=span.month, member_id=member, currency=currency, digest=draft.digest, content=content, lines=lines
            )
            for member, currency, content, lines in draft.rows[start : start + ROWS_IN_A_TURN]
        ]
        with journal.turn():
            if issued.exists():
                return True
            StoredStatement.objects.bulk_create(
                rows,
                update_conflicts=True,
                unique_fields=["month", "member", "currency"],
                update_fields=["digest", "content", "lines"],
            )
    with journal.turn() as turn:
        if issued.exists():
            return True
        if stored.filter(digest=draft.digest).count() < len(draft.rows):
            return False
        stored.exclude(digest=draft.digest).delete()
        _issue(turn, span, draft)
    return True


def _issue(turn: Turn, span: MonthSpan, draft: Draft) -> None:
    members = sorted({row[0] for row in draft.rows})
    IssuedMonth.objects.create(
        month=span.month,
        starts_at=span.start,
        ends_at=span.end,
        issued_at=turn.now,
        totals=draft.totals,
        untold=members,
    )
    turn.audit("statements.issued", actor=SYSTEM.code, subject=span.month, new={"statements": len(draft.rows)})
    turn.emit(audiences.OPERATORS, "statements", {"month": span.month, "state": "issued"})


def _tell(journal: Journal, month: str) -> None:
    row = IssuedMonth.objects.filter(month=month)
    while True:
        with journal.turn() as turn:
            untold = row.values_list("untold", flat=True).get()
            for member in untold[:ROWS_IN_A_TURN]:
                announce(turn, notices.ISSUED, audiences.member(member), member=member, month=months.in_words(month))
            row.update(untold=untold[ROWS_IN_A_TURN:])
        if len(untold) <= ROWS_IN_A_TURN:
            return
