"""This module reads positions from their table."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db.models import Q, QuerySet

from members.visibility import MemberSet
from risk.models import Position
from risk.positions.holdings import (
    MINUTE,
    QUARTER,
    Account,
    Delivery,
    Holding,
    Quarter,
    Scope,
    Totals,
    ceil_to_quarter,
    each_quarter,
)

ACCOUNT_COLUMNS = ("member_id", "group_id", "area_id", "commodity", "currency")
COLUMNS = (*ACCOUNT_COLUMNS, *Delivery._fields, *Totals._fields)
HOUR_MINUTES, LONGEST_DAY_MINUTES = 60, 25 * 60
BATCH_ROWS = 1_000


def holdings_of(rows: QuerySet[Position]) -> Iterator[Holding]:
    for row in rows.values_list(*COLUMNS).iterator():
        yield Holding(Account(*row[:5]), Delivery(*row[5:8]), Totals(*map(int, row[8:])))


def seen_by(members: MemberSet) -> QuerySet[Position]:
    """Give these members' rows, without those whose trades have all been undone."""
    return Position.objects.filter(members.with_groups()).exclude(bought="0", sold="0")


def net(member: str, scope: Scope, *, now: datetime) -> int:
    """Give the figure that `Positions.net` has in memory."""
    within = Q(commodity=scope) if isinstance(scope, str) else Q(product=scope)
    rows = Position.objects.filter(within, member=member, end__gt=now).values_list("bought", "sold", "minutes")
    return sum((int(bought) - int(sold)) * minutes for bought, sold, minutes in rows)


def quarters(rows: QuerySet[Position], *, start: datetime, end: datetime) -> list[Quarter]:
    """Give the positions of these rows in each quarter hour that begins from `start` and before `end`."""
    return list(each_quarter(_near(rows, start, end), start=start, end=end))


def iterate_quarters(rows: QuerySet[Position], *, start: datetime, end: datetime) -> Iterator[Quarter]:
    """Give the same as `quarters`, but read only about as many rows as the caller goes on to use."""
    start, end = ceil_to_quarter(start), ceil_to_quarter(end)
    while start < end:
        ends = rows.filter(end__gt=start, end__lt=end).order_by("end").values_list("end", flat=True)
        until = ceil_to_quarter(next(iter(ends[BATCH_ROWS : BATCH_ROWS + 1]), end))
        yield from each_quarter(_near(rows, start, until), start=start, end=until)
        start = until


def _near(rows: QuerySet[Position], start: datetime, end: datetime) -> Iterator[Holding]:
    """Give the holdings that are delivered in these quarter hours, and a few others.

    Rows are indexed by their end. The rare deliveries of more than a day are looked up apart, so that one contract
    for a year does not make every read cover a year.
    """
    end += QUARTER
    a_day_later = end + timedelta(minutes=LONGEST_DAY_MINUTES)
    has_begun = Q(end__lt=end + timedelta(minutes=HOUR_MINUTES)) | Q(minutes__gt=HOUR_MINUTES)
    yield from holdings_of(rows.filter(has_begun, end__gt=start, end__lt=a_day_later))
    long = Position.objects.filter(minutes__gt=LONGEST_DAY_MINUTES).values_list("minutes", "end").distinct()
    if ends := {at for minutes, at in long if at >= a_day_later and at - minutes * MINUTE < end}:
        yield from holdings_of(rows.filter(end__in=ends, minutes__gt=LONGEST_DAY_MINUTES))
