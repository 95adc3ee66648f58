"""The cash value of an order or a trade (DFS170 3.3 and 10.2)."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

from base.units import ONE, Cash, Price, Quantity, rounded

HUNDREDTHS = 100


class Parameters(NamedTuple):
    """A risk set has twelve parameters, in hundredths. `a` weighs the price; `alpha` is independent of it."""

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
"""A product whose cash limit is off has these parameters, with which nothing has a cash value."""

DIVISOR = HUNDREDTHS * ONE * 60
"""This turns a product of a parameter, a price, a quantity and minutes into cash."""


def factors(p: Parameters, *, is_trade: bool, is_buy: bool, price: Price) -> tuple[int, int]:
    """Give the `a` and the `alpha` that apply. A price of 0 counts as positive."""
    if is_trade:
        if is_buy:
            return p.a_trade_buy_positive if price >= 0 else p.a_trade_buy_negative, p.alpha_trade_buy
        return p.a_trade_sell_positive if price >= 0 else p.a_trade_sell_negative, p.alpha_trade_sell
    if is_buy:
        return p.a_order_buy_positive if price >= 0 else p.a_order_buy_negative, p.alpha_order_buy
    return p.a_order_sell_positive if price >= 0 else p.a_order_sell_negative, p.alpha_order_sell


def weaker_than_trades(parameters: Parameters) -> list[str]:
    """Name the parameters with which an order reserves less than its trade is charged, against the advice of 3.3.2.

    At a negative price it is the lower `a` that weighs more.
    """
    values = parameters._asdict()
    return [
        name
        for name, value in values.items()
        if "_order_" in name
        and (value - values[name.replace("_order_", "_trade_")]) * (-1 if name.endswith("negative") else 1) < 0
    ]


class Valuer:
    """A valuer values what is traded in one contract and delivery area. A positive value consumes the limit."""

    __slots__ = ("_weights", "parameters")

    def __init__(self, parameters: Parameters, delivery_minutes: int) -> None:
        self.parameters = parameters
        self._weights: dict[tuple[bool, bool, bool], tuple[int, int]] = {}
        """This caches `a` and `alpha` scaled to the whole delivery, because every order is valued several times."""
        for is_trade, is_buy, is_negative in product((False, True), repeat=3):
            a, alpha = factors(parameters, is_trade=is_trade, is_buy=is_buy, price=-is_negative)
            self._weights[is_trade, is_buy, is_negative] = a * delivery_minutes, alpha * ONE * delivery_minutes

    def value(self, *, is_trade: bool, is_buy: bool, price: Price, quantity: Quantity) -> Cash:
        a, alpha = self._weights[is_trade, is_buy, price < 0]
        return rounded((a * price + alpha) * quantity, DIVISOR)

    def held(self, *, is_buy: bool, price: Price, quantity: Quantity) -> tuple[Cash, Cash]:
        """Give an active order's cash value, and the most that it can add to the gross, resting or traded."""
        resting, traded = self._weights[False, is_buy, price < 0], self._weights[True, is_buy, price < 0]
        value = rounded((resting[0] * price + resting[1]) * quantity, DIVISOR)
        if traded == resting:
            return value, abs(value)
        return value, max(abs(value), abs(rounded((traded[0] * price + traded[1]) * quantity, DIVISOR)))


valuer_of = lru_cache(maxsize=4_096)(Valuer)
