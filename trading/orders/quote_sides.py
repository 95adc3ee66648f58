"""This module finds the sides of a standing quote, and holds the rules that each keeps however it is commanded."""

from base.units import Price, price_text
from journal.turn import Turn
from markets.listing import Listing
from trading import refusals
from trading.book.live_orders import QuoteKey, quote_key
from trading.book.order import BUY, ENDED, SELL, Order
from trading.engine.order_store import OrderStore
from trading.engine.withdrawals import Withdrawals


def standing(turn: Turn, key: QuoteKey) -> Order | None:
    """Give a quote's active or hibernated side. One that a large deletion has yet to reach counts as gone."""
    live = turn.live_state(OrderStore).live
    order = live.by_id.get(live.quotes.get(key, 0))
    return order if order and turn.live_state(Withdrawals).state_of(order) != ENDED else None


def check(turn: Turn, order: Order) -> None:
    """Refuse a second bid or ask of a group in a book, and a side that would meet the other side of its quote."""
    key = quote_key(order)
    if (same := standing(turn, key)) and same.id != order.id:
        raise refusals.QUOTE_SIDE_EXISTS(field="type", order=same.id, group=order.group_id)
    if other := standing(turn, (*key[:3], SELL if order.side == BUY else BUY)):
        bid, ask = (order, other) if order.side == BUY else (other, order)
        check_spread(turn.reference(Listing).contracts[order.contract_id].name, bid=bid.price, ask=ask.price)


def check_spread(contract: str, *, bid: Price, ask: Price) -> None:
    if ask <= bid:
        raise refusals.CROSSED_QUOTE(field="price", contract=contract, bid=price_text(bid), ask=price_text(ask))
