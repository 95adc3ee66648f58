"""The steps of one bidding level and period, and what they make of the blocks' net sale."""

from bisect import bisect_left, bisect_right
from collections import Counter
from fractions import Fraction
from itertools import accumulate
from operator import neg
from typing import TypeAlias

from auctions.clearing.steps import Sides, Step
from base.units import Price, Quantity

Exact: TypeAlias = int | Fraction


class Market:
    """Both sides make one staircase, since selling less takes up a block's volume just as buying more does.

    It starts where every sell step trades and no buy step does, and falls in price as the blocks sell more. The stair
    at `prices[k]` runs from a net sale of `edges[k]` to one of `edges[k + 1]`.
    """

    def __init__(self, sides: Sides, *, floor: Price, cap: Price) -> None:
        self.buys, self.sells = sides
        self.floor, self.cap = floor, cap
        widths = Counter(dict(self.buys))
        widths.update(dict(self.sells))
        self.prices = sorted(widths, reverse=True)
        sold, cost = sum(step.volume for step in self.sells), sum(price * volume for price, volume in self.sells)
        self.edges = list(accumulate((widths[price] for price in self.prices), initial=-sold))
        self._welfare = list(accumulate((widths[price] * price for price in self.prices), initial=-cost))

    def down_to(self, price: Price) -> "Market":
        """Without the buy steps below a price."""
        buys = [step for step in self.buys if step.price >= price]
        if len(buys) == len(self.buys):
            return self
        return Market(Sides(buys, self.sells), floor=self.floor, cap=self.cap)

    def takes(self, sale: Exact) -> bool:
        return self.edges[0] <= sale <= self.edges[-1]

    def welfare(self, sale: Exact) -> Exact:
        """What the steps bought are worth, less what the steps sold cost."""
        stair = bisect_right(self.edges, sale) - 1
        beyond = sale - self.edges[stair]
        return self._welfare[stair] + (beyond * self.prices[stair] if beyond else 0)

    def price_range(self, sale: Exact) -> tuple[Price, Price]:
        """The prices at which every step in the money trades, and none out of it."""
        below, above = bisect_right(self.edges, sale) - 1, bisect_left(self.edges, sale) - 1
        return (
            self.prices[below] if below < len(self.prices) else self.floor,
            self.prices[above] if above >= 0 else self.cap,
        )

    def sale_range(self, price: Price) -> tuple[Quantity, Quantity]:
        """The least and the most net sale that the steps take up at a price."""
        above, down_to = bisect_left(self.prices, -price, key=neg), bisect_right(self.prices, -price, key=neg)
        return self.edges[above], self.edges[down_to]

    def stairs(self, least: Quantity, most: Quantity) -> list[Step]:
        """The staircase between two net sales."""
        return [
            Step(self.prices[stair], min(self.edges[stair + 1], most) - max(self.edges[stair], least))
            for stair in range(bisect_right(self.edges, least) - 1, bisect_left(self.edges, most))
            if least < most
        ]

    def least_bought(self, sale: Exact) -> Exact:
        """For the highest welfare, leaving out steps that would only meet each other at one price."""
        price, _ = self.price_range(sale)
        wanted = sum(step.volume for step in self.buys if step.price > price)
        return max(wanted, sale + sum(step.volume for step in self.sells if step.price < price))

    def most_bought(self, sale: Exact, price: Price) -> Exact:
        wanted = sum(step.volume for step in self.buys if step.price >= price)
        return min(wanted, sale + sum(step.volume for step in self.sells if step.price <= price))


def last_step(steps: list[Step], volume: Exact) -> tuple[Price, Exact] | None:
    """The worst price that a volume reaches, and the share of that step that it takes."""
    for step in steps if volume else ():
        if volume <= step.volume:
            return step.price, Fraction(volume, step.volume)
        volume -= step.volume
    return None
