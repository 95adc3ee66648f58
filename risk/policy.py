"""An immutable copy of the risk sets and where each applies, the volume limits, and the settlement calendar."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Self

from django.utils import timezone

from base.clock import EPOCH
from base.units import Cash, Quantity
from markets.listing import ListedProduct
from risk.calendar import Calendar
from risk.cash_value import PREDEFINED, UNCHECKED, Parameters
from risk.models import (
    MAX_LIMITS,
    AuctionUse,
    Holiday,
    LimitBatch,
    LimitReset,
    RiskAssignment,
    RiskSet,
    RiskSettings,
    VolumeLimit,
)
from risk.positions.holdings import Scope

PREDEFINED_NAME = "Pre-defined"


class NamedSet(NamedTuple):
    name: str
    parameters: Parameters
    id: int = 0


class Caps(NamedTuple):
    """A volume limit. The position is in millionths of a MWh."""

    is_members_own: bool
    max_quantity: Quantity | None
    max_amount: Cash | None
    max_position: int | None


@dataclass(frozen=True)
class RiskPolicy:
    predefined: NamedSet
    assigned: dict[tuple[int, str | None], NamedSet]
    caps: dict[tuple[Scope, str | None], Caps]
    max_limits: dict[str, int]
    """Of one member, by kind."""
    auction_currencies: frozenset[str]
    calendar: Calendar
    reset_after_seq: int
    last_reset_at: datetime | None
    next_reset_at: datetime
    has_backlog: bool
    """Whether a large change of cash limits is still being worked off."""

    @classmethod
    def load(cls) -> Self:
        sets = {row.id: NamedSet(row.name, Parameters(**row.parameters), row.id) for row in RiskSet.objects.all()}
        assignments = RiskAssignment.objects.values_list("product", "area", "risk_set")
        caps = VolumeLimit.objects.values_list("product", "commodity", "member", *Caps._fields[1:])
        settings, last = RiskSettings.current(), LimitReset.objects.order_by("id").last()
        calendar = Calendar(
            timezone.get_default_timezone(),
            settings.reset_time,
            frozenset(map(int, settings.weekdays)),
            frozenset(Holiday.objects.values_list("date", flat=True)),
        )
        delivered = NamedSet(PREDEFINED_NAME, PREDEFINED)
        return cls(
            predefined=next((named for named in sets.values() if named.name == PREDEFINED_NAME), delivered),
            assigned={(product, area): sets[set_id] for product, area, set_id in assignments},
            caps={
                (product or commodity, member): Caps(bool(member), *values)
                for product, commodity, member, *values in caps
            },
            max_limits={
                "internal": settings.max_internal_limits,
                "external": MAX_LIMITS - settings.max_internal_limits,
            },
            auction_currencies=frozenset().union(*AuctionUse.objects.values_list("currencies", flat=True)),
            calendar=calendar,
            reset_after_seq=last.after_seq if last else 0,
            last_reset_at=last.at if last else None,
            next_reset_at=calendar.next_reset_after(max(last.at, settings.calendar_changed_at)) if last else EPOCH,
            has_backlog=LimitBatch.objects.exists(),
        )

    def risk_set(self, product: int, area: str | None) -> NamedSet:
        return self.assigned.get((product, area)) or self.assigned.get((product, None)) or self.predefined

    def parameters(self, product: ListedProduct, area: str) -> Parameters:
        return self.risk_set(product.id, area).parameters if product.cash_limit_enabled else UNCHECKED

    def caps_of(self, member: str, scope: Scope) -> list[Caps]:
        """Give the limit for each member and the member's own. An order must pass both."""
        return [caps for key in ((scope, None), (scope, member)) if (caps := self.caps.get(key))]

    def position_limits(self, member: str, product: ListedProduct) -> dict[Scope, int]:
        """Give the member's commodity limits in a product and in its commodity, in millionths of a MWh."""
        found: dict[Scope, int] = {}
        for scope in (product.id, product.commodity):
            for caps in self.caps_of(member, scope):
                if caps.max_position is not None:
                    found[scope] = min(caps.max_position, found.get(scope, caps.max_position))
        return found
