"""The rules of the order types: which fields go together, what a product offers, and each type's own bounds."""

from datetime import UTC, datetime

from base.clock import instant_text
from base.units import Price, Quantity, price_text
from base.wire import Amount
from markets.listing import ListedArea, ListedContract, ListedProduct
from messages.refusals import IMMEDIATE_BUT_HIBERNATED
from trading import checks, refusals
from trading.commands import NewOrder
from trading.order import BLOCK, BUY, HIBERNATED, ICEBERG, LIMIT, OFF_BOOK, OTC, STOP, Order
from trading.stops import is_reached

MAX_SLICES = 500
MAX_STOPS = 1_200
"""A member may have so many slices, and so many stops, on one side of a book. One order can set them all off."""
IMMEDIATE = ("IOC", "FOK")

_TOTAL = checks.Measure("quantity", refusals.TOTAL_OFF_LOT, refusals.TOTAL_OUT_OF_RANGE)
_PEAK = checks.Measure("peak", refusals.PEAK_OFF_LOT, refusals.PEAK_OUT_OF_RANGE)
_NEEDS = {
    ICEBERG: ("peak", refusals.NO_PEAK),
    STOP: ("stop_price", refusals.NO_STOP_PRICE),
    BLOCK: ("last_contract", refusals.NO_LAST_CONTRACT),
    OTC: ("counterparty", refusals.NO_COUNTERPARTY),
}
_SWITCHES = {
    ICEBERG: ("allows_iceberg", refusals.NO_ICEBERGS),
    STOP: ("allows_stop", refusals.NO_STOPS),
    BLOCK: ("allows_block", refusals.NO_BLOCKS),
    OTC: ("allows_otc", refusals.NO_OTC),
    "OPT": ("allows_opt", refusals.NO_OPT),
    "PNC": ("allows_pnc", refusals.NO_PNC),
}


def check_complete(new: NewOrder) -> None:
    """The field that its type makes necessary."""
    if (needed := _NEEDS.get(new.type)) and getattr(new, needed[0]) is None:
        raise needed[1](field=needed[0])


def check_combination(new: NewOrder) -> None:
    """A 0 counts as left out in a field of another type, as clients that always send every field write it."""
    kind, restriction = new.type, new.restriction
    if new.peak and new.peak.number and kind != ICEBERG:
        raise refusals.PEAK_WITHOUT_ICEBERG(field="peak")
    if new.peak_price_delta and new.peak_price_delta.number and kind != ICEBERG:
        raise refusals.DELTA_WITHOUT_ICEBERG(field="peak_price_delta")
    if new.stop_price and new.stop_price.number and kind != STOP:
        raise refusals.STOP_PRICE_WITHOUT_STOP(field="stop_price")
    if new.last_contract is not None and kind not in (BLOCK, *OFF_BOOK):
        raise refusals.SPAN_WITHOUT_BLOCK(field="last_contract", type=kind)
    if new.counterparty and kind != OTC:
        raise refusals.COUNTERPARTY_WITHOUT_OTC(field="counterparty", type=kind)
    if kind == OTC and new.state == HIBERNATED:
        raise refusals.OFFER_HIBERNATED_AT_ENTRY(field="state")
    if restriction == "NON":
        return
    if kind in (ICEBERG, OTC):
        raise refusals.RESTRICTED_ICEBERG_OR_OTC(field="restriction", type=kind, restriction=restriction)
    if kind == STOP:
        raise refusals.RESTRICTED_STOP(field="restriction", restriction=restriction)
    if (kind, restriction) == (BLOCK, "FOK"):
        raise refusals.RESTRICTED_BLOCK(field="restriction", restriction=restriction)
    if restriction in IMMEDIATE and new.state == HIBERNATED:
        raise IMMEDIATE_BUT_HIBERNATED(field="state", restriction=restriction)
    if restriction in IMMEDIATE and new.valid_until:
        raise refusals.IMMEDIATE_BUT_DATED(field="valid_until", restriction=restriction)


def check_offered(product: ListedProduct, kind: str, restriction: str, *, spans: bool) -> None:
    if product.otc_only and kind not in OFF_BOOK:
        raise refusals.OTC_ONLY(field="type", product=product.name, type=kind)
    if kind != LIMIT:
        for switch, reason in (_SWITCHES[kind], *([_SWITCHES[BLOCK]] if spans else [])):
            if not getattr(product, switch):
                raise reason(field="type", product=product.name)
        if kind == BLOCK or kind in OFF_BOOK:
            return
    if product.all_or_none:
        if kind == ICEBERG:
            raise refusals.ICEBERG_IN_AON_PRODUCT(field="type", product=product.name)
        if restriction not in ("AON", "FOK"):
            raise refusals.AON_PRODUCT(field="restriction", product=product.name)
    elif restriction == "AON":
        reason = refusals.AON_FOR_ONE_CONTRACT if product.allows_block else refusals.AON_NOT_OFFERED
        raise reason(field="restriction", product=product.name)


def quantity(product: ListedProduct, kind: str, sent: Amount, *, is_rest: bool = False) -> Quantity:
    if kind != ICEBERG:
        return checks.quantity(product, sent, is_rest=is_rest)
    if sent.number < 0:
        raise refusals.TOTAL_NEGATIVE(field="quantity")
    return checks.quantity(product, sent, _TOTAL, is_rest=is_rest)


def peak(product: ListedProduct, sent: Amount) -> Quantity:
    if sent.number <= 0:
        raise refusals.NO_PEAK(field="peak")
    return checks.quantity(product, sent, _PEAK)


def delta(product: ListedProduct, side: str, sent: Amount) -> Price:
    value, field, bound = sent.millionths, "peak_price_delta", product.max_peak_price_delta
    if value is None or value % product.tick:
        raise refusals.DELTA_OFF_TICK(field=field, delta=sent, tick=price_text(product.tick))
    if value > 0 if side == BUY else value < 0:
        raise (refusals.BUY_DELTA_RISES if side == BUY else refusals.SELL_DELTA_FALLS)(field=field)
    if bound is not None and abs(value) > bound:
        raise refusals.DELTA_TOO_WIDE(field=field, product=product.name, bound=price_text(bound))
    return value


def check_steps(order: Order, *, count: int) -> None:
    """`count` is the number of slices, or of stops, that its member would have on its side of its book."""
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
    """With no trade so far, any stop price will do."""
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
