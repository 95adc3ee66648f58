"""This module feeds the continuous market's trades into the positions."""

from collections.abc import Iterator

from django.db.models import QuerySet

from base.units import energy_and_amount
from journal.turn import Turn
from markets.kinds import commodity_of
from markets.listing import Listing
from risk.positions.holdings import MINUTE, Account, Delivery, Holding, Totals
from risk.positions.store import Positions
from trading import models, queries
from trading.book.order import Order
from trading.book.trade import UNDONE, Trade


def add(turn: Turn, trade: Trade, *, buy: Order, sell: Order, sign: int = 1) -> None:
    """Add a trade to the positions of both orders' balancing groups. A sign of -1 takes an undone trade out again."""
    quantity, amount = sign * trade.quantity, sign * energy_and_amount(trade.price, trade.quantity, trade.minutes)[1]
    positions = turn.live_state(Positions)
    account, delivery = _place(turn, buy, trade.buy_area_id)
    positions.add(turn, account, delivery, tuple.__new__(Totals, (quantity, 0, amount, 0)))
    account, delivery = _place(turn, sell, trade.sell_area_id)
    positions.add(turn, account, delivery, tuple.__new__(Totals, (0, quantity, 0, amount)))


def held_through(trades: QuerySet[models.Trade]) -> Iterator[Holding]:
    """Give what each side of these stored trades has in the positions, which for an undone trade is zero."""
    columns = [f"contract__{column}" for column in ("product", "product__kind", "product__currency", "delivery_start")]
    columns += ["minutes", "price", "quantity", "state"]
    columns += [f"{side}_{column}" for side in ("buy", "sell") for column in ("member", "order__group", "area")]
    for product, kind, currency, start, minutes, price, traded, state, *places in trades.values_list(*columns):
        commodity = commodity_of(kind)
        buyer, seller = (Account._make((*place, commodity, currency)) for place in (places[:3], places[3:]))
        delivery, quantity = Delivery(product, start + minutes * MINUTE, minutes), 0 if state in UNDONE else traded
        amount = energy_and_amount(price, quantity, minutes)[1]
        yield Holding(buyer, delivery, Totals(quantity, 0, amount, 0))
        yield Holding(seller, delivery, Totals(0, quantity, 0, amount))


def _place(turn: Turn, order: Order, area: str) -> tuple[Account, Delivery]:
    cache_key = Account, order.group_id, area, order.contract_id, order.minutes
    found: tuple[Account, Delivery] | None = turn.derived.get(cache_key)
    if found is None:
        contract = queries.contract_of(turn.reference(Listing), order.contract_id)
        product, end = contract.product, contract.delivery_start + order.minutes * MINUTE
        account = Account(order.member_id, order.group_id, area, product.commodity, product.currency)
        found = turn.derived[cache_key] = account, Delivery(product.id, end, order.minutes)
    return found
