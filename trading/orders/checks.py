"""Each function here checks one of the market rules that an order must pass."""

from collections.abc import Callable
from typing import NamedTuple

from base.errors import Reason, Refusal
from base.units import Price, Quantity, price_text, quantity_text
from base.wire import CODE, Amount
from journal.turn import Turn
from markets.listing import ListedArea, ListedContract, ListedProduct, Listing
from markets.models import Contract
from markets.refusals import AREA_NOT_IN_PRODUCT, ON_HOLIDAY, UNKNOWN_AREA, UNKNOWN_CONTRACT, UNKNOWN_PRODUCT
from members.directory import Caller, Directory
from trading import refusals
from trading.refusals import PRICE_OUTSIDE_AREA

MAX_TEXT_CHARACTERS = 250

_HALTED = {
    "market": refusals.MARKET_HALTED,
    "area": refusals.AREA_HALTED,
    "contract": refusals.CONTRACT_HALTED,
    "holiday": ON_HOLIDAY,
    "product": refusals.PRODUCT_HALTED,
}


def product_area(listing: Listing, product: ListedProduct, area: str) -> ListedArea:
    listed = listing.areas.get(area)
    if listed is None:
        raise UNKNOWN_AREA(field="area", area=area)
    if area not in product.areas:
        raise AREA_NOT_IN_PRODUCT(field="area", product=product.name, area=area)
    return listed


def assigned_area(turn: Turn, *, trader: Caller, group: str, product: ListedProduct, area: str) -> ListedArea:
    """Trading needs the user, the balancing group, the product and the area assigned to each other."""
    listing = turn.reference(Listing)
    listed = product_area(listing, product, area)
    if group not in trader.groups:
        # An unknown group is refused like another member's, unless no group could have its code.
        reason = refusals.GROUP_NOT_ASSIGNED if CODE.fullmatch(group) else refusals.GROUP_MALFORMED
        raise reason(field="balancing_group", group=group)
    if group not in product.groups:
        raise refusals.PRODUCT_NOT_ASSIGNED(field="contract", group=group, product=product.name)
    if group not in listed.groups:
        raise refusals.AREA_NOT_ASSIGNED(field="area", group=group, area=area)
    if not listing.allows_product(trader.code, product.name):
        raise refusals.USER_NOT_ON_PRODUCT(field="contract", product=product.name)
    if not listing.allows_area(trader.code, area):
        raise refusals.USER_NOT_IN_AREA(field="area", area=area)
    return listed


def halt_refusal(turn: Turn, asked: str, *, contracts: list[ListedContract], area: str, group: str) -> Refusal | None:
    """Give the refusal, if a halt or a suspended balancing group forbids what is asked."""
    listing = turn.reference(Listing)
    for listed in contracts:
        if (obstacle := listing.obstacle(listed, area)) and (reason := _HALTED[obstacle].get(asked)):
            return reason(area=area, contract=listed.name, product=listed.product.name)
    if group in turn.reference(Directory).suspended_groups:
        return refusals.GROUP_SUSPENDED[asked](group=group)
    return None


def price(product: ListedProduct, sent: Amount | Price, field: str = "price") -> Price:
    """Check a price, as it was sent or as an order stores it, against its product's tick and range."""
    value = sent if isinstance(sent, int) else sent.millionths
    if value is None or value % product.tick:
        raise refusals.PRICE_OFF_TICK(field=field, price=as_sent(sent, price_text), tick=price_text(product.tick))
    if not product.min_price <= value <= product.max_price:
        low, high = price_text(product.min_price), price_text(product.max_price)
        raise refusals.PRICE_OUT_OF_RANGE(field=field, price=as_sent(sent, price_text), low=low, high=high)
    return value


def as_sent(amount: Amount | int, write: Callable[[int], str]) -> str:
    """Write an amount for a refusal. One that was sent keeps its sender's digits."""
    return write(amount) if isinstance(amount, int) else str(amount)


def in_area(
    area: ListedArea, asked: Price, below: Reason = PRICE_OUTSIDE_AREA, above: Reason = PRICE_OUTSIDE_AREA
) -> None:
    if area.min_price is not None and asked < area.min_price:
        raise below(field="price", area=area.code, bound=f"at least {price_text(area.min_price)}")
    if area.max_price is not None and asked > area.max_price:
        raise above(field="price", area=area.code, bound=f"at most {price_text(area.max_price)}")


class Measure(NamedTuple):
    """A measure names a field in MW, and its refusals for a value off the lot size and for one out of range."""

    field: str
    off_lot: Reason
    out_of_range: Reason


QUANTITY = Measure("quantity", refusals.QUANTITY_OFF_LOT, refusals.QUANTITY_OUT_OF_RANGE)


def quantity(
    product: ListedProduct, sent: Amount | Quantity, measure: Measure = QUANTITY, *, is_rest: bool = False
) -> Quantity:
    """Check a quantity against its product's lot and range. The rest of a traded order may be below the minimum."""
    value = sent if isinstance(sent, int) else sent.millionths
    if value is None or value % product.lot:
        raise measure.off_lot(
            field=measure.field, quantity=as_sent(sent, quantity_text), lot=quantity_text(product.lot)
        )
    if not (product.lot if is_rest else product.min_quantity) <= value <= product.max_quantity:
        low, high = quantity_text(product.min_quantity), quantity_text(product.max_quantity)
        raise measure.out_of_range(field=measure.field, quantity=as_sent(sent, quantity_text), low=low, high=high)
    return value


def text(sent: str | None, field: str = "text") -> str:
    if sent and len(sent) > MAX_TEXT_CHARACTERS:
        raise refusals.TEXT_TOO_LONG(field=field, limit=MAX_TEXT_CHARACTERS)
    return sent or ""


def place(turn: Turn, *, product: str | None, contract: int | None, area: str | None) -> None:
    """Refuse a filter that names an unknown product, contract or area."""
    if product and all(listed.name != product for listed in turn.reference(Listing).products.values()):
        raise UNKNOWN_PRODUCT(field="product", product=product)
    if contract is not None and not Contract.objects.filter(id=contract).exists():
        raise UNKNOWN_CONTRACT(field="contract", contract=contract)
    if area and area not in turn.reference(Listing).areas:
        raise UNKNOWN_AREA(field="area", area=area)
