"""A score covers the deliveries that start in a period, so its cost does not grow with a sandbox's age."""

from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Q, QuerySet

from base.clock import midnight, trading_day
from base.errors import INVALID_FIELD
from base.spans import Span
from markets.models import Contract

DEFAULT_PAST = timedelta(days=31)
MAX_PAST = timedelta(days=62)
"""A period has at most this much of the past. The future has only as much as is listed."""
LONGEST_DELIVERY = timedelta(days=7)
"""No contract delivers for longer. This lets the index of their starts find those that reach into a period."""


class Period(NamedTuple):
    start: datetime
    end: datetime | None

    def covers(self, instant: datetime) -> bool:
        return self.start <= instant and (self.end is None or instant < self.end)

    def condition(self, field: str) -> Q:
        return Q((f"{field}__gte", self.start)) & (Q((f"{field}__lt", self.end)) if self.end else Q())

    def contracts_delivering(self) -> QuerySet[Contract]:
        """Give the contracts that deliver in any part of the period, also those that start before it."""
        earlier = Period(self.start - LONGEST_DELIVERY, self.end)
        return Contract.objects.filter(earlier.condition("delivery_start"), delivery_end__gt=self.start)


def period_of(asked: Span, *, now: datetime) -> Period:
    last = min(asked.end or now, now)
    start = asked.start or midnight(trading_day(last) - DEFAULT_PAST)
    if last - start > MAX_PAST:
        raise INVALID_FIELD(field="start", cause=f"must be at most {MAX_PAST.days} days before now or before end")
    return Period(start, asked.end)
