"""This module works out the most that a bid could cost at any price."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from operator import mul
from typing import NamedTuple

from auctions.bids import Block, Group, Linear, Points, Terms
from base.units import ONE, Cash, Price, rounded
from risk.cash_value import DIVISOR, Parameters, factors


class Held(NamedTuple):
    value: Cash
    """The bid reserves this. It is never negative, as no bid is sure to trade."""
    gross: Cash
    """The bid can add no more than this to its member's gross cash values, as a bid or once executed."""


class Stake(NamedTuple):
    """This is all that must be known of a bid to value it together with its exclusive group or loop."""

    id: int
    alone: Held
    group: Group | None = None
    price: Price = 0
    energy: int = 0
    """This is the volumes times their minutes. A sale is negative."""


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

    def stake(self, bid: Linear | Block) -> Stake:
        if isinstance(bid, Block) and bid.group:
            return Stake(bid.id, self.held(bid), bid.group, bid.price, sum(map(mul, bid.volumes, self._terms.minutes)))
        return Stake(bid.id, self.held(bid))

    def held_together(self, stakes: Iterable[Stake]) -> dict[int, Held]:
        """Give what each bid holds, by its id. Each group must be whole.

        The dearest block of an exclusive group holds all that the group does. That of a loop holds what the pair could
        cost beyond what its blocks hold alone.
        """
        held, groups = {}, defaultdict[Group, list[Stake]](list)
        for stake in stakes:
            held[stake.id] = stake.alone
            if stake.group:
                groups[stake.group].append(stake)
        for group, blocks in groups.items():
            dearest, *others = sorted(blocks, key=lambda block: block.alone, reverse=True)
            if group.is_loop:
                rest = rounded(self._of_loop(dearest, others[0]), DIVISOR) - others[0].alone.value
                held[dearest.id] = Held(max(dearest.alone.value, rest), dearest.alone.gross)
            else:
                held[dearest.id] = Held(dearest.alone.value, max(block.alone.gross for block in blocks))
                held |= {block.id: Held(0, 0) for block in others}
        return held

    def held(self, bid: Linear | Block) -> Held:
        """Value a bid by itself."""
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

    def _of_loop(self, first: Stake, second: Stake) -> int:
        """Give the most that a loop could be charged as trades, at any average prices at which it does not lose.

        The charge is linear on each side of 0. So it peaks where one block's price is at a corner, and the other's is
        at one too or lets the pair just break even. A payment is a price times a signed energy.
        """
        budget = first.price * first.energy + second.price * second.energy
        corners, charges = _corners(self._terms.floor, self._terms.cap), []
        for one, other in ((first, second), (second, first)):
            ends = [price * other.energy for price in corners]
            for paid in (price * one.energy for price in corners):
                charges += [
                    self._charge(one.energy, paid) + self._charge(other.energy, rest)
                    for rest in (*ends, budget - paid)
                    if min(ends) <= rest <= min(max(ends), budget - paid)
                ]
        return max(charges)

    def _charge(self, energy: int, payment: int) -> int:
        """Value a trade of this signed energy, for this payment."""
        amount = payment if energy > 0 else -payment
        a, alpha = factors(self._parameters, is_trade=True, is_buy=energy > 0, price=amount)
        return a * amount + alpha * ONE * abs(energy)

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
