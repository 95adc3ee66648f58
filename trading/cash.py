"""What orders and trades hold of their members' cash limits."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from msgspec.structs import replace

from base.units import Cash
from journal.table import Table
from journal.turn import Turn
from markets.listing import Listing
from markets.models import Contract
from risk.cash_value import Valuer, valuer_of
from risk.ledger import Ledger
from risk.policy import RiskPolicy
from risk.queries import Key
from trading import models, queries
from trading.order import ACTIVE, BUY, Order
from trading.trade import UNDONE, Trade

TRADE_VALUES = Table(models.Trade, ("id", "buy_value", "sell_value"))
TRADES_AT_A_TIME = 50_000


def terms(turn: Turn, order: Order) -> tuple[Key, Valuer]:
    """The balance that a live order draws on, and how it is valued."""
    asked = Valuer, order.member_id, order.contract_id, order.area_id, order.minutes
    found: tuple[Key, Valuer] | None = turn.derived.get(asked)
    if found is None:
        product = turn.reference(Listing).contracts[order.contract_id].product
        valuer = valuer_of(turn.reference(RiskPolicy).parameters(product, order.area_id), order.minutes)
        found = turn.derived[asked] = (order.member_id, product.currency), valuer
    return found


def held_by(valuer: Valuer, order: Order | None) -> tuple[Cash, Cash]:
    if order is None or order.state != ACTIVE:
        return 0, 0
    return valuer.held(is_buy=order.side == BUY, price=order.price, quantity=order.quantity)


def reserve(turn: Turn, old: Order | None, new: Order) -> None:
    key, valuer = terms(turn, new)
    (old_value, old_gross), (value, gross) = held_by(valuer, old), held_by(valuer, new)
    if value != old_value or gross != old_gross:
        turn.keeper(Ledger).reserve(turn, key, value=value - old_value, gross=gross - old_gross)


def charge(turn: Turn, order: Order, *, price: int, quantity: int) -> Cash:
    """Charge one side of a trade, and give its cash value."""
    key, valuer = terms(turn, order)
    value = valuer.value(is_trade=True, is_buy=order.side == BUY, price=price, quantity=quantity)
    turn.keeper(Ledger).charge(turn, key, value=value)
    return value


def credit(turn: Turn, trade: Trade) -> None:
    """Give both sides back what they were last charged, also after a reset (DFS170 10.1)."""
    currency = queries.contract_of(turn.reference(Listing), trade.contract_id).product.currency
    is_counted = trade.seq > turn.reference(RiskPolicy).reset_after_seq
    for member, value in ((trade.buy_member_id, trade.buy_value), (trade.sell_member_id, trade.sell_value)):
        turn.keeper(Ledger).credit(turn, (member, currency), value=value, is_counted=is_counted)


def revalue(turn: Turn, orders: Iterable[Order]) -> None:
    """Add every balance up again, after risk parameters have changed. Trading waits for this, so it is kept lean."""
    turn.write_rows()
    ledger, policy, listing = turn.keeper(Ledger), turn.reference(RiskPolicy), turn.reference(Listing)
    totals: dict[Key, list[Cash]] = defaultdict(lambda: [0, 0, 0, 0], {key: [0, 0, 0, 0] for key in ledger.balances})
    since_reset = models.Trade.objects.filter(seq__gt=policy.reset_after_seq).exclude(state__in=UNDONE)
    products = {c.id: c.product for c in listing.contracts.values()}
    for row in Contract.objects.filter(id__in=since_reset.values("contract"), state=Contract.State.CLOSED):
        products[row.id] = listing.products[row.product_id]

    @cache
    def valued_in(contract: int, area: str, minutes: int) -> tuple[str, Valuer]:
        product = products[contract]
        return product.currency, valuer_of(policy.parameters(product, area), minutes)

    for order in orders:
        if order.state == ACTIVE:
            currency, valuer = valued_in(order.contract_id, order.area_id, order.minutes)
            value, gross = valuer.held(is_buy=order.side == BUY, price=order.price, quantity=order.quantity)
            total = totals[order.member_id, currency]
            total[0] += value
            total[1] += gross

    def charged(is_buy: bool, member: str, area: str, contract: int, minutes: int, price: int, quantity: int) -> Cash:
        currency, valuer = valued_in(contract, area, minutes)
        value = valuer.value(is_trade=True, is_buy=is_buy, price=price, quantity=quantity)
        total = totals[member, currency]
        total[2] += value
        total[3] += abs(value)
        return value

    sides = (f"{side}_{part}" for side in ("buy", "sell") for part in ("member", "area", "value"))
    trades = since_reset.order_by("seq").values_list("seq", "id", *sides, "contract", "minutes", "price", "quantity")
    changed, after = [], 0
    while chunk := list(trades.filter(seq__gt=after)[:TRADES_AT_A_TIME]):
        for _, trade_id, buyer, buy_area, was_buy, seller, sell_area, was_sell, *deal in chunk:
            values = charged(True, buyer, buy_area, *deal), charged(False, seller, sell_area, *deal)
            if values != (was_buy, was_sell):
                changed.append((trade_id, *values))
        after = chunk[-1][0]
    for undone in queries.credited_since(policy.reset_after_seq):
        currency = listing.products[undone.contract.product_id].currency
        for member, value in ((undone.buy_member_id, undone.buy_value), (undone.sell_member_id, undone.sell_value)):
            totals[member, currency][2] -= value
            totals[member, currency][3] += abs(value)
    for key, total in totals.items():
        fields = dict(zip(("orders", "gross_orders", "trades", "gross_trades"), total, strict=True))
        ledger.set(turn, key, replace(ledger.balance(key), **fields))
    ledger.check_gross()  # Before a value that may not fit its column is written.
    TRADE_VALUES.amend(changed)
