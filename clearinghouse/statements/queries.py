"""These functions read statements: the stored ones of an issued month, and provisional ones of any later month."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple, TypeVar

import msgspec
from msgspec.structs import replace

from base.background.pool import Background
from base.current_request import waiting_aside
from base.services import existing_service
from base.wire import CODE
from clearinghouse.statements import drafting, months, refusals
from clearinghouse.statements.models import IssuedMonth, StoredStatement
from clearinghouse.statements.schemas import Statement, StatementLine, StatementTotal
from journal.database import snapshot
from members.directory import Caller
from members.models import Member
from members.refusals import UNKNOWN_MEMBER
from members.visibility import ALL_MEMBERS, MemberSet

T = TypeVar("T")


class Wanted(NamedTuple):
    """This chooses among a month's statements, which are ordered by member and currency."""

    members: MemberSet
    currency: str | None = None
    after: tuple[str, str] = ("", "")
    limit: int | None = None
    with_lines: bool = True
    with_totals: bool = False
    """The totals are those of all members, so only a caller who sees all may ask for them."""

    def takes(self, member: str, currency: str) -> bool:
        return member in self.members and self.currency in (None, currency) and (member, currency) > self.after


class Found(NamedTuple):
    statements: list[Statement]
    totals: list[StatementTotal]


def members_asked_for(caller: Caller, member: str | None) -> MemberSet:
    """Give the member that the caller names, or else all that it sees. A deleted member still has its statements."""
    if member and not (caller.sees(member) and Member.objects.filter(code=member).exists()):
        raise UNKNOWN_MEMBER(field="member", member=member)
    return caller.visible.narrowed(member)


def month_asked_for(month: str | None, now: datetime) -> str:
    return months.checked(month) if month else months.month_of(now)


def has_statements(month: str, now: datetime) -> bool:
    return (months.first_month() or month) <= month <= months.month_of(now)


def statements(month: str, wanted: Wanted, now: datetime) -> Found:
    if issued := IssuedMonth.objects.filter(month=month).defer("untold").first():
        return _stored(issued, wanted)
    return in_background(_provisional, month, wanted, now) if has_statements(month, now) else Found([], [])


def find(caller: Caller, month: str, member: str, currency: str, now: datetime) -> Statement:
    for statement in statements(month, Wanted(owner(caller, month, member), currency), now).statements:
        return statement
    raise refusals.UNKNOWN_STATEMENT(month=month)


def owner(caller: Caller, month: str, member: str) -> MemberSet:
    """Check the month and the member in a statement's address, and give that member."""
    months.checked(month)
    if not (CODE.fullmatch(member) and caller.sees(member)):
        raise refusals.UNKNOWN_STATEMENT(month=month)
    return caller.visible.narrowed(member)


def in_background(function: Callable[..., T], *arguments: object) -> T:
    """Have a background process do a long read, unless this is one."""
    if not (background := existing_service(Background)):
        return function(*arguments)
    with waiting_aside():
        return background.call(function, *arguments)


def _provisional(month: str, wanted: Wanted, now: datetime) -> Found:
    with snapshot():
        span = months.span_of(month)
        drafted = drafting.draft(span, ALL_MEMBERS if wanted.with_totals else wanted.members, now)
        totals = drafting.totals(span, drafted) if wanted.with_totals else []
    taken = [each for each in drafted if wanted.takes(each.member, each.currency)][: wanted.limit]
    return Found(taken if wanted.with_lines else [replace(each, lines=[]) for each in taken], totals)


def _stored(issued: IssuedMonth, wanted: Wanted) -> Found:
    rows = StoredStatement.objects.filter(wanted.members.condition(), month=issued.month)
    # The keys are sorted here, as PostgreSQL's order depends on its locale.
    keys = [key for key in sorted(rows.values_list("member", "currency", "id")) if wanted.takes(*key[:2])]
    ids = [key[2] for key in keys[: wanted.limit]]
    chosen = (rows if wanted.with_lines else rows.defer("lines")).in_bulk(ids)
    found = []
    for row in (chosen[key] for key in ids):
        lines = msgspec.json.decode(row.lines, type=list[StatementLine]) if wanted.with_lines else []
        found.append(replace(msgspec.json.decode(row.content, type=Statement), issued_at=issued.issued_at, lines=lines))
    return Found(found, msgspec.json.decode(issued.totals, type=list[StatementTotal]) if wanted.with_totals else [])
