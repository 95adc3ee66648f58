"""The market rules that an order must pass, one function for each."""

from datetime import datetime
from typing import NamedTuple

from base.clock import instant_text
from base.errors import Reason, Refusal
from base.units import Price, Quantity, price_text, quantity_text
from base.wire import Amount
from journal.turn import Turn
from markets.listing import ListedArea, ListedContract, ListedProduct, Listing
from markets.models import Contract
from markets.refusals import ON_HOLIDAY
from members.directory import Caller, Directory
from messages import refusals
from trading.refusals import PRICE_OUTSIDE_AREA

MAX_TEXT_CHARACTERS = 250

_HALTED = {
    "market": refusals.MARKET_HALTED,
    "area": refusals.AREA_HALTED,
    "contract": refusals.CONTRACT_HALTED,
    "holiday": ON_HOLIDAY,
    "product": refusals.PRODUCT_HALTED,
}


def open_contract(listing: Listing, contract_id: int, *, now: datetime, field: str = "contract") -> ListedContract:
    """Goes by the clock, so nothing trades at or after the close, however late the contract's state changes."""
    listed = listing.contracts.get(contract_id)
    if listed and listed.opens_at <= now < listed.closes_at:
        return listed
    contract = listed or Contract.objects.filter(id=contract_id).first()
    if contract is None:
        raise refusals.UNKNOWN_CONTRACT(field=field, contract=contract_id)
    if now < min(contract.opens_at, contract.closes_at):
        cause = f"it opens at {instant_text(contract.opens_at)}"
    else:
        cause = f"it closed at {instant_text(contract.closes_at)}"
    raise refusals.CONTRACT_NOT_OPEN(field=field, contract=contract.name, cause=cause)


def product_area(listing: Listing, product: ListedProduct, area: str) -> ListedArea:
    listed = listing.areas.get(area)
    if listed is None:
        raise refusals.UNKNOWN_AREA(field="area", area=area)
    if area not in product.areas:
        raise refusals.AREA_NOT_IN_PRODUCT(field="area", product=product.name, area=area)
    return listed


def assigned_area(turn: Turn, *, trader: Caller, group: str, product: ListedProduct, area: str) -> ListedArea:
    """Trading needs the user, the balancing group, the product and the area assigned to each other."""
    listing = turn.reference(Listing)
    listed = product_area(listing, product, area)
    if group not in trader.groups:
        raise refusals.GROUP_NOT_ASSIGNED(field="balancing_group", group=group)
    if group not in product.groups:
        raise refusals.PRODUCT_NOT_ASSIGNED(field="contract", group=group, product=product.name)
    if group not in listed.groups:
        raise refusals.AREA_NOT_ASSIGNED(field="area", group=group, area=area)
    if not listing.allows_product(trader.code, product.name):
        raise refusals.USER_NOT_ON_PRODUCT(field="contract", product=product.name)
    if not listing.allows_area(trader.code, area):
        raise refusals.USER_NOT_IN_AREA(field="area", area=area)
    return listed


def standstill(turn: Turn, asked: str, *, contracts: list[ListedContract], area: str, group: str) -> Refusal | None:
    """The refusal, if a halt or a suspended balancing group forbids what is asked."""
    listing = turn.reference(Listing)
    for listed in contracts:
        if (obstacle := listing.obstacle(listed, area)) and (reason := _HALTED[obstacle].get(asked)):
            return reason(area=area, contract=listed.name, product=listed.product.name)
    if group in turn.reference(Directory).suspended_groups:
        return refusals.GROUP_SUSPENDED[asked](group=group)
    return None


def price(product: ListedProduct, sent: Amount, field: str = "price") -> Price:
    value = sent.millionths
    if value is None or value % product.tick:
        raise refusals.PRICE_OFF_TICK(field=field, price=sent, tick=price_text(product.tick))
    if not product.min_price <= value <= product.max_price:
        low, high = price_text(product.min_price), price_text(product.max_price)
        raise refusals.PRICE_OUT_OF_RANGE(field=field, price=sent, low=low, high=high)
    return value


def in_area(
    area: ListedArea, asked: Price, below: Reason = PRICE_OUTSIDE_AREA, above: Reason = PRICE_OUTSIDE_AREA
) -> None:
    if area.min_price is not None and asked < area.min_price:
        raise below(field="price", area=area.code, bound=f"at least {price_text(area.min_price)}")
    if area.max_price is not None and asked > area.max_price:
        raise above(field="price", area=area.code, bound=f"at most {price_text(area.max_price)}")


class Measure(NamedTuple):
    """A field in MW, and how it is refused."""

    field: str
    off_lot: Reason
    out_of_range: Reason


QUANTITY = Measure("quantity", refusals.QUANTITY_OFF_LOT, refusals.QUANTITY_OUT_OF_RANGE)


def quantity(product: ListedProduct, sent: Amount, measure: Measure = QUANTITY, *, is_rest: bool = False) -> Quantity:
    """The rest of an order that has traded may be below the smallest quantity."""
    value = sent.millionths
    if value is None or value % product.lot:
        raise measure.off_lot(field=measure.field, quantity=sent, lot=quantity_text(product.lot))
    if not (product.lot if is_rest else product.min_quantity) <= value <= product.max_quantity:
        low, high = quantity_text(product.min_quantity), quantity_text(product.max_quantity)
        raise measure.out_of_range(field=measure.field, quantity=sent, low=low, high=high)
    return value


def text(sent: str | None, field: str = "text") -> str:
    if sent and len(sent) > MAX_TEXT_CHARACTERS:
        raise refusals.TEXT_TOO_LONG(field=field, limit=MAX_TEXT_CHARACTERS)
    return sent or ""


def place(turn: Turn, *, product: str | None, contract: int | None, area: str | None) -> None:
    if product and all(listed.name != product for listed in turn.reference(Listing).products.values()):
        raise refusals.UNKNOWN_PRODUCT(field="product", product=product)
    if contract is not None and not Contract.objects.filter(id=contract).exists():
        raise refusals.UNKNOWN_CONTRACT(field="contract", contract=contract)
    if area and area not in turn.reference(Listing).areas:
        raise refusals.UNKNOWN_AREA(field="area", area=area)
