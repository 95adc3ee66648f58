"""Every change that an operator makes to areas, products and assignments."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from functools import cache
from zoneinfo import available_timezones

from base.errors import INVALID_FIELD
from base.records import check_code, create
from base.units import ONE, Price, Quantity
from journal.turn import Turn
from markets import lifecycle
from markets.listing import Listing
from markets.models import DeliveryArea, MarketArea, Product
from markets.schedule import Schedule
from members.directory import Caller, require
from members.models import BalancingGroup
from members.roles import Right
from messages import refusals

MAX_PRICE: Price = 1_000_000 * ONE
MAX_QUANTITY: Quantity = 1_000_000 * ONE

time_zones = cache(available_timezones)  # It reads every zone's file.


@dataclass(frozen=True, kw_only=True)
class Ranges:
    """The prices and quantities that a product's orders may have. The smallest quantity is one lot."""

    tick: Price
    min_price: Price
    max_price: Price
    lot: Quantity
    max_quantity: Quantity

    def check(self) -> None:
        for field, is_valid, cause in (
            ("tick", 0 < self.tick <= MAX_PRICE, f"must be above 0 and at most {MAX_PRICE // ONE}"),
            ("min_price", self.min_price >= -MAX_PRICE, f"must be at least -{MAX_PRICE // ONE}"),
            ("max_price", self.max_price <= MAX_PRICE, f"must be at most {MAX_PRICE // ONE}"),
            ("max_price", self.max_price > self.min_price, "must be above min_price"),
            ("lot", self.lot > 0, "must be above 0"),
            ("max_quantity", self.max_quantity >= self.lot, "must be at least one lot"),
            ("max_quantity", self.max_quantity <= MAX_QUANTITY, f"must be at most {MAX_QUANTITY // ONE}"),
        ):
            if not is_valid:
                raise INVALID_FIELD(field=field, cause=cause)


def create_market_area(turn: Turn, *, actor: Caller, code: str, name: str) -> None:
    require(turn, actor, Right.OPERATE)
    check_code(code)
    create(MarketArea(code=code, name=name), taken=refusals.MARKET_AREA_EXISTS)
    turn.audit("market_area.created", actor=actor.code, subject=code, new={"name": name})


def create_delivery_area(turn: Turn, *, actor: Caller, code: str, name: str, market_area: str) -> None:
    require(turn, actor, Right.OPERATE)
    check_code(code)
    if not MarketArea.objects.filter(code=market_area).exists():
        raise refusals.UNKNOWN_MARKET_AREA(field="market_area", area=market_area)
    create(DeliveryArea(code=code, name=name, market_area_id=market_area), taken=refusals.AREA_EXISTS)
    turn.audit("delivery_area.created", actor=actor.code, subject=code, new={"name": name, "market_area": market_area})
    turn.reference_changed(Listing)


def create_product(
    turn: Turn,
    *,
    actor: Caller,
    name: str,
    currency: str,
    areas: Collection[str],
    ranges: Ranges,
    schedule: Schedule,
    cash_limit_enabled: bool = True,
) -> None:
    """Create a product and its first contracts."""
    require(turn, actor, Right.OPERATE)
    check_code(name, field="name")
    ranges.check()
    if schedule.time_zone not in time_zones():
        raise INVALID_FIELD(field="time_zone", cause="must be a name such as Europe/Berlin")
    if not areas:
        raise refusals.PRODUCT_WITHOUT_AREA(field="areas")
    rows = [find_area(code) for code in areas]
    terms = {"currency": currency, "cash_limit_enabled": cash_limit_enabled} | asdict(ranges) | asdict(schedule)
    product = Product(name=name, next_day=schedule.day_of(turn.now), **terms)
    create(product, taken=refusals.PRODUCT_EXISTS)
    product.areas.set(rows)
    lifecycle.extend(turn, product=product.id)
    turn.audit("product.created", actor=actor.code, subject=name, new=terms | {"areas": sorted(areas)})


def assign(turn: Turn, *, actor: Caller, group: str, products: Collection[str], areas: Collection[str]) -> None:
    """Let a balancing group trade these products and areas too."""
    require(turn, actor, Right.OPERATE)
    row = BalancingGroup.objects.filter(code=group).first()
    if row is None:
        raise refusals.UNKNOWN_GROUP(field="group", group=group)
    row.products.add(*map(find_product, products))
    row.areas.add(*map(find_area, areas))
    new = {"products": sorted(products), "areas": sorted(areas)}
    turn.audit("balancing_group.assigned", actor=actor.code, subject=group, new=new)
    turn.reference_changed(Listing)


def find_product(name: str) -> Product:
    if product := Product.objects.filter(name=name).first():
        return product
    raise refusals.UNKNOWN_PRODUCT(field="product", product=name)


def find_area(code: str) -> DeliveryArea:
    if area := DeliveryArea.objects.filter(code=code).first():
        return area
    raise refusals.UNKNOWN_AREA(field="area", area=code)
