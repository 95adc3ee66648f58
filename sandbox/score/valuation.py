"""This module values a member's dealings: its profit is its cash and fees, with its open positions at their prices."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, reduce
from typing import NamedTuple

from base.units import CENT, ONE, Cash, Price, Quantity, rounded
from markets.quarters import QUARTERS_PER_HOUR
from risk.positions.holdings import MINUTE, Account, Delivery, Holding, Totals, each_quarter, floor_to_quarter
from sandbox.score.dealings import Dealings, Market, Slot, Sums
from sandbox.score.prices import Reference, ReferencePrices, average_price


class OpenPosition(NamedTuple):
    start: datetime
    area: str
    market: Market
    net: Quantity
    reference: Reference

    @property
    def value(self) -> Cash:
        return rounded(self.net * self.reference.price, QUARTERS_PER_HOUR * ONE)


@dataclass
class Figures:
    """These are a member's figures in one currency. What it receives is positive, so its fees are negative."""

    currency: str
    trades: int = 0
    bought_energy: int = 0
    sold_energy: int = 0
    cash: Cash = 0
    fees: Cash = 0
    position_value: Cash = 0
    positions: list[OpenPosition] = field(default_factory=list)
    net_cash_by_quarter: Counter[datetime] = field(default_factory=Counter)
    value_by_quarter: Counter[datetime] = field(default_factory=Counter)

    @property
    def net_cash(self) -> Cash:
        """Like the profit, this is rounded to the cent as a statement's total is."""
        return rounded(self.cash + self.fees, CENT) * CENT

    @property
    def profit(self) -> Cash:
        return rounded(self.cash + self.fees + self.position_value, CENT) * CENT

    def add_value(self, quarter: datetime, value: Cash) -> None:
        self.position_value += value
        self.value_by_quarter[quarter] += value


def energy_of(quantities: Iterable[Quantity]) -> int:
    """Add up quarter hours, in millionths of a MWh."""
    return rounded(sum(quantities), QUARTERS_PER_HOUR)


def figures_of(dealings: Dealings, prices: ReferencePrices, *, currencies: Iterable[str]) -> list[Figures]:
    """Give the figures in each of these currencies, and in any other in which the member has traded."""
    traded = {slot.market.currency for slot, _ in dealings.slots()}
    found = {currency: Figures(currency) for currency in sorted({*currencies, *traded})}
    for slot, sums in dealings.slots():
        own, quarter, cash = found[slot.market.currency], floor_to_quarter(slot.start), sums.received - sums.paid
        own.trades += sums.trades
        own.bought_energy += sums.bought_energy
        own.sold_energy += sums.sold_energy
        own.cash += cash
        own.fees += sums.fees
        own.net_cash_by_quarter[quarter] += sums.fees
        if not slot.area:  # What has no place of delivery is worth what it cost.
            own.net_cash_by_quarter[quarter] += cash
            own.add_value(quarter, -cash)
    own_prices = _OwnPrices(dealings, prices)
    for start, area, market, totals in _by_quarter(dealings.slots()):
        own = found[market.currency]
        own.net_cash_by_quarter[start] += totals.cash
        if totals.net:
            reference = prices.of(market, start, without=dealings) or own_prices.of(market, start)
            own.positions.append(position := OpenPosition(start, area, market, totals.net, reference))
            own.add_value(start, position.value)
    return list(found.values())


class _OwnPrices:
    """Where the market gives no price, a position is valued at what it cost, so it makes no profit and no loss.

    That is the average price of the member's purchases if it is long, and of its sales if it is short. A member can
    choose any price for a trade with itself, so what it moves across a border counts at its worth on the other side.
    """

    def __init__(self, dealings: Dealings, prices: ReferencePrices) -> None:
        self._dealings, self._prices = dealings, prices

    def of(self, market: Market, quarter: datetime) -> Reference:
        totals, price = self._with_others[quarter].get(market, Totals()), 0
        if market in self._with_itself[quarter]:
            net, price = self._with_itself[quarter][market].net, self._transfer_price(market, quarter)
            amount = rounded(abs(net) * price, QUARTERS_PER_HOUR * ONE)
            totals = totals.plus(Totals(bought=net, paid=amount) if net > 0 else Totals(sold=-net, received=amount))
        return Reference(_cost(totals, market) if totals.bought or totals.sold else price, "own")

    def _transfer_price(self, market: Market, quarter: datetime) -> Price:
        """Give one price for all of a quarter hour's self-trades in markets that have none, so that they earn nothing.

        It is the reference price across the border, or else the cost of the member's trades with others, where it sends
        from if it has any there. Only with neither is it the self-trades' own price.
        """
        legs = {
            each: totals
            for each, totals in self._with_itself[quarter].items()
            if (each.commodity, each.currency) == (market.commodity, market.currency)
        }
        priced = [
            (totals.net, reference.price)
            for each, totals in legs.items()
            if (reference := self._prices.of(each, quarter, without=self._dealings))
        ]
        crossed = sum(net for net, _ in priced)
        if across := [(abs(net), price) for net, price in priced if net * crossed > 0]:
            return average_price(sum(net * price for net, price in across), sum(net for net, _ in across), market)
        if dealt := [(legs[each].net, each) for each in legs if each in self._with_others[quarter]]:
            return _cost(self._with_others[quarter][min(dealt)[1]], market)
        return _cost(reduce(Totals.plus, legs.values()), market)

    @cached_property
    def _with_others(self) -> defaultdict[datetime, dict[Market, Totals]]:
        return _by_market(self._dealings.with_others)

    @cached_property
    def _with_itself(self) -> defaultdict[datetime, dict[Market, Totals]]:
        return _by_market(self._dealings.with_itself)


def _cost(totals: Totals, market: Market) -> Price:
    amount, quantity = (totals.paid, totals.bought) if totals.net > 0 else (totals.received, totals.sold)
    return average_price(amount * QUARTERS_PER_HOUR * ONE, quantity, market)


def _by_market(slots: Mapping[Slot, Sums]) -> defaultdict[datetime, dict[Market, Totals]]:
    found = defaultdict[datetime, dict[Market, Totals]](dict)
    for start, _, market, totals in _by_quarter(slots.items()):
        if totals.bought or totals.sold:
            found[start][market] = found[start].get(market, Totals()).plus(totals)
    return found


def _by_quarter(slots: Iterable[tuple[Slot, Sums]]) -> Iterator[tuple[datetime, str, Market, Totals]]:
    """Spread deliveries over quarter hours as the positions do, with all of the member's groups together."""
    holdings, markets = [], {}
    for (area, market, start, minutes), sums in slots:
        if area:
            account = Account("", "", area, market.commodity, market.currency)
            markets[account] = market
            totals = Totals(sums.bought, sums.sold, sums.paid, sums.received)
            holdings.append(Holding(account, Delivery(0, start + minutes * MINUTE, minutes), totals))
    if holdings:
        first, last = min(each.delivery.start for each in holdings), max(each.delivery.end for each in holdings)
        for start, account, totals in each_quarter(holdings, start=floor_to_quarter(first), end=last):
            yield start, account.area, markets[account], totals
