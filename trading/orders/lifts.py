"""Nothing matches by itself in a lift product. A lift order names the resting order that it takes.

A lift is judged only by what the public book shows, so its refusals give away no hidden quantity and no order that is
in no book. One that cannot trade is refused, so a stored lift has exactly one trade, which says what it took.
"""

from base.units import price_text, quantity_text
from journal.turn import Turn
from markets.listing import ListedProduct
from trading.book.order import IMMEDIATE, Order
from trading.book.order_book import SIGN
from trading.book.refusals import LIFT_BEYOND_LIMIT, LIFT_MISFITS, LIFT_NOT_IMMEDIATE, NOTHING_TO_LIFT
from trading.engine import in_phase, matching
from trading.engine.order_store import OrderStore

NO_ORDER = 0
"""No order has this id."""


def check(turn: Turn, product: ListedProduct, lift: Order, *, target: int | None) -> None:
    if lift.restriction not in IMMEDIATE:
        raise LIFT_NOT_IMMEDIATE(field="restriction")
    resting = turn.live_state(OrderStore).live.by_id.get(target or NO_ORDER)
    if not resting or not _faces(turn, lift, resting) or matching.may_not_trade(turn, resting):
        raise NOTHING_TO_LIFT(field="lifts")
    if (resting.price - lift.price) * SIGN[lift.side] > 0:
        raise LIFT_BEYOND_LIMIT(field="price", price=price_text(resting.price))
    is_too_large = lift.restriction == "FOK" and lift.quantity > resting.shown
    if is_too_large or (product.all_or_none and lift.quantity != resting.shown):
        raise LIFT_MISFITS(field="quantity", quantity=quantity_text(resting.shown))


def _faces(turn: Turn, lift: Order, resting: Order) -> bool:
    is_same_book = (resting.contract_id, resting.market_area_id) == (lift.contract_id, lift.market_area_id)
    return (
        is_same_book and resting.side != lift.side and resting.priority > 0 and in_phase.may_meet(turn, lift, resting)
    )
