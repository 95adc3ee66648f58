"""What the reports on a past day share: its bounds in time, and its orders, trades and contracts."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple, Self

from django.db.models import Min, OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from base.clock import midnight
from markets.models import Contract
from members.visibility import MemberSet
from trading import models
from trading.book import order
from trading.history import revisions
from trading.history.revisions import Step
from trading.models import Trade
from trading.queries import orders_seen_by, trades_seen_by

ROWS_IN_MEMORY = 5_000
LATE_CLOSE = timedelta(days=1)
"""A close can take several turns, during which a trader may still delete an order. It never takes this long."""


class Day(NamedTuple):
    """From one midnight up to the next, also when those are 23 or 25 hours apart."""

    start: datetime
    end: datetime

    @classmethod
    def of(cls, day: date) -> Self:
        return cls(midnight(day), midnight(day + timedelta(days=1)))

    def orders(self, members: MemberSet) -> Iterator[order.Order]:
        """The orders that were open at any time of the day or changed in it, by id, as they stand now."""
        entered = models.Order.objects.filter(entered_at__lt=self.end).order_by("-entered_at", "-id")
        last = entered.values_list("id", flat=True).first() or 0
        # An ended order changes no more. So one that was entered by then counts if it is open, or has changed since.
        counts = (models.LIVE | Q(updated_at__gte=self.start)) & Q(id__lte=last)
        # The table has years of orders and no index for that, so the contracts say where to start.
        contracts = Contract.objects.exclude(state=Contract.State.CLOSED, delivery_end__lt=self.start - LATE_CLOSE)
        # With `=` in place of this range, PostgreSQL may walk all orders by id for each contract.
        of_contract = models.Order.objects.filter(counts, contract__gte=OuterRef("id"), contract__lte=OuterRef("id"))
        own = of_contract.order_by("contract_id", "id").values("id")[:1]
        if first := contracts.aggregate(first=Min(Subquery(own)))["first"]:
            rows = orders_seen_by(members).filter(counts, id__gte=first).order_by("id")
            for values in rows.values_list(*order.COLUMNS).iterator(ROWS_IN_MEMORY):
                yield order.Order(*values)

    def own_trades(self, members: MemberSet) -> QuerySet[Trade]:
        return trades_seen_by(members).filter(executed_at__gte=self.start, executed_at__lt=self.end)

    def changes_of_trades(self) -> dict[int, Step]:
        return revisions.trades_changed(self.start, self.end)

    def older_trades(self, members: MemberSet, ids: list[int]) -> list[Trade]:
        """Those of these trades that were made on earlier days, by id."""
        rows = trades_seen_by(members).filter(executed_at__lt=self.start)
        return [trade for _, trade in sorted(rows.in_bulk(ids).items())]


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
