"""A month of trading is named like 2027-01, and runs from midnight to midnight in the exchange's zone."""

import re
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.db.models import Min

from auctions.models import Result
from base.clock import midnight, trading_day
from base.days import YEARS
from base.errors import INVALID_FIELD
from clearinghouse.statements.models import IssuedMonth
from journal.models import AuditEntry
from trading.models import Trade

MONTH = re.compile(r"(\d{4})-(0[1-9]|1[0-2])", re.ASCII)


class MonthSpan(NamedTuple):
    month: str
    start: datetime
    end: datetime


def checked(month: str) -> str:
    if not ((found := MONTH.fullmatch(month)) and int(found[1]) in YEARS):
        raise INVALID_FIELD(field="month", cause=f"must be a month such as 2027-01, from {YEARS[0]} to {YEARS[-1]}")
    return month


def month_of(instant: datetime) -> str:
    return f"{trading_day(instant):%Y-%m}"


def first_day(month: str) -> date:
    return date.fromisoformat(f"{month}-01")


def following(month: str) -> str:
    return f"{first_day(month) + timedelta(days=31):%Y-%m}"


def preceding(month: str) -> str:
    return f"{first_day(month) - timedelta(days=1):%Y-%m}"


def in_words(month: str) -> str:
    return f"{first_day(month):%B %Y}"


def span_of(month: str) -> MonthSpan:
    """Issued months keep their bounds, so no trade is lost or counted twice if the exchange changes its zone."""
    issued = IssuedMonth.objects.filter(month__in=(preceding(month), month))
    ends = {name: (start, end) for name, start, end in issued.values_list("month", "starts_at", "ends_at")}
    if month in ends:
        return MonthSpan(month, *ends[month])
    start = ends[preceding(month)][1] if ends else midnight(first_day(month))
    return MonthSpan(month, start, midnight(first_day(following(month))))


def first_month() -> str | None:
    """Give the month of the exchange's oldest record, or None if it has not been set up."""
    if issued := IssuedMonth.objects.order_by("starts_at").values_list("month", flat=True).first():
        return issued
    oldest = [
        AuditEntry.objects.aggregate(at=Min("at"))["at"],
        Trade.objects.aggregate(at=Min("executed_at"))["at"],
        Result.objects.aggregate(at=Min("published_at"))["at"],
    ]
    return min(map(month_of, filter(None, oldest)), default=None)


def months_until(now: datetime) -> list[str]:
    """Give the months that have statements, newest first. The running month is always among them."""
    found, first = [month_of(now)], first_month()
    while first and found[-1] > first:
        found.append(preceding(found[-1]))
    return found
