"""What can be traded, where and by whom: an immutable copy of the areas, products and live contracts."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Self

from base.units import Price, Quantity
from markets.models import Contract, DeliveryArea, Product
from markets.schedule import Schedule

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
    max_quantity: Quantity
    cash_limit_enabled: bool
    areas: frozenset[str]
    groups: frozenset[str]
    schedule: Schedule
    extend_at: datetime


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

    @classmethod
    def load(cls) -> Self:
        area_groups = _grouped(DeliveryArea.objects.values_list("code", "balancing_groups"))
        areas = {
            code: ListedArea(code, market_area, area_groups[code])
            for code, market_area in DeliveryArea.objects.order_by("code").values_list("code", "market_area")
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
                max_quantity=row.max_quantity,
                cash_limit_enabled=row.cash_limit_enabled,
                areas=product_areas[row.name],
                groups=product_groups[row.name],
                schedule=row.schedule,
                extend_at=row.schedule.opens_at(row.next_day) - LIST_AHEAD,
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
        return cls(areas, products, contracts)

    @cached_property
    def currencies(self) -> list[str]:
        return sorted({product.currency for product in self.products.values()})

    @cached_property
    def next_due_at(self) -> datetime | None:
        """When a contract next opens or closes, or a product needs more of them."""
        instants = [c.opens_at if c.is_pending else c.closes_at for c in self.contracts.values()]
        return min(instants + [product.extend_at for product in self.products.values()], default=None)


def _grouped(pairs: Iterable[tuple[str, str | None]]) -> dict[str, frozenset[str]]:
    groups: dict[str, list[str]] = defaultdict(list)
    for key, value in pairs:
        groups[key] += [value] if value else []
    return {key: frozenset(values) for key, values in groups.items()}
