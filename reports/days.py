"""What the reports on a past day share: its bounds in time and in the journal's log, and its contracts."""

from datetime import date, datetime, timedelta
from typing import NamedTuple, Self

from django.db.models import QuerySet
from django.utils import timezone

from base.clock import midnight
from journal.models import Event
from journal.queries import first_seq_at
from markets.models import Contract
from trading.models import Trade
from trading.queries import trades_seen_by

ROWS_IN_MEMORY = 5_000


class Day(NamedTuple):
    """From one midnight up to the next, also when those are 23 or 25 hours apart."""

    start: datetime
    end: datetime
    start_seq: int
    end_seq: int

    @classmethod
    def of(cls, day: date) -> Self:
        start, end = midnight(day), midnight(day + timedelta(days=1))
        return cls(start, end, first_seq_at(start), first_seq_at(end))

    def own_trades(self, member: str | None) -> QuerySet[Trade]:
        return trades_seen_by(member or "").filter(executed_at__gte=self.start, executed_at__lt=self.end)

    def older_trades_changed_since(self, member: str | None) -> QuerySet[Trade]:
        """Those of earlier days whose state changed on this day or after it."""
        return trades_seen_by(member or "").filter(changed_seq__gte=self.start_seq, executed_at__lt=self.start)


def first_whole_day() -> date:
    """The log has all events from this day on. Of the day of its first, some may have been deleted."""
    seq, at = Event.objects.order_by("seq").values_list("seq", "at").first() or (1, None)
    return date.min if seq == 1 else timezone.localdate(at, timezone.get_default_timezone()) + timedelta(days=1)


class Delivery(NamedTuple):
    name: str
    product: str
    currency: str
    start: str | None
    end: str | None


class Contracts(dict[int, Delivery]):
    """Each is read when it is first asked for."""

    def __missing__(self, contract_id: int) -> Delivery:
        row = Contract.objects.select_related("product").get(id=contract_id)
        start, end = local_text(row.delivery_start), local_text(row.delivery_end)
        return self.setdefault(contract_id, Delivery(row.name, row.product.name, row.product.currency, start, end))


def local_text(instant: datetime | None) -> str | None:
    """With its offset, which tells the two halves of a repeated hour apart."""
    return instant.astimezone(timezone.get_default_timezone()).isoformat() if instant else None
