"""The market rules that an order must pass, one function for each."""

from base.clock import instant_text
from base.units import Price, Quantity, price_text, quantity_text
from base.wire import Amount
from journal.turn import Turn
from markets.listing import ListedArea, ListedContract, ListedProduct, Listing
from markets.models import Contract
from members.directory import Caller
from messages import refusals
from trading.commands import MassAction, NewOrder
from trading.order import HIBERNATED

MAX_TEXT_CHARACTERS = 250


def open_contract(turn: Turn, contract_id: int) -> ListedContract:
    """Goes by the clock, so nothing trades at or after the close, however late the contract's state changes."""
    listed = turn.reference(Listing).contracts.get(contract_id)
    if listed and listed.opens_at <= turn.now < listed.closes_at:
        return listed
    contract = listed or Contract.objects.filter(id=contract_id).first()
    if contract is None:
        raise refusals.UNKNOWN_CONTRACT(field="contract", contract=contract_id)
    if turn.now < contract.opens_at:
        cause = f"it opens at {instant_text(contract.opens_at)}"
    else:
        cause = f"it closed at {instant_text(contract.closes_at)}"
    raise refusals.CONTRACT_NOT_OPEN(field="contract", contract=contract.name, cause=cause)


def assigned_area(turn: Turn, *, trader: Caller, group: str, product: ListedProduct, area: str) -> ListedArea:
    """Trading needs the user, the balancing group, the product and the area assigned to each other."""
    listed = turn.reference(Listing).areas.get(area)
    if listed is None:
        raise refusals.UNKNOWN_AREA(field="area", area=area)
    if area not in product.areas:
        raise refusals.AREA_NOT_IN_PRODUCT(field="area", product=product.name, area=area)
    if group not in trader.groups:
        raise refusals.GROUP_NOT_ASSIGNED(field="balancing_group", group=group)
    if group not in product.groups:
        raise refusals.PRODUCT_NOT_ASSIGNED(field="contract", group=group, product=product.name)
    if group not in listed.groups:
        raise refusals.AREA_NOT_ASSIGNED(field="area", group=group, area=area)
    return listed


def price(product: ListedProduct, sent: Amount) -> Price:
    value = sent.millionths
    if value is None or value % product.tick:
        raise refusals.PRICE_OFF_TICK(field="price", price=sent, tick=price_text(product.tick))
    if not product.min_price <= value <= product.max_price:
        low, high = price_text(product.min_price), price_text(product.max_price)
        raise refusals.PRICE_OUT_OF_RANGE(field="price", price=sent, low=low, high=high)
    return value


def quantity(product: ListedProduct, sent: Amount) -> Quantity:
    value = sent.millionths
    if value is None or value % product.lot:
        raise refusals.QUANTITY_OFF_LOT(field="quantity", quantity=sent, lot=quantity_text(product.lot))
    if not product.lot <= value <= product.max_quantity:
        low, high = quantity_text(product.lot), quantity_text(product.max_quantity)
        raise refusals.QUANTITY_OUT_OF_RANGE(field="quantity", quantity=sent, low=low, high=high)
    return value


def options(new: NewOrder) -> None:
    if new.type != "LIMIT":
        raise refusals.ORDER_TYPE_NOT_OFFERED(field="type", type=new.type)
    if new.state == HIBERNATED and new.restriction != "NON":
        raise refusals.IMMEDIATE_BUT_HIBERNATED(field="state", restriction=new.restriction)
    if new.text and len(new.text) > MAX_TEXT_CHARACTERS:
        raise refusals.TEXT_TOO_LONG(field="text", limit=MAX_TEXT_CHARACTERS)


def filters(turn: Turn, trader: Caller, command: MassAction) -> None:
    """A misspelt filter must not pass for "nothing to cancel"."""
    listing = turn.reference(Listing)
    if command.product and all(product.name != command.product for product in listing.products.values()):
        raise refusals.UNKNOWN_PRODUCT(field="product", product=command.product)
    if command.contract is not None and not Contract.objects.filter(id=command.contract).exists():
        raise refusals.UNKNOWN_CONTRACT(field="contract", contract=command.contract)
    if command.area and command.area not in listing.areas:
        raise refusals.UNKNOWN_AREA(field="area", area=command.area)
    if command.balancing_group and command.balancing_group not in trader.groups:
        raise refusals.GROUP_NOT_ASSIGNED(field="balancing_group", group=command.balancing_group)
