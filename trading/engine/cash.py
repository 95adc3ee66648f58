"""This module charges cash limits: an active order reserves its value, and a trade is charged to both sides."""

from msgspec.structs import replace

from base.units import Cash
from journal.turn import Turn
from markets.listing import Listing
from risk.cash_value import Valuer, valuer_of
from risk.ledger import Ledger
from risk.policy import RiskPolicy
from risk.queries import Key
from risk.valuation import Valuation
from trading import queries
from trading.book.order import ACTIVE, BUY, INDICATIVE, Order
from trading.book.trade import Trade


def terms(turn: Turn, order: Order) -> tuple[Key, Valuer]:
    """Give the key of the balance that a live order draws on, and the valuer for that order."""
    cache_key = Valuer, order.member_id, order.contract_id, order.area_id, order.minutes
    found: tuple[Key, Valuer] | None = turn.derived.get(cache_key)
    if found is None:
        product = turn.reference(Listing).contracts[order.contract_id].product
        valuer = valuer_of(turn.reference(RiskPolicy).parameters(product, order.area_id), order.minutes)
        found = turn.derived[cache_key] = (order.member_id, product.currency), valuer
    return found


def held_by(valuer: Valuer, order: Order | None) -> tuple[Cash, Cash]:
    """Give the cash value that an order reserves, and its gross value, in which no sale offsets a purchase."""
    if order is None or order.state != ACTIVE or order.type == INDICATIVE:
        return 0, 0
    return valuer.held(is_buy=order.side == BUY, price=order.price, quantity=order.quantity)


def reserve(turn: Turn, old: Order | None, new: Order) -> None:
    """Change a member's reserved cash by the difference between two revisions of its order."""
    key, valuer = terms(turn, new)
    (old_value, old_gross), (value, gross) = held_by(valuer, old), held_by(valuer, new)
    if value != old_value or gross != old_gross:
        turn.live_state(Ledger).reserve(turn, key, value=value - old_value, gross=gross - old_gross)


def charge(turn: Turn, order: Order, *, price: int, quantity: int) -> Cash:
    """Charge one side of a trade, and give its cash value."""
    key, valuer = terms(turn, order)
    value = valuer.value(is_trade=True, is_buy=order.side == BUY, price=price, quantity=quantity)
    turn.live_state(Ledger).charge(turn, key, value=value)
    return value


def last_charged(trade: Trade, product: str) -> tuple[Cash, Cash]:
    """Give what the buyer and the seller of a trade were last charged, which a revaluation may have changed."""
    valuation = Valuation.since_trade(trade.seq)
    if valuation is None:
        return trade.buy_value, trade.sell_value

    def value(area: str, *, is_buy: bool) -> Cash:
        valuer = valuer_of(valuation.parameters(product, area), trade.minutes)
        return valuer.value(is_trade=True, is_buy=is_buy, price=trade.price, quantity=trade.quantity)

    return value(trade.buy_area_id, is_buy=True), value(trade.sell_area_id, is_buy=False)


def credit(turn: Turn, trade: Trade) -> Trade:
    """Give both sides back what they were last charged, also after a reset (DFS170 10.1), and note it on the trade."""
    product = queries.contract_of(turn.reference(Listing), trade.contract_id).product
    is_counted = trade.seq > turn.reference(RiskPolicy).reset_after_seq
    buy_value, sell_value = last_charged(trade, product.name)
    for member, value in ((trade.buy_member_id, buy_value), (trade.sell_member_id, sell_value)):
        turn.live_state(Ledger).credit(turn, (member, product.currency), value=value, is_counted=is_counted)
    return replace(trade, buy_value=buy_value, sell_value=sell_value)
