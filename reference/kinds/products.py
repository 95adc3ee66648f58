from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django.db.models import Value
from django.db.models.functions import Least
from msgspec.structs import replace

from base.clock import TICK
from base.errors import INVALID_FIELD
from base.units import ONE, price_text, quantity_text
from base.wire import Amount
from journal import audiences
from journal.turn import Turn
from markets import halts, lifecycle, models
from markets.listing import Listing
from members.requests import Revalue
from members.roles import Right
from messages import notices, refusals
from messages.actions import announce
from reference.kind import DELETE, Kind, Link, Switch, differences
from reference.kinds.areas import DELIVERY_AREAS
from reference.records import Product
from reference.register import Register

State = models.Product.State

MAX_AMOUNT = 1_000_000
"""Of a price, in either direction, and of a quantity."""
FROZEN = ("currency", "time_zone", "period_minutes", "opens_days_before", "opens_time", "closes_minutes_before")
"""What a product's contracts, and the cash charged for them, were made with."""
WHILE_ACTIVE = ("state", "cash_limit_enabled")

time_zones = cache(available_timezones)  # It reads every zone's file.


def has_contracts(product: str) -> bool:
    return models.Contract.objects.filter(product__name=product).exists()


class Products(Kind[Product]):
    name = "product"
    route = "products"
    model = models.Product
    shape = Product
    key = "name"
    read_right = Right.READ_MARKET
    reloads = (Listing,)
    links = {"areas": Link(DELIVERY_AREAS, refusals.AREA_HAS_PRODUCTS)}
    amounts = dict.fromkeys(("tick", "min_price", "max_price"), price_text) | dict.fromkeys(
        ("lot", "min_quantity", "max_quantity"), quantity_text
    )
    fixed = {"name": refusals.FIXED_FIELD}
    switches = {
        "deactivate": Switch(State.INACTIVE, "deactivated", refusals.PRODUCT_ALREADY_INACTIVE),
        "activate": Switch(State.ACTIVE, "activated", refusals.PRODUCT_ALREADY_ACTIVE),
        "delete": DELETE,
    }
    unknown = refusals.UNKNOWN_PRODUCT
    taken = refusals.PRODUCT_EXISTS

    def orders(self, record: Product) -> dict[str, Any]:
        return {"contract__in": models.Contract.objects.filter(product__name=record.name).exclude(state="closed")}

    def check(self, register: Register, old: Product | None, new: Product) -> Product:
        new = self._with_ranges(new)
        if new.time_zone not in time_zones():
            raise refusals.UNKNOWN_TIME_ZONE(field="time_zone")
        if new.opens_time.second or new.opens_time.microsecond:
            raise INVALID_FIELD(field="opens_time", cause="must be a whole minute")
        if not new.areas:
            raise refusals.PRODUCT_WITHOUT_AREA(field="areas")
        if old:
            self._check_change(register, old, new)
        return new

    def after(self, turn: Turn, old: Product | None, new: Product) -> None:
        if new.state == State.ACTIVE:
            lifecycle.extend(turn, product=new.name)
        if old is None:
            return
        if new.state == State.DELETED:
            contracts = models.Contract.objects.filter(product__name=new.name).exclude(state="closed")
            models.Halt.objects.filter(contract__in=contracts).delete()
            contracts.update(state="closed", closes_at=Least("closes_at", Value(turn.now + TICK)))
            turn.reference_changed(Listing)
        elif old.state != new.state:
            change = "activated" if new.state == State.ACTIVE else "deactivated, and its orders are hibernated"
            announce(turn, notices.PRODUCT_CHANGED, audiences.EVERYONE, product=new.name, change=change)
            halts.sweep(turn)
        if removed := set(old.areas) - set(new.areas):
            models.Halt.objects.filter(contract__product__name=new.name, area__in=removed).delete()
            turn.reference_changed(Listing)
        if old.cash_limit_enabled != new.cash_limit_enabled:
            turn.ask(Revalue())

    def _check_change(self, register: Register, old: Product, new: Product) -> None:
        changed, title = differences(old, new), self.title(new)
        if old.state == State.ACTIVE and (new.state == State.DELETED or changed.keys() - WHILE_ACTIVE):
            raise refusals.PRODUCT_IS_ACTIVE(product=new.name)
        if (frozen := [name for name in FROZEN if name in changed]) and has_contracts(new.name):
            raise refusals.SCHEDULE_FROZEN(field=frozen[0])
        if "state" in changed and new.state == State.ACTIVE:
            halts.check_swept(register.listing)
        if new.state == State.DELETED:
            register.forbid_orders(refusals.PRODUCT_HAS_ORDERS, title, **self.orders(new))
        for area in sorted(set(old.areas) - set(new.areas)):
            register.forbid_orders(
                refusals.PRODUCT_HAS_ORDERS, title, field="areas", where=f" in {area}", area=area, **self.orders(new)
            )

    def _with_ranges(self, product: Product) -> Product:
        product = replace(product, min_quantity=product.min_quantity or product.lot)
        value: dict[str, int] = {name: getattr(product, name).millionths for name in self.amounts}
        for name, amount in value.items():
            if amount is None or abs(amount) > MAX_AMOUNT * ONE:
                raise INVALID_FIELD(field=name, cause=f"must be within ±{MAX_AMOUNT:,}, with at most six decimals")
        for name in ("tick", "lot"):
            if value[name] <= 0:
                raise INVALID_FIELD(field=name, cause="must be above 0")
        if value["max_price"] <= value["min_price"]:
            raise refusals.PRICES_REVERSED(field="max_price")
        if value["max_price"] // value["tick"] * value["tick"] < value["min_price"]:
            raise INVALID_FIELD(field="tick", cause="has no multiple between min_price and max_price")
        if value["min_quantity"] <= 0 or value["min_quantity"] % value["lot"]:
            raise INVALID_FIELD(field="min_quantity", cause="must be one or more whole lots")
        if value["max_quantity"] < value["min_quantity"]:
            raise INVALID_FIELD(field="max_quantity", cause="must be at least min_quantity")
        return replace(product, **{name: Amount(text_of(value[name])) for name, text_of in self.amounts.items()})


PRODUCTS = Products()
