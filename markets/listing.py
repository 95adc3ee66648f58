"""What can be traded, where and by whom: an immutable copy of the areas, products and live contracts."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal, Self, TypeAlias

from base.units import Price, Quantity
from markets.models import Contract, DeliveryArea, Halt, PendingSweep, Product
from markets.schedule import Schedule
from members.models import NOT_DELETED

Obstacle: TypeAlias = Literal["market", "area", "contract", "product"]

LIST_AHEAD = timedelta(days=1)
"""How long before a day opens its contracts are made."""


@dataclass(frozen=True, slots=True)
class ListedProduct:
    id: int
    name: str
    currency: str
    tick: Price
    lot: Quantity
    min_price: Price
    max_price: Price
    min_quantity: Quantity
    max_quantity: Quantity
    state: str
    cash_limit_enabled: bool
    areas: frozenset[str]
    groups: frozenset[str]
    schedule: Schedule
    extend_at: datetime | None
    """When it needs more contracts; never, unless it is active."""


@dataclass(frozen=True, slots=True)
class ListedContract:
    id: int
    name: str
    product: ListedProduct
    delivery_start: datetime
    minutes: int
    opens_at: datetime
    closes_at: datetime
    is_pending: bool


@dataclass(frozen=True, slots=True)
class ListedArea:
    code: str
    market_area: str
    groups: frozenset[str]


@dataclass(frozen=True)
class Listing:
    areas: dict[str, ListedArea]
    products: dict[int, ListedProduct]
    contracts: dict[int, ListedContract]
    """Those that have not closed, by delivery."""
    halts: frozenset[tuple[str | None, int | None]]
    """Each an area and a contract, as in `Halt`."""
    sweep_due_at: datetime | None
    products_of_user: dict[str, frozenset[str]]
    areas_of_user: dict[str, frozenset[str]]
    """These two have only the users who may trade less than their groups."""

    @classmethod
    def load(cls) -> Self:
        live_areas = DeliveryArea.objects.filter(NOT_DELETED)
        area_groups = _grouped(live_areas.values_list("code", "balancing_groups"))
        areas = {
            code: ListedArea(code, market_area, area_groups[code])
            for code, market_area in live_areas.order_by("code").values_list("code", "market_area")
        }
        product_areas = _grouped(Product.objects.values_list("name", "areas"))
        product_groups = _grouped(Product.objects.values_list("name", "balancing_groups"))
        products = {
            row.id: ListedProduct(
                id=row.id,
                name=row.name,
                currency=row.currency,
                tick=row.tick,
                lot=row.lot,
                min_price=row.min_price,
                max_price=row.max_price,
                min_quantity=row.min_quantity,
                max_quantity=row.max_quantity,
                state=row.state,
                cash_limit_enabled=row.cash_limit_enabled,
                areas=product_areas[row.name].intersection(areas),
                groups=product_groups[row.name],
                schedule=row.schedule,
                extend_at=row.schedule.opens_at(row.next_day) - LIST_AHEAD
                if row.state == Product.State.ACTIVE
                else None,
            )
            for row in Product.objects.order_by("id")
        }
        live = Contract.objects.filter(state__in=[Contract.State.PENDING, Contract.State.OPEN])
        contracts = {
            row.id: ListedContract(
                id=row.id,
                name=row.name,
                product=products[row.product_id],
                delivery_start=row.delivery_start,
                minutes=row.minutes,
                opens_at=row.opens_at,
                closes_at=row.closes_at,
                is_pending=row.state == Contract.State.PENDING,
            )
            for row in live.order_by("delivery_start", "id")
        }
        return cls(
            areas,
            products,
            contracts,
            halts=frozenset(Halt.objects.values_list("area", "contract")),
            sweep_due_at=PendingSweep.objects.values_list("at", flat=True).first(),
            products_of_user=_grouped(Product.users.through.objects.values_list("user", "product__name")),
            areas_of_user=_grouped(DeliveryArea.users.through.objects.values_list("user", "deliveryarea")),
        )

    @cached_property
    def offered(self) -> list[ListedProduct]:
        return [product for product in self.products.values() if product.state != Product.State.DELETED]

    @cached_property
    def currencies(self) -> list[str]:
        return sorted({product.currency for product in self.offered})

    @cached_property
    def next_due_at(self) -> datetime | None:
        """When a contract next opens or closes, or a product needs more of them."""
        instants = [c.opens_at if c.is_pending else c.closes_at for c in self.contracts.values()]
        return min(instants + [p.extend_at for p in self.products.values() if p.extend_at], default=None)

    @property
    def is_halted(self) -> bool:
        return (None, None) in self.halts

    def obstacle(self, contract: ListedContract, area: str) -> Obstacle | None:
        """What stops a contract from trading in an area, the widest first."""
        if halts := self.halts:
            if self.is_halted:
                return "market"
            if (area, None) in halts:
                return "area"
            if (area, contract.id) in halts:
                return "contract"
        return None if contract.product.state == "active" else "product"

    def market_areas_of(self, groups: frozenset[str]) -> set[str]:
        """Where any of these balancing groups may trade."""
        return {area.market_area for area in self.areas.values() if not area.groups.isdisjoint(groups)}


def _grouped(pairs: Iterable[tuple[str, str | None]]) -> dict[str, frozenset[str]]:
    groups: dict[str, list[str]] = defaultdict(list)
    for key, value in pairs:
        groups[key] += [value] if value else []
    return {key: frozenset(values) for key, values in groups.items()}
