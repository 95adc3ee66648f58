"""An immutable copy of the risk sets, where each applies, and when limits were last reset."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Self

from django.utils import timezone

from base.clock import EPOCH
from markets.listing import ListedProduct
from risk.cash_value import PREDEFINED, UNCHECKED, Parameters
from risk.models import LimitReset, RiskAssignment, RiskSet


def trading_day(instant: datetime) -> date:
    return instant.astimezone(timezone.get_default_timezone()).date()


@dataclass(frozen=True)
class RiskPolicy:
    predefined: Parameters
    assigned: dict[tuple[int, str | None], Parameters]
    reset_after_seq: int
    next_reset_at: datetime

    @classmethod
    def load(cls) -> Self:
        predefined = RiskSet.objects.filter(is_predefined=True).first()
        assignments = RiskAssignment.objects.values_list("product", "area", "risk_set__parameters")
        last = LimitReset.objects.order_by("id").last()
        return cls(
            predefined=Parameters(**predefined.parameters) if predefined else PREDEFINED,
            assigned={(product, area): Parameters(**values) for product, area, values in assignments},
            reset_after_seq=last.after_seq if last else 0,
            next_reset_at=_midnight_after(last.day) if last else EPOCH,
        )

    def parameters(self, product: ListedProduct, area: str) -> Parameters:
        if not product.cash_limit_enabled:
            return UNCHECKED
        return self.assigned.get((product.id, area)) or self.assigned.get((product.id, None)) or self.predefined


def _midnight_after(day: date) -> datetime:
    return datetime.combine(day + timedelta(days=1), time(), timezone.get_default_timezone()).astimezone(UTC)
