"""M7's schema gives a lift no attribute for the order that it takes, so its price names that order."""

from msgspec.structs import replace

from journal.turn import Turn
from markets.listing import Listing
from trading.book.order import BUY, SELL
from trading.commands import NewOrder
from trading.engine.order_store import OrderStore
from trading.orders.lifts import NO_ORDER


def aimed(turn: Turn, lift: NewOrder, m7_id: int | None) -> NewOrder:
    """Name the order with this id in M7's API or, with no id, the oldest at the lift's price."""
    if m7_id is None:
        return replace(lift, lifts=_oldest_at_price(turn, lift))
    live = turn.live_state(OrderStore).live
    order = live.by_id.get(live.id_of_m7_id.get(m7_id, m7_id))
    return replace(lift, lifts=order.id if order and (order.m7_id or order.id) == m7_id else NO_ORDER)


def _oldest_at_price(turn: Turn, lift: NewOrder) -> int:
    listing, live = turn.reference(Listing), turn.live_state(OrderStore).live
    contract, price, quantity = listing.contracts.get(lift.contract), lift.price.millionths, lift.quantity.millionths
    if not contract or lift.area not in listing.areas or price is None or quantity is None:
        return NO_ORDER
    is_whole = contract.product.all_or_none
    books = live.whole_books.get((contract.id, None, quantity)) if is_whole else live.books.get(contract.id)
    book = (books or {}).get(listing.areas[lift.area].market_area)
    oldest = book.oldest_at(SELL if lift.side == BUY else BUY, price) if book else None
    return oldest.id if oldest else NO_ORDER
