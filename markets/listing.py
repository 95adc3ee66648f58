"""The listing says what can be traded, where and by whom. It is an immutable copy of areas, products and contracts."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, make_dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Self, TypeAlias

from base.units import Price
from markets import quarters
from markets.gas import GasSchedule
from markets.kinds import POWER
from markets.models import (
    ClearingAccount,
    Contract,
    DeliveryArea,
    Halt,
    PendingSweep,
    Product,
    ProductFields,
    TradingHoliday,
)
from markets.schedule import Schedule
from members.models import NOT_DELETED, User
from members.roles import Role

Obstacle: TypeAlias = Literal["market", "area", "contract", "holiday", "product"]

LIST_AHEAD = timedelta(days=1)
"""A day's contracts are made this long before they open."""


_MINUTE = timedelta(minutes=1)
_PENDING = Contract.State.PENDING.value
_COPIED = [field.name for field in ProductFields._meta.fields]

# The type checker reads the fields' types from the model. At run time they are plain, immutable slots.
if TYPE_CHECKING:
    _ProductFields = ProductFields
else:
    _ProductFields = make_dataclass("_ProductFields", _COPIED, frozen=True, slots=True)


@dataclass(frozen=True, slots=True)
class ListedProduct(_ProductFields):
    """A listed product has a copy of every field of `ProductFields`, beside those below."""

    id: int
    schedule: Schedule | GasSchedule
    areas: frozenset[str]
    groups: frozenset[str]
    extend_at: datetime | None
    """The product needs more contracts at this instant. It is None unless the product is active."""

    @property
    def commodity(self) -> Literal["gas", "power"]:
        return "power" if self.kind == POWER else "gas"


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

    @classmethod
    def of(cls, row: Contract, products: dict[int, ListedProduct]) -> Self:
        times = row.delivery_start, row.minutes, row.opens_at, row.closes_at
        return cls(row.id, row.name, products[row.product_id], *times, is_pending=row.state == Contract.State.PENDING)

    @property
    def delivery_end(self) -> datetime:
        return self.delivery_start + timedelta(minutes=self.minutes)

    @property
    def recalls_end_at(self) -> datetime:
        """Recalls end some minutes before delivery, or before the close if the contract trades during its delivery."""
        return max(self.delivery_start, self.closes_at) - timedelta(minutes=self.product.recall_ends_minutes_before)


@dataclass(frozen=True, slots=True)
class ListedArea:
    code: str
    market_area: str
    groups: frozenset[str]
    min_price: Price | None
    max_price: Price | None


@dataclass(frozen=True, slots=True)
class ListedAccount:
    code: str
    name: str
    house: str
    groups: frozenset[str]
    areas: frozenset[str]
    is_default: bool
    is_active: bool
    is_house_active: bool

    @property
    def is_usable(self) -> bool:
        return self.is_active and self.is_house_active


@dataclass(frozen=True)
class Listing:
    areas: dict[str, ListedArea]
    products: dict[int, ListedProduct]
    contracts: dict[int, ListedContract]
    """Only contracts that have not closed are listed, in the order of their delivery."""
    halts: frozenset[tuple[str | None, int | None]]
    """Each halt is a pair of an area and a contract, either of which may be None, as in `Halt`."""
    on_holiday: frozenset[str]
    """These delivery areas belong to a market area that is closed today."""
    sweep_due_at: datetime | None
    products_of_user: dict[str, frozenset[str]]
    areas_of_user: dict[str, frozenset[str]]
    """`products_of_user` and `areas_of_user` have only the users who may trade less than their groups."""
    brokers: frozenset[str]
    """These users are brokers, and so a notice of their orders names them."""
    clearing_accounts: dict[str, ListedAccount]

    @classmethod
    def load(cls) -> Self:
        live_areas = DeliveryArea.objects.filter(NOT_DELETED)
        area_groups = _grouped(live_areas.values_list("code", "balancing_groups"))
        areas = {
            code: ListedArea(code, market_area, area_groups[code], low, high)
            for code, market_area, low, high in live_areas.order_by("code").values_list(
                "code", "market_area", "min_price", "max_price"
            )
        }
        product_areas = _grouped(Product.objects.values_list("name", "areas"))
        product_groups = _grouped(Product.objects.values_list("name", "balancing_groups"))
        products = {
            row.id: ListedProduct(  # type: ignore[abstract]
                **{name: getattr(row, name) for name in _COPIED},
                id=row.id,
                schedule=row.schedule,
                areas=product_areas[row.name].intersection(areas),
                groups=product_groups[row.name],
                extend_at=row.schedule.opens_at(row.next_day) - LIST_AHEAD
                if row.state == Product.State.ACTIVE
                else None,
            )
            for row in Product.objects.order_by("id")
        }
        live = Contract.objects.filter(state__in=[Contract.State.PENDING, Contract.State.OPEN])
        columns = "id", "name", "product", "delivery_start", "delivery_end", "opens_at", "closes_at", "state"
        rows = live.order_by("delivery_start", "id").values_list(*columns)
        contracts = {  # Each opening and close loads a thousand, and models would take twice as long.
            id_: ListedContract(
                id_, name, products[product], start, (end - start) // _MINUTE, opens_at, closes_at, state == _PENDING
            )
            for id_, name, product, start, end, opens_at, closes_at, state in rows
        }
        closed = set(TradingHoliday.objects.filter(is_in_force=True).values_list("market_area", flat=True))
        return cls(
            areas,
            products,
            contracts,
            halts=frozenset(Halt.objects.values_list("area", "contract")),
            on_holiday=frozenset(code for code, area in areas.items() if area.market_area in closed),
            sweep_due_at=PendingSweep.objects.values_list("at", flat=True).first(),
            products_of_user=_grouped(Product.users.through.objects.values_list("user", "product__name")),
            areas_of_user=_grouped(DeliveryArea.users.through.objects.values_list("user", "deliveryarea")),
            brokers=frozenset(User.objects.filter(role=Role.BROKER).values_list("code", flat=True)),
            clearing_accounts=_clearing_accounts(),
        )

    @cached_property
    def offered(self) -> list[ListedProduct]:
        return [product for product in self.products.values() if product.state != Product.State.DELETED]

    @cached_property
    def currencies(self) -> list[str]:
        return sorted({product.currency for product in self.offered})

    @cached_property
    def next_due_at(self) -> datetime | None:
        """Give the next instant at which a contract opens or closes, or a product needs more contracts."""
        instants = [c.opens_at if c.is_pending else c.closes_at for c in self.contracts.values()]
        return min(instants + [p.extend_at for p in self.products.values() if p.extend_at], default=None)

    @cached_property
    def across_borders(self) -> dict[int, list[ListedContract]]:
        """Give the contracts that trade across borders, under each quarter hour of their delivery."""
        found = defaultdict(list)
        for contract in self.contracts.values():
            if contract.product.cross_border:
                for quarter in quarters.covering(contract.delivery_start, contract.minutes):
                    found[quarter].append(contract)
        return dict(found)

    @cached_property
    def _by_product(self) -> dict[int, list[ListedContract]]:
        found = defaultdict(list)
        for contract in self.contracts.values():
            found[contract.product.id].append(contract)
        return dict(found)

    @cached_property
    def _accounts_by_group(self) -> dict[str, list[ListedAccount]]:
        found = defaultdict(list)
        for account in self.clearing_accounts.values():
            for group in account.groups:
                found[group].append(account)
        return dict(found)

    def accounts_of(self, group: str) -> list[ListedAccount]:
        """Give a balancing group's clearing accounts by code, the inactive ones too."""
        return self._accounts_by_group.get(group, [])

    def spanned(self, first: ListedContract, minutes: int) -> list[ListedContract]:
        """Give the product's contracts that lie within a block which starts with `first`, in the order of delivery."""
        own, end = self._by_product[first.product.id], first.delivery_start + timedelta(minutes=minutes)
        low, high = (bisect_left(own, at, key=lambda c: c.delivery_start) for at in (first.delivery_start, end))
        return [contract for contract in own[low:high] if contract.delivery_end <= end]

    @property
    def is_halted(self) -> bool:
        return (None, None) in self.halts

    def obstacle(self, contract: ListedContract, area: str) -> Obstacle | None:
        """Say what stops a contract from trading in an area. Of several obstacles, give the widest."""
        if halts := self.halts:
            if self.is_halted:
                return "market"
            if (area, None) in halts:
                return "area"
            if (area, contract.id) in halts:
                return "contract"
        if area in self.on_holiday:
            return "holiday"
        return None if contract.product.state == "active" else "product"

    def allows_product(self, user: str, product: str) -> bool:
        """Say whether the user's own list of products allows this one. The user's groups must have the product too."""
        return user not in self.products_of_user or product in self.products_of_user[user]

    def allows_area(self, user: str, area: str) -> bool:
        return user not in self.areas_of_user or area in self.areas_of_user[user]

    def market_areas_of(self, groups: frozenset[str]) -> set[str]:
        """Give the market areas in which any of these balancing groups may trade."""
        return {area.market_area for area in self.areas.values() if not area.groups.isdisjoint(groups)}


def _clearing_accounts() -> dict[str, ListedAccount]:
    rows, active = ClearingAccount.objects.filter(NOT_DELETED), ClearingAccount.State.ACTIVE
    columns = "code", "name", "clearing_house", "is_default", "state", "clearing_house__state"
    if not (found := list(rows.order_by("code").values_list(*columns))):
        return {}
    groups, areas = (_grouped(rows.values_list("code", name)) for name in ("balancing_groups", "areas"))
    return {
        code: ListedAccount(code, name, house, groups[code], areas[code], is_default, own == active, of_house == active)
        for code, name, house, is_default, own, of_house in found
    }


def _grouped(pairs: Iterable[tuple[str, str | None]]) -> dict[str, frozenset[str]]:
    groups: dict[str, list[str]] = defaultdict(list)
    for key, value in pairs:
        groups[key] += [value] if value else []
    return {key: frozenset(values) for key, values in groups.items()}
