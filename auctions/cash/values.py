"""This module works out the most that a bid could cost at any price."""

from itertools import pairwise
from operator import mul
from typing import NamedTuple

from auctions.bids import Block, Linear, Points, Terms
from base.units import ONE, Cash, Price, rounded
from risk.cash_value import DIVISOR, Parameters, factors


class Held(NamedTuple):
    value: Cash
    """The bid reserves this. It is never negative, as no bid is sure to trade."""
    gross: Cash
    """The bid can add no more than this to its member's gross cash values, as a bid or once executed."""


class BidValuer:
    """A valuer values the bids of one session. Each value is exact, and then rounded once."""

    def __init__(self, parameters: Parameters, terms: Terms) -> None:
        self._parameters, self._terms = parameters, terms
        self._widest = {
            is_buy: max(
                abs(self._rate(is_buy, price, is_trade=is_trade))
                for price in _corners(terms.floor, terms.cap)
                for is_trade in (False, True)
            )
            for is_buy in (False, True)
        }

    def held(self, bid: Linear | Block) -> Held:
        value, gross = self._of_block(bid) if isinstance(bid, Block) else self._of_linear(bid)
        return Held(rounded(value, DIVISOR), rounded(gross, DIVISOR))

    def _of_block(self, block: Block) -> tuple[int, int]:
        """A block counts as one order at its average price, which is its limit or better.

        A parent may trade beyond its limit, but only as far as its descendants gain against theirs.
        """
        energy = sum(map(mul, block.volumes, self._terms.minutes))
        is_buy = energy > 0
        prices = _corners(self._terms.floor, block.price) if is_buy else _corners(block.price, self._terms.cap)
        dearest = max(0, *(self._rate(is_buy, price) for price in prices))
        return dearest * abs(energy), self._widest[is_buy] * abs(energy)

    def _of_linear(self, order: Linear) -> tuple[int, int]:
        """Each period has a price of its own, so each counts at the price that is worst for it."""
        value = gross = 0
        for period, points in order.curves.items():
            minutes, most_bought, most_sold = self._terms.minutes[period - 1], points[0][1], -points[-1][1]
            value += self._dearest(points) * minutes
            gross += max(self._widest[True] * most_bought, self._widest[False] * most_sold) * minutes
        return value, gross

    def _dearest(self, points: Points) -> int:
        """The value is linear along a step, so it peaks at one of the curve's points or where the price passes 0."""
        at_zero = [(0, volume) for (low, volume), (high, _) in pairwise(points) if low < 0 < high]
        return max(0, *(self._rate(volume > 0, price) * abs(volume) for price, volume in (*points, *at_zero)))

    def _rate(self, is_buy: bool, price: Price, *, is_trade: bool = False) -> int:
        a, alpha = factors(self._parameters, is_trade=is_trade, is_buy=is_buy, price=price)
        return a * price + alpha * ONE


def _corners(low: Price, high: Price) -> tuple[Price, ...]:
    return (low, 0, high) if low < 0 < high else (low, high)
