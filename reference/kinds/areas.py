"""These rules say when a market area or a delivery area may be made or changed."""

from collections.abc import Iterable
from typing import Any

from auctions.setup.coupling import check_area_may_move
from auctions.setup.delivery import check_area_may_go
from base.errors import Reason
from base.units import price_text
from journal.turn import Turn
from markets import gas, halts, m7_codes, models
from markets import refusals as market_refusals
from markets.listing import Listing
from markets.m7_names import Names
from members.models import State
from members.roles import Right
from messages.refusals import PRICES_REVERSED
from reference import refusals
from reference.kind import Changes, Link, RecordKind, Text, differences
from reference.kinds.phases import follow_area
from reference.records import DeliveryArea, MarketArea

MAX_MARKET_AREAS = 250


class MarketAreas(RecordKind[MarketArea]):
    name = "market_area"
    route = "market-areas"
    model = models.MarketArea
    shape = MarketArea
    read_right = Right.READ_MARKET
    reloads = (Listing, Names)
    m7_form = m7_codes.AREA
    derived = ("m7_code_in_effect",)
    texts = {
        "code": Text(refusals.MARKET_AREA_FIELD_EMPTY, refusals.MARKET_AREA_CODE_TOO_LONG),
        "name": Text(refusals.MARKET_AREA_FIELD_EMPTY, refusals.MARKET_AREA_NAME_TOO_LONG),
    }
    unique = ("name",)
    unknown = market_refusals.UNKNOWN_MARKET_AREA
    taken = refusals.MARKET_AREA_EXISTS

    def orders(self, record: MarketArea) -> dict[str, Any]:
        return {"market_area": record.code}

    def check(self, changes: Changes, old: MarketArea | None, new: MarketArea) -> MarketArea:
        if old is None:
            self.check_room(changes, MAX_MARKET_AREAS)
        return new


MARKET_AREAS = MarketAreas()


class DeliveryAreas(RecordKind[DeliveryArea]):
    name = "delivery_area"
    route = "delivery-areas"
    model = models.DeliveryArea
    shape = DeliveryArea
    read_right = Right.READ_MARKET
    reloads = (Listing, Names)
    m7_form = m7_codes.AREA
    derived = ("m7_code_in_effect",)
    links = {
        "market_area": Link(MARKET_AREAS, refusals.MARKET_AREA_IN_USE, malformed=refusals.AREA_WITHOUT_MARKET_AREA)
    }
    texts = {
        "code": Text(refusals.AREA_WITHOUT_CODE, refusals.AREA_CODE_TOO_LONG),
        "name": Text(refusals.AREA_WITHOUT_NAME, refusals.AREA_NAME_TOO_LONG),
    }
    unique = ("name",)
    amounts = dict.fromkeys(("min_price", "max_price"), price_text)
    unknown = market_refusals.UNKNOWN_AREA
    taken = refusals.AREA_EXISTS

    def orders(self, record: DeliveryArea) -> dict[str, Any]:
        return {"area": record.code}

    def refusal_as_taken(self, holder: DeliveryArea) -> Reason:
        return refusals.AREA_WAS_DELETED if holder.state == State.DELETED else self.taken

    def check(self, changes: Changes, old: DeliveryArea | None, new: DeliveryArea) -> DeliveryArea:
        new = self.checked_amounts(new)
        if new.min_price and new.max_price and new.max_price.number <= new.min_price.number:
            raise PRICES_REVERSED(field="max_price")
        if old is None or differences(old, new).keys() <= {"eic", "m7_code"}:  # No order depends on these.
            return new
        is_deleted = new.state == State.DELETED
        if not changes.listing.is_halted and (new.code, None) not in changes.listing.halts:
            raise (refusals.AREA_DELETED_UNHALTED if is_deleted else refusals.AREA_CHANGED_UNHALTED)(area=new.code)
        if is_deleted or new.market_area != old.market_area:  # An order cannot move to another book.
            field = None if is_deleted else "market_area"
            changes.forbid_orders(refusals.AREA_HAS_ORDERS, self.title(new), field=field, **self.orders(new))
        if is_deleted:
            check_area_may_go(new.code)
        if new.market_area != old.market_area:
            _check_gas_products(changes, new)
            areas = changes.all(self) | {new.code: new}
            check_area_may_move(new.code, {code: area.market_area for code, area in areas.items()})
        return new

    def after(self, turn: Turn, old: DeliveryArea | None, new: DeliveryArea) -> None:
        if new.state == State.DELETED:
            models.Halt.objects.filter(area=new.code).delete()
            turn.reference_changed(Listing)
        elif old is None:
            known = turn.references_at_start[Listing].areas.values()
            halts.extend(
                turn, to=[new.code], beside=[area.code for area in known if area.market_area == new.market_area]
            )
        elif old.market_area != new.market_area:
            follow_area(turn, new.code)


DELIVERY_AREAS = DeliveryAreas()


def check_gas_areas(product: str, time_zone: str, market_areas: Iterable[str], *, field: str | None = None) -> None:
    """Refuse areas that do not suit a gas product, whose time zone names its one set of expiry times."""
    by_zone = {gas.zone_of(area): area for area in sorted(market_areas, reverse=True)}
    if len(by_zone) > 1:
        other = by_zone[gas.CONTINENT_ZONE]
        raise market_refusals.GAS_AREAS_MIXED(field=field or "areas", product=product, other=other)
    for zone, area in by_zone.items():
        if zone != time_zone:
            raise market_refusals.GAS_ZONE_MISFITS(field=field or "time_zone", product=product, area=area, zone=zone)


def _check_gas_products(changes: Changes, moved: DeliveryArea) -> None:
    areas = changes.all(DELIVERY_AREAS) | {moved.code: moved}
    for product in changes.listing.offered:
        if product.commodity == "gas" and moved.code in product.areas:
            market_areas = (areas[code].market_area for code in product.areas)
            check_gas_areas(product.name, product.schedule.time_zone, market_areas, field="market_area")
