"""What orders and trades hold of their members' cash limits."""

from collections import defaultdict
from collections.abc import Iterable

from msgspec.structs import replace

from base.units import Cash
from journal.database import Table
from journal.turn import Turn
from markets.listing import Listing
from markets.models import Contract
from risk.cash_value import Valuer
from risk.ledger import Key, Ledger
from risk.policy import RiskPolicy
from trading import models, queries, trade
from trading.order import ACTIVE, BUY, Order
from trading.trade import Trade

TRADES = Table(models.Trade, trade.COLUMNS, update=("buy_value", "sell_value"))


def terms(turn: Turn, order: Order) -> tuple[Key, Valuer]:
    """The balance that a live order draws on, and how it is valued."""
    contract = turn.reference(Listing).contracts[order.contract_id]
    parameters = turn.reference(RiskPolicy).parameters(contract.product, order.area_id)
    return (order.member_id, contract.product.currency), Valuer(parameters, contract.minutes)


def held_by(valuer: Valuer, order: Order | None) -> tuple[Cash, Cash]:
    """An order's cash value, and the most that it can add to the gross, resting or traded."""
    if order is None or order.state != ACTIVE:
        return 0, 0
    is_buy, price, quantity = order.side == BUY, order.price, order.quantity
    value = valuer.order_value(is_buy=is_buy, price=price, quantity=quantity)
    return value, max(abs(value), abs(valuer.trade_value(is_buy=is_buy, price=price, quantity=quantity)))


def check(turn: Turn, old: Order | None, new: Order) -> None:
    """Refuse an entry, an activation or a modification whose difference the limit does not cover."""
    if turn.reference(Listing).contracts[new.contract_id].product.cash_limit_enabled:
        key, valuer = terms(turn, new)
        turn.keeper(Ledger).check(key, needed=held_by(valuer, new)[0] - held_by(valuer, old)[0])


def reserve(turn: Turn, old: Order | None, new: Order) -> None:
    key, valuer = terms(turn, new)
    (old_value, old_gross), (value, gross) = held_by(valuer, old), held_by(valuer, new)
    if value != old_value or gross != old_gross:
        turn.keeper(Ledger).reserve(turn, key, value=value - old_value, gross=gross - old_gross)


def charge(turn: Turn, order: Order, *, price: int, quantity: int) -> Cash:
    """Charge one side of a trade, and give its cash value."""
    key, valuer = terms(turn, order)
    value = valuer.trade_value(is_buy=order.side == BUY, price=price, quantity=quantity)
    turn.keeper(Ledger).charge(turn, key, value=value)
    return value


def revalue(turn: Turn, orders: Iterable[Order]) -> None:
    """Add every balance up again, after risk parameters have changed."""
    turn.write_rows()
    ledger = turn.keeper(Ledger)
    for key, balance in list(ledger.balances.items()):
        ledger.set(turn, key, balance._replace(orders=0, trades=0, gross_orders=0, gross_trades=0))
    held: dict[Key, list[Cash]] = defaultdict(lambda: [0, 0])
    for order in orders:
        turn.count_work(1)
        key, valuer = terms(turn, order)
        value, gross = held_by(valuer, order)
        held[key][0] += value
        held[key][1] += gross
    for key, (value, gross) in held.items():
        ledger.reserve(turn, key, value=value, gross=gross)
    since_reset = models.Trade.objects.filter(seq__gt=turn.reference(RiskPolicy).reset_after_seq)
    changed = _recharge(turn, queries.trades_of(since_reset))
    ledger.check_gross()
    TRADES.write(changed)


def _recharge(turn: Turn, trades: list[Trade]) -> list[Trade]:
    """Charge trades anew, also those of closed contracts, and give the ones whose values differ."""
    ledger, policy, products = (turn.keeper(Ledger), turn.reference(RiskPolicy), turn.reference(Listing).products)
    contracts = Contract.objects.in_bulk({t.contract_id for t in trades})
    changed = []
    for t in trades:
        turn.count_work(1)
        contract = contracts[t.contract_id]
        product = products[contract.product_id]
        values = []
        for is_buy, member, area in ((True, t.buy_member_id, t.buy_area_id), (False, t.sell_member_id, t.sell_area_id)):
            valuer = Valuer(policy.parameters(product, area), contract.minutes)
            values.append(valuer.trade_value(is_buy=is_buy, price=t.price, quantity=t.quantity))
            ledger.charge(turn, (member, product.currency), value=values[-1])
        if values != [t.buy_value, t.sell_value]:
            changed.append(replace(t, buy_value=values[0], sell_value=values[1]))
    return changed
