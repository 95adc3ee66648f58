"""These checks hold an order against the table in `trading.book.order_types`, and against its type's own bounds."""

from datetime import UTC, datetime

from base.clock import instant_text
from base.units import Price, Quantity, price_text
from base.wire import Amount
from markets.listing import ListedArea, ListedContract, ListedProduct
from trading import refusals
from trading.book.order import BLOCK, BUY, HIBERNATED, ICEBERG, IMMEDIATE, INDICATIVE, LIFT, OFF_BOOK, OTC, STOP, Order
from trading.book.order_types import LIFT_PRODUCT_TYPES, ORDER_TYPES, TYPE_AMOUNTS, TYPE_FIELDS
from trading.book.refusals import EMPTY_INDICATIVE, LIFT_DATED, RESTRICTED_IN_LIFT_PRODUCT, TYPE_IN_LIFT_PRODUCT
from trading.book.stops import is_reached
from trading.commands import NewOrder
from trading.orders import checks
from trading.refusals import IMMEDIATE_BUT_HIBERNATED

MAX_SLICES = 500
MAX_STOPS = 1_200
"""A member's slices and stops on one side of a book are bounded, because one order can set them all off."""

_TOTAL = checks.Measure("quantity", refusals.TOTAL_OFF_LOT, refusals.TOTAL_OUT_OF_RANGE)
_PEAK = checks.Measure("peak", refusals.PEAK_OFF_LOT, refusals.PEAK_OUT_OF_RANGE)


def check_complete(new: NewOrder) -> None:
    """Refuse an order that lacks the field which its type requires."""
    declared = ORDER_TYPES[new.type]
    if declared.missing and getattr(new, declared.fields[0]) is None:
        raise declared.missing(field=declared.fields[0])


def check_combination(new: NewOrder) -> None:
    """Refuse fields that do not go together. An amount of 0 counts as left out, as some clients send every field."""
    kind, declared, restriction = new.type, ORDER_TYPES[new.type], new.restriction
    for name in TYPE_FIELDS:
        sent = getattr(new, name)
        if sent is not None and name not in declared.fields and (not isinstance(sent, Amount) or sent.number):
            raise TYPE_FIELDS[name].misplaced(field=name, type=kind)
    if kind == OTC and new.state == HIBERNATED:
        raise refusals.OFFER_HIBERNATED_AT_ENTRY(field="state")
    if restriction == "NON":
        return
    if declared.wrong_restriction and restriction not in declared.restrictions:
        raise declared.wrong_restriction(field="restriction", type=kind, restriction=restriction)
    if restriction in IMMEDIATE and new.state == HIBERNATED:
        raise IMMEDIATE_BUT_HIBERNATED(field="state", restriction=restriction)
    if restriction in IMMEDIATE and new.valid_until:
        reason = LIFT_DATED if kind == LIFT else refusals.IMMEDIATE_BUT_DATED
        raise reason(field="valid_until", restriction=restriction)


def check_offered(product: ListedProduct, kind: str, restriction: str, *, spans: bool) -> None:
    if product.otc_only and kind not in OFF_BOOK:
        raise refusals.OTC_ONLY(field="type", product=product.name, type=kind)
    if product.hit_and_lift:
        _check_in_lift_product(product, kind, restriction)
    declared = ORDER_TYPES[kind]
    if declared.switch or spans:
        for switch in (declared.switch, ORDER_TYPES[BLOCK].switch if spans else None):
            if switch and not getattr(product, switch[0]):
                raise switch[1](field="type", product=product.name)
    if declared.is_whole or spans:
        return
    if product.all_or_none:
        if kind == ICEBERG:
            raise refusals.ICEBERG_IN_AON_PRODUCT(field="type", product=product.name)
        if restriction not in ("AON", "FOK"):
            raise refusals.AON_PRODUCT(field="restriction", product=product.name)
    elif restriction == "AON":
        reason = refusals.AON_FOR_ONE_CONTRACT if product.allows_block else refusals.AON_NOT_OFFERED
        raise reason(field="restriction", product=product.name)


def _check_in_lift_product(product: ListedProduct, kind: str, restriction: str) -> None:
    if kind not in LIFT_PRODUCT_TYPES:
        raise TYPE_IN_LIFT_PRODUCT(field="type", product=product.name, order_type=kind)
    if kind != LIFT and restriction in IMMEDIATE:
        raise RESTRICTED_IN_LIFT_PRODUCT(field="restriction", product=product.name, execution_restriction=restriction)


def quantity(product: ListedProduct, kind: str, sent: Amount) -> Quantity:
    if kind == INDICATIVE and sent.number <= 0:
        raise EMPTY_INDICATIVE(field="quantity")
    if kind != ICEBERG:
        return checks.quantity(product, sent)
    if sent.number < 0:
        raise refusals.TOTAL_NEGATIVE(field="quantity")
    return checks.quantity(product, sent, _TOTAL)


def amount(product: ListedProduct, name: str, sent: Amount | int, *, side: str) -> int:
    """Check one of `TYPE_AMOUNTS`, as sent or as stored. One with no rule of its own is checked by its unit."""
    if name == "peak":
        return peak(product, sent)
    if name == "peak_price_delta":
        return _delta(product, side, sent)
    if TYPE_FIELDS[name].unit == "price":
        return checks.price(product, sent, name)
    return checks.quantity(product, sent, checks.QUANTITY._replace(field=name))


def peak(product: ListedProduct, sent: Amount | Quantity) -> Quantity:
    if isinstance(sent, Amount) and sent.number <= 0:
        raise refusals.NO_PEAK(field="peak")
    return checks.quantity(product, sent, _PEAK)


def _delta(product: ListedProduct, side: str, sent: Amount | Price) -> Price:
    value = sent if isinstance(sent, int) else sent.millionths
    field, bound = "peak_price_delta", product.max_peak_price_delta
    if value is None or value % product.tick:
        raise refusals.DELTA_OFF_TICK(
            field=field, delta=checks.as_sent(sent, price_text), tick=price_text(product.tick)
        )
    if value > 0 if side == BUY else value < 0:
        raise (refusals.BUY_DELTA_RISES if side == BUY else refusals.SELL_DELTA_FALLS)(field=field)
    if bound is not None and abs(value) > bound:
        raise refusals.DELTA_TOO_WIDE(field=field, product=product.name, bound=price_text(bound))
    return value


def check_stored_amounts(product: ListedProduct, order: Order) -> None:
    """Check a stored order's quantity, and the amounts of its type, against its product as that is now."""
    measure = _TOTAL if order.type == ICEBERG else checks.QUANTITY
    checks.quantity(product, order.quantity, measure, is_rest=order.filled > 0)
    for name in ORDER_TYPES[order.type].fields:
        if name in TYPE_AMOUNTS and (stored := getattr(order, name)) is not None:
            amount(product, name, stored, side=order.side)


def check_steps(order: Order, *, count: int) -> None:
    """Refuse an iceberg or a stop if its member would have too many slices or stops (`count`) on that side."""
    if order.type == ICEBERG and count > MAX_SLICES:
        raise refusals.TOO_MANY_SLICES(field="peak", count=count, limit=MAX_SLICES)
    if order.type == STOP and count > MAX_STOPS:
        raise refusals.TOO_MANY_STOPS(field="type", count=count, limit=MAX_STOPS)


def check_last_slice(product: ListedProduct, area: ListedArea, iceberg: Order) -> None:
    assert iceberg.peak
    further = -((iceberg.shown - iceberg.quantity) // iceberg.peak)
    last = iceberg.price + further * (iceberg.peak_price_delta or 0)
    low = max(bound for bound in (product.min_price, area.min_price) if bound is not None)
    high = min(bound for bound in (product.max_price, area.max_price) if bound is not None)
    if not low <= last <= high:
        reason, bound = (refusals.LAST_SLICE_TOO_LOW, low) if last < low else (refusals.LAST_SLICE_TOO_HIGH, high)
        raise reason(field="peak_price_delta", price=price_text(last), bound=price_text(bound))


def check_stop(stop: Order, last: Price | None) -> None:
    """Refuse a stop price that the last trade has already reached. Before the first trade, any stop price passes."""
    assert stop.stop_price is not None
    if last is not None and is_reached(stop.side, stop.stop_price, last):
        reason = refusals.BUY_STOP_REACHED if stop.side == BUY else refusals.SELL_STOP_REACHED
        raise reason(field="stop_price", last=price_text(last))


def valid_until(contract: ListedContract, sent: datetime, *, now: datetime) -> datetime:
    if sent <= now:
        raise refusals.VALIDITY_PASSED(field="valid_until", at=instant_text(now))
    for is_past, reason in (
        (sent > contract.delivery_end, refusals.VALID_PAST_DELIVERY),
        (sent > contract.delivery_start >= contract.closes_at, refusals.VALID_INTO_DELIVERY),
        (sent > contract.closes_at, refusals.VALID_PAST_CLOSE),
    ):
        if is_past:
            raise reason(field="valid_until", at=instant_text(contract.closes_at))
    return sent.astimezone(UTC)
