"""An order meets its book: it trades at the resting orders' prices, and what is left rests or ends."""

from msgspec.structs import replace

from base.units import Quantity
from journal.turn import MAX_WORK, Turn
from markets.listing import Listing
from messages import refusals
from risk.ledger import Ledger
from trading import cash
from trading.market import Market
from trading.order import ACTIVE, BUY, ENDED, Order
from trading.trade import Trade


def place(turn: Turn, old: Order | None, order: Order) -> list[Trade]:
    """Store an active revision that goes to the back of the book, and may match on its way there."""
    market = turn.keeper(Market)
    fills = _fills(turn, order)
    if order.restriction == "FOK" and sum(quantity for _, quantity in fills) < order.quantity:
        fills = []
    may_rest = order.restriction == "NON"
    # With no priority an order is in no book, so the public never sees it cross the other side.
    order = replace(order, priority=turn.next_seq if may_rest and not fills else 0, changed_seq=turn.next_seq)
    market.store(turn, old, order)

    trades = []
    for number, (resting, quantity) in enumerate(fills, 1):
        trades.append(_trade(turn, incoming=order, resting=resting, quantity=quantity))
        market.store_trade(turn, trades[-1])
        _fill(turn, resting, quantity, priority=resting.priority)
        order = _fill(turn, order, quantity, priority=turn.next_seq if may_rest and number == len(fills) else 0)
    if order.state == ACTIVE and not may_rest:
        market.revise(turn, order, "SDEL", state=ENDED)
    return trades


def _fills(turn: Turn, order: Order) -> list[tuple[Order, Quantity]]:
    """A book may still hold orders under a halt or a breach. Those that are in the way are hibernated now."""
    market, listing = turn.keeper(Market), turn.reference(Listing)
    hibernated = 0
    while True:
        fills = market.book(order).fills(side=order.side, price=order.price, quantity=order.quantity)
        if not listing.sweep_due_at:
            return fills
        contract, ledger = listing.contracts[order.contract_id], turn.keeper(Ledger)
        stopped = [
            resting
            for resting, _ in fills
            if listing.obstacle(contract, resting.area_id)
            or ledger.balance((resting.member_id, contract.product.currency)).is_breached
        ]
        if not stopped:
            return fills
        if (hibernated := hibernated + len(stopped)) > MAX_WORK:
            raise refusals.BOOK_BEING_SWEPT()
        market.hibernate(turn, stopped)


def _fill(turn: Turn, order: Order, quantity: Quantity, *, priority: int) -> Order:
    market, left, filled = turn.keeper(Market), order.quantity - quantity, order.filled + quantity
    if left:
        return market.revise(turn, order, "PEXE", quantity=left, filled=filled, priority=priority)
    return market.revise(turn, order, "FEXE", quantity=0, filled=filled, priority=0, state=ENDED)


def _trade(turn: Turn, *, incoming: Order, resting: Order, quantity: Quantity) -> Trade:
    buy, sell = (incoming, resting) if incoming.side == BUY else (resting, incoming)
    return Trade(
        id=turn.next_number("trade"),
        seq=turn.next_seq,
        contract_id=resting.contract_id,
        market_area_id=resting.market_area_id,
        price=resting.price,
        quantity=quantity,
        state="ACTI",
        aggressor=incoming.side,
        executed_at=turn.now,
        buy_order_id=buy.id,
        buy_member_id=buy.member_id,
        buy_area_id=buy.area_id,
        buy_value=cash.charge(turn, buy, price=resting.price, quantity=quantity),
        sell_order_id=sell.id,
        sell_member_id=sell.member_id,
        sell_area_id=sell.area_id,
        sell_value=cash.charge(turn, sell, price=resting.price, quantity=quantity),
    )
