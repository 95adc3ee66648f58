"""The cash value of an order or a trade (DFS170 3.3 and 10.2)."""

from dataclasses import dataclass
from typing import NamedTuple

from base.units import ONE, Cash, Price, Quantity

HUNDREDTHS = 100


class Parameters(NamedTuple):
    """A risk set's twelve parameters, in hundredths. `a` weighs the price; `alpha` is independent of it."""

    a_order_buy_positive: int = 0
    a_order_sell_positive: int = 0
    a_trade_buy_positive: int = 0
    a_trade_sell_positive: int = 0
    a_order_buy_negative: int = 0
    a_order_sell_negative: int = 0
    a_trade_buy_negative: int = 0
    a_trade_sell_negative: int = 0
    alpha_order_buy: int = 0
    alpha_order_sell: int = 0
    alpha_trade_buy: int = 0
    alpha_trade_sell: int = 0


PREDEFINED = Parameters(  # DFS170 3.3.3
    a_order_buy_positive=100,
    a_trade_buy_positive=100,
    a_trade_sell_positive=-100,
    a_order_sell_negative=-100,
    a_trade_buy_negative=100,
    a_trade_sell_negative=-100,
)
UNCHECKED = Parameters()
"""For a product whose cash limit is off: nothing has a cash value."""

_DIVISOR = HUNDREDTHS * ONE * 60


@dataclass(frozen=True, slots=True)
class Valuer:
    """Values what is traded in one contract and delivery area. A positive value consumes the limit."""

    parameters: Parameters
    delivery_minutes: int

    def order_value(self, *, is_buy: bool, price: Price, quantity: Quantity) -> Cash:
        p = self.parameters
        if is_buy:
            a, alpha = p.a_order_buy_positive if price >= 0 else p.a_order_buy_negative, p.alpha_order_buy
        else:
            a, alpha = p.a_order_sell_positive if price >= 0 else p.a_order_sell_negative, p.alpha_order_sell
        return self._rounded((a * price + alpha * ONE) * quantity)

    def trade_value(self, *, is_buy: bool, price: Price, quantity: Quantity) -> Cash:
        p = self.parameters
        if is_buy:
            a, alpha = p.a_trade_buy_positive if price >= 0 else p.a_trade_buy_negative, p.alpha_trade_buy
        else:
            a, alpha = p.a_trade_sell_positive if price >= 0 else p.a_trade_sell_negative, p.alpha_trade_sell
        return self._rounded((a * price + alpha * ONE) * quantity)

    def _rounded(self, hourly: int) -> Cash:
        """Round once, halves away from zero, so that a buyer's and a seller's values mirror each other."""
        size = (abs(hourly) * self.delivery_minutes + _DIVISOR // 2) // _DIVISOR
        return size if hourly >= 0 else -size
