"""These rules say when a product may be made or changed, and what follows for its contracts and orders."""

from collections.abc import Sequence
from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django.db.models import Value
from django.db.models.functions import Least
from msgspec.structs import fields, replace

from base.clock import EPOCH, TICK
from base.errors import INVALID_FIELD, MISSING_FIELD, Findings
from journal import audiences
from journal.turn import Turn
from markets import contract_events, halts, lifecycle, m7_codes, models
from markets.gas import GasSchedule
from markets.kinds import KINDS, POWER
from markets.listing import Listing
from markets.m7_names import Names
from markets.refusals import UNKNOWN_PRODUCT
from markets.schedule import DAY_MINUTES, PERIODS_MINUTES
from members.directory import Caller
from members.roles import Right
from messages import notices
from messages.actions import announce
from messages.refusals import FIXED_FIELD, PRICES_REVERSED, UNKNOWN_TIME_ZONE
from reference import refusals
from reference.kind import DELETE, Changes, Link, RecordKind, Switch, Text, differences
from reference.kinds.areas import DELIVERY_AREAS, check_gas_areas
from reference.kinds.phases import check_phases, follow_product
from reference.records import PRODUCT_LAYOUT, Product
from risk.actions.risk_sets import follow_products

State = models.Product.State

FROZEN = ("kind", "currency", "time_zone", "period_minutes", "opens_days_before", "opens_time", "closes_minutes_before")
"""A product's contracts, and the cash charged for them, depend on these fields, so they are fixed once it has any."""
SET_BY_GAS_KIND = ("period_minutes", "opens_time", "closes_minutes_before")
WHILE_ACTIVE = ("state", "cash_limit_enabled", "settlement_minutes", "settlement_ends_minutes_before", "m7_code")
"""Only these fields can change while a product is active."""
WITHOUT_ORDERS = ("all_or_none", "hit_and_lift", "needs_clearing_account")
"""These fields change only while a product has no open orders, which could not trade with those entered later."""
NOT_WITH_LIFTS = ("cross_border", "otc_only", "volatility_corridor", "resume_auction_minutes")
"""A lift product needs books of its own, in which nothing matches by itself."""

time_zones = cache(available_timezones)  # The function reads every zone's file.


def has_contracts(product: str) -> bool:
    return models.Contract.objects.filter(product__name=product).exists()


class Products(RecordKind[Product]):
    name = "product"
    route = "products"
    model = models.Product
    shape = Product
    key = "name"
    read_right = Right.READ_MARKET
    reloads = (Listing, Names)
    m7_form = m7_codes.PRODUCT
    derived = ("m7_code_in_effect",)
    links = {"areas": Link(DELIVERY_AREAS, refusals.AREA_HAS_PRODUCTS)}
    amounts = {name: shown.unit for name, shown in PRODUCT_LAYOUT.items() if shown.unit}
    texts = {"name": Text(refusals.PRODUCT_WITHOUT_NAME)}
    fixed = {"name": FIXED_FIELD}
    switches = {
        "deactivate": Switch(State.INACTIVE, "deactivated", refusals.PRODUCT_ALREADY_INACTIVE),
        "activate": Switch(State.ACTIVE, "activated", refusals.PRODUCT_ALREADY_ACTIVE),
        "delete": DELETE,
    }
    unknown = UNKNOWN_PRODUCT
    taken = refusals.PRODUCT_EXISTS

    def orders(self, record: Product) -> dict[str, Any]:
        return {"contract__in": models.Contract.objects.filter(product__name=record.name).exclude(state="closed")}

    def check(self, changes: Changes, old: Product | None, new: Product) -> Product:
        if old and old.kind != new.kind:  # This comes first, or the other fields would be judged by the wrong kind.
            self._check_change(changes, old, replace(old, kind=new.kind))
        findings = Findings()
        with findings:
            new = self._with_ranges(new)
        if new.kind == POWER:
            with findings:
                _check_schedule(new)
        elif new.kind in KINDS:  # The model refuses any other kind.
            with findings:
                new = _with_gas_schedule(old, new)
            with findings:
                market_areas = (changes.get(DELIVERY_AREAS, area).market_area for area in new.areas)
                check_gas_areas(new.name, new.time_zone, market_areas)
            if new.cross_border:
                findings.note(INVALID_FIELD(field="cross_border", cause="is for power, which interconnectors carry"))
        with findings:
            check_phases(new, (changes.get(DELIVERY_AREAS, area).market_area for area in new.areas))
        if new.hit_and_lift:
            for name in (name for name in NOT_WITH_LIFTS if getattr(new, name)):
                findings.note(INVALID_FIELD(field=name, cause="cannot go with hit_and_lift"))
        if not new.areas:
            findings.note(refusals.PRODUCT_WITHOUT_AREA(field="areas"))
        findings.refuse_any()
        if old:
            self._check_change(changes, old, new)
        return new

    def after(self, turn: Turn, old: Product | None, new: Product) -> None:
        if old and differences(old, new).keys() & FROZEN:  # Another schedule has other days to make.
            models.Product.objects.filter(name=new.name).update(next_day=EPOCH.date())
        if new.state == State.ACTIVE:
            lifecycle.extend(turn, product=new.name)
        if old is None:
            return
        follow_product(turn, old, new)
        if new.state == State.DELETED:
            contracts = models.Contract.objects.filter(product__name=new.name).exclude(state="closed")
            models.Halt.objects.filter(contract__in=contracts).delete()
            closing = models.Contract.objects.filter(id__in=list(contracts.values_list("id", flat=True)))
            closing.update(state="closed", closes_at=Least("closes_at", Value(turn.now + TICK)))
            contract_events.publish(turn, closing)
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

    def announce_change(self, turn: Turn, actor: Caller, old: Product, new: Product) -> None:
        announce(turn, notices.PRODUCT_CHANGED, audiences.EVERYONE, product=new.name, change="changed")

    def settle(self, turn: Turn, changes: Sequence[tuple[Product | None, Product]], *, confirm: bool) -> None:
        switched = {new.name for old, new in changes if old and old.cash_limit_enabled != new.cash_limit_enabled}
        if products := [product.id for product in turn.reference(Listing).offered if product.name in switched]:
            follow_products(turn, products, confirm=confirm)

    def _check_change(self, changes: Changes, old: Product, new: Product) -> None:
        changed, title = differences(old, new), self.title(new)
        if old.state == State.ACTIVE and (new.state == State.DELETED or changed.keys() - WHILE_ACTIVE):
            raise refusals.PRODUCT_IS_ACTIVE(product=new.name)
        if (frozen := [name for name in FROZEN if name in changed]) and has_contracts(new.name):
            raise refusals.SCHEDULE_FROZEN(field=frozen[0])
        if "state" in changed and new.state == State.ACTIVE:
            halts.check_swept(changes.listing)
        if new.state == State.DELETED:
            changes.forbid_orders(refusals.PRODUCT_HAS_ORDERS, title, **self.orders(new))
        for name in (name for name in WITHOUT_ORDERS if name in changed):
            changes.forbid_orders(refusals.PRODUCT_HAS_ORDERS, title, field=name, **self.orders(new))
        for area in sorted(set(old.areas) - set(new.areas)):
            changes.forbid_orders(
                refusals.PRODUCT_HAS_ORDERS, title, field="areas", where=f" in {area}", area=area, **self.orders(new)
            )

    def _with_ranges(self, product: Product) -> Product:
        product = self.checked_amounts(replace(product, min_quantity=product.min_quantity or product.lot))
        amounts = {name: getattr(getattr(product, name), "millionths", 0) for name in self.amounts}
        tick, low, high = amounts["tick"], amounts["min_price"], amounts["max_price"]
        corridor = amounts["volatility_corridor"]
        lot, least, findings = amounts["lot"], amounts["min_quantity"], Findings()
        if high <= low:
            findings.note(PRICES_REVERSED(field="max_price"))
        for name, is_valid, cause in (
            ("tick", tick > 0, "must be above 0"),
            (
                "tick",
                tick <= 0 or high <= low or high // tick * tick >= low,
                "has no multiple between min_price and max_price",
            ),
            ("lot", lot > 0, "must be above 0"),
            ("min_quantity", lot <= 0 or (least > 0 and least % lot == 0), "must be one or more whole lots"),
            ("max_peak_price_delta", amounts["max_peak_price_delta"] >= 0, "must not be negative"),
            ("volatility_corridor", product.volatility_corridor is None or corridor > 0, "must be above 0"),
            ("min_recall_amount", amounts["min_recall_amount"] >= 0, "must not be negative"),
        ):
            if not is_valid:
                findings.note(INVALID_FIELD(field=name, cause=cause))
        if amounts["max_quantity"] < least:
            findings.note(refusals.QUANTITIES_REVERSED(field="max_quantity"))
        findings.refuse_any()
        return product


def _with_gas_schedule(old: Product | None, new: Product) -> Product:
    """Fill in the fields that follow from a gas kind. Each may be left out or unchanged; another value is refused."""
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
        raise refusals.PERIOD_OFF_GRID(field="period_minutes", periods=", ".join(map(str, PERIODS_MINUTES)))
    if product.time_zone not in time_zones():
        raise UNKNOWN_TIME_ZONE(field="time_zone")
    opens = product.opens_time
    if opens.second or opens.microsecond:
        raise INVALID_FIELD(field="opens_time", cause="must be a whole minute")
    first_open = opens.hour * 60 + opens.minute - product.opens_days_before * DAY_MINUTES
    last_close = DAY_MINUTES - product.period_minutes - product.closes_minutes_before
    if last_close <= first_open:
        raise INVALID_FIELD(field="opens_days_before", cause="is too small: every contract would close before it opens")


PRODUCTS = Products()
