"""A product's corridor keeps trades near the last price. An order that would pass it starts a call auction."""

from datetime import timedelta

from base.units import Price, Quantity, price_text
from journal import audiences
from journal.turn import Turn
from markets.listing import Listing
from markets.phases import AUCTION, BY_VOLATILITY
from markets.phases.switching import switch
from messages.actions import announce
from trading.book.order import Order
from trading.book.phase_rules import RULES
from trading.call_auctions import notices, refusals
from trading.engine import in_phase
from trading.engine.statistics import Statistics


def first_beyond(turn: Turn, order: Order, fills: list[tuple[Order, Quantity]], corridor: Price) -> int | None:
    """Give the place of an order's first fill outside the corridor. Across a border, both books have one.

    Blocks set no price, balancing needs any price, and a FOK order that cannot be filled would not trade at all.
    """
    if order.last_contract_id or not RULES[in_phase.phase_of(turn, order)].matches:
        return None
    if order.restriction == "FOK" and sum(quantity for _, quantity in fills) < order.quantity:
        return None
    for place, (resting, _) in enumerate(fills):
        if _passed_last(turn, resting.price, corridor, order, resting) is not None:
            return place
    return None


def interrupt(turn: Turn, order: Order) -> None:
    """Start a call auction in an order's book."""
    contract, area = turn.reference(Listing).contracts[order.contract_id], order.market_area_id
    ends_at = turn.now + timedelta(seconds=contract.product.interruption_seconds)
    switch(turn, contract.id, area, AUCTION, ends_at=ends_at, cause=BY_VOLATILITY)
    names = {"product": contract.product.name, "contract": contract.name, "market_area": area}
    announce(turn, notices.INTERRUPTED, audiences.EVERYONE, **names)


def check_agreed(turn: Turn, first: Order, second: Order) -> None:
    """Refuse a trade that was agreed outside the book at a price beyond the corridor. It interrupts nothing."""
    corridor = turn.reference(Listing).contracts[first.contract_id].product.volatility_corridor
    if not corridor or first.last_contract_id:
        return
    if (last := _passed_last(turn, first.price, corridor, first, second)) is not None:
        price, width = price_text(first.price), price_text(corridor)
        raise refusals.UNFAIR_PRICE(field="price", price=price, corridor=width, last=price_text(last))


def _passed_last(turn: Turn, price: Price, corridor: Price, *orders: Order) -> Price | None:
    """Give the last price of one of the orders' books from which a price is too far. With none, any price will do."""
    lasts = (turn.live_state(Statistics).last_price(order.contract_id, order.market_area_id) for order in orders)
    return next((last for last in lasts if last is not None and abs(price - last) > corridor), None)
