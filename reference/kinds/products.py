from collections.abc import Sequence
from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django.db.models import Value
from django.db.models.functions import Least
from msgspec.structs import fields, replace

from base.clock import EPOCH, TICK
from base.errors import INVALID_FIELD, MISSING_FIELD, Findings
from base.units import cash_text, price_text, quantity_text
from journal import audiences
from journal.turn import Turn
from markets import halts, lifecycle, models
from markets.gas import GasSchedule
from markets.kinds import KINDS, POWER
from markets.listing import Listing
from markets.schedule import DAY_MINUTES, PERIODS_MINUTES
from members.roles import Right
from messages import notices, refusals
from messages.actions import announce
from reference.kind import DELETE, Kind, Link, Switch, differences
from reference.kinds.areas import DELIVERY_AREAS, check_gas_areas
from reference.records import Product
from reference.register import Register
from risk.actions.risk_sets import follow_products

State = models.Product.State

FROZEN = ("kind", "currency", "time_zone", "period_minutes", "opens_days_before", "opens_time", "closes_minutes_before")
"""What a product's contracts, and the cash charged for them, were made with."""
SET_BY_GAS_KIND = ("period_minutes", "opens_time", "closes_minutes_before")
WHILE_ACTIVE = ("state", "cash_limit_enabled", "settlement_minutes", "settlement_ends_minutes_before")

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
    amounts = (
        dict.fromkeys(("tick", "min_price", "max_price"), price_text)
        | dict.fromkeys(("lot", "min_quantity", "max_quantity"), quantity_text)
        | {"max_peak_price_delta": price_text, "min_recall_amount": cash_text}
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
        if old and old.kind != new.kind:  # Before the rest, which would be judged by the wrong kind.
            self._check_change(register, old, replace(old, kind=new.kind))
        findings = Findings()
        with findings:
            new = self._with_ranges(new)
        if new.kind == POWER:
            with findings:
                _check_schedule(new)
        elif new.kind in KINDS:  # The model refuses any other.
            with findings:
                new = _with_gas_schedule(old, new)
            with findings:
                market_areas = (register.get(DELIVERY_AREAS, area).market_area for area in new.areas)
                check_gas_areas(new.name, new.time_zone, market_areas)
        if not new.areas:
            findings.note(refusals.PRODUCT_WITHOUT_AREA(field="areas"))
        findings.refuse_any()
        if old:
            self._check_change(register, old, new)
        return new

    def after(self, turn: Turn, old: Product | None, new: Product) -> None:
        if old and differences(old, new).keys() & FROZEN:  # Another schedule has other days to make.
            models.Product.objects.filter(name=new.name).update(next_day=EPOCH.date())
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
        if added := set(new.areas) - set(old.areas):
            for contract in {contract for _, contract in turn.reference(Listing).halts if contract}:
                if turn.reference(Listing).contracts[contract].product.name == new.name:
                    halts.extend(turn, to=added, beside=old.areas, contract=contract)
        if removed := set(old.areas) - set(new.areas):
            models.Halt.objects.filter(contract__product__name=new.name, area__in=removed).delete()
            turn.reference_changed(Listing)

    def settle(self, turn: Turn, changes: Sequence[tuple[Product | None, Product]], *, confirm: bool) -> None:
        switched = {new.name for old, new in changes if old and old.cash_limit_enabled != new.cash_limit_enabled}
        if products := [product.id for product in turn.reference(Listing).offered if product.name in switched]:
            follow_products(turn, products, confirm=confirm)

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
        if "all_or_none" in changed:  # The two kinds of order would never meet.
            register.forbid_orders(refusals.PRODUCT_HAS_ORDERS, title, field="all_or_none", **self.orders(new))
        for area in sorted(set(old.areas) - set(new.areas)):
            register.forbid_orders(
                refusals.PRODUCT_HAS_ORDERS, title, field="areas", where=f" in {area}", area=area, **self.orders(new)
            )

    def _with_ranges(self, product: Product) -> Product:
        product = self.checked_amounts(replace(product, min_quantity=product.min_quantity or product.lot))
        values: list[int] = [getattr(getattr(product, name), "millionths", 0) for name in self.amounts]
        (tick, low, high, lot, least, most, delta, floor), findings = values, Findings()
        if high <= low:
            findings.note(refusals.PRICES_REVERSED(field="max_price"))
        for name, is_valid, cause in (
            ("tick", tick > 0, "must be above 0"),
            (
                "tick",
                tick <= 0 or high <= low or high // tick * tick >= low,
                "has no multiple between min_price and max_price",
            ),
            ("lot", lot > 0, "must be above 0"),
            ("min_quantity", lot <= 0 or (least > 0 and least % lot == 0), "must be one or more whole lots"),
            ("max_quantity", most >= least, "must be at least min_quantity"),
            ("max_peak_price_delta", delta >= 0, "must not be negative"),
            ("min_recall_amount", floor >= 0, "must not be negative"),
        ):
            if not is_valid:
                findings.note(INVALID_FIELD(field=name, cause=cause))
        findings.refuse_any()
        return product


def _with_gas_schedule(old: Product | None, new: Product) -> Product:
    """What follows from the kind may be left out, or left as it was. Another value is refused, not ignored."""
    if new.opens_days_before < 1:
        raise INVALID_FIELD(field="opens_days_before", cause="must be at least 1 for gas")
    schedule = GasSchedule(kind=new.kind, time_zone=new.time_zone)
    own = {name: getattr(schedule, name) for name in SET_BY_GAS_KIND}
    defaults = {field.name: field.default for field in fields(Product)}
    for name, value in own.items():
        if getattr(new, name) not in (value, defaults[name], getattr(old, name, value)):
            raise INVALID_FIELD(field=name, cause=f"is {value} for this kind of gas product; leave it out")
    return replace(new, **own)


def _check_schedule(product: Product) -> None:
    if not product.period_minutes:
        raise MISSING_FIELD(field="period_minutes")
    if product.period_minutes not in PERIODS_MINUTES:
        raise INVALID_FIELD(field="period_minutes", cause=f"must be one of {', '.join(map(str, PERIODS_MINUTES))}")
    if product.time_zone not in time_zones():
        raise refusals.UNKNOWN_TIME_ZONE(field="time_zone")
    opens = product.opens_time
    if opens.second or opens.microsecond:
        raise INVALID_FIELD(field="opens_time", cause="must be a whole minute")
    first_open = opens.hour * 60 + opens.minute - product.opens_days_before * DAY_MINUTES
    last_close = DAY_MINUTES - product.period_minutes - product.closes_minutes_before
    if last_close <= first_open:
        raise INVALID_FIELD(field="opens_days_before", cause="is too small: every contract would close before it opens")


PRODUCTS = Products()
