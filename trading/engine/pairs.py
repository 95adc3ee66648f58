"""This module trades pairs of resting orders, for rounds across borders and for books that are uncrossed."""

from collections.abc import Callable
from itertools import count

from base.errors import Refusal
from base.units import Quantity
from journal.turn import Turn
from markets.listing import Listing
from markets.phases import AUCTION
from risk.ledger import Ledger
from trading.book.order import Order
from trading.book.pairing import Pair
from trading.book.trade import Trade
from trading.engine import blocks, in_phase, matching
from trading.engine.borders import NoRouteError
from trading.engine.order_store import LOOKS_PER_REVISION, OrderStore
from trading.engine.self_trades import Preventions


def may_trade(turn: Turn, order: Order) -> bool:
    is_open = all(turn.now < contract.closes_at for contract in blocks.of(turn.reference(Listing), order))
    return is_open and not matching.may_not_trade(turn, order)


def sieve(turn: Turn) -> Callable[[Order], bool]:
    """Give `may_trade` for a walk through books, which counts the orders that it looks at as work."""
    looks = count(1)

    def passes(order: Order) -> bool:
        turn.count_work(next(looks) % LOOKS_PER_REVISION == 0)
        return may_trade(turn, order)

    return passes


def trade_pair(turn: Turn, pair: Pair, *, phase: str | None = None) -> Trade | None:
    """Make a pair's trade, unless it has lapsed. A call auction's pair stands whatever phase has followed."""
    store = turn.live_state(OrderStore)
    buy, sell = store.live.by_id.get(pair.buy), store.live.by_id.get(pair.sell)
    if not (buy and sell and _still_offers(turn, buy, pair.quantity) and _still_offers(turn, sell, pair.quantity)):
        return None
    if phase != AUCTION and not in_phase.may_meet(turn, buy, sell):
        return None
    if not sell.price <= pair.price <= buy.price:  # An iceberg's slices have shifted, as an earlier pair has lapsed.
        return None
    if buy.member_id == sell.member_id and buy.member_id in turn.reference(Preventions).members:
        return None
    older, newer = by_age(buy, sell)
    start = turn.savepoint()
    try:
        with turn.set_up_by(newer.member_id):
            return matching.cross_resting(
                turn, older=older, newer=newer, quantity=pair.quantity, price=pair.price, phase=phase
            )
    except NoRouteError:
        turn.undo(start)
    except Refusal:  # A member's gross cash would pass its bound, and no caller waits to be told.
        turn.undo(start)
        store.hibernate(turn, [older, newer])
        turn.live_state(Ledger).enforce(turn)
    return None


def by_age(one: Order, other: Order) -> tuple[Order, Order]:
    return (one, other) if one.priority < other.priority else (other, one)


def _still_offers(turn: Turn, order: Order, quantity: Quantity) -> bool:
    return bool(order.priority) and quantity <= order.shown and may_trade(turn, order)
