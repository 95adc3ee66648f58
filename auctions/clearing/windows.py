"""The part of each period's steps that the search has to look at."""

from typing import NamedTuple

from auctions.clearing.level import Level
from auctions.clearing.market import Exact, Market
from auctions.clearing.steps import Step
from base.units import ONE, Price, Quantity


class Window(NamedTuple):
    """Starts from the steps taking up a net sale of `sale`, which gives `welfare`. Each step here takes up more."""

    sale: Quantity
    welfare: Exact
    steps: list[Step]
    """The stairs under `marginal`, and the buy steps under `lowest_cost`."""
    unsold: list[Step]
    """The sell steps under `lowest_cost`, which start as sold."""
    low: Price
    high: Price


def windows(level: Level, prices: list[Price] | None = None, slack: Exact = 0) -> list[Window]:
    """What blocks and flows can reach, and with `prices` only what is within `slack` of `level.bound(prices)`."""
    bought, sold = [0] * len(level.markets), [0] * len(level.markets)
    for node in level.nodes:
        for period, volume in node.sales.items():
            (sold if volume > 0 else bought)[period] += volume
    for source, target, capacity in level.links:
        # The margin keeps a window's end from standing in for a full link, which would spoil the relaxation's prices.
        bought[source] -= capacity + ONE
        sold[target] += capacity + ONE
    found = []
    for period, market in enumerate(level.markets):
        least, most = max(bought[period], market.edges[0]), min(sold[period], market.edges[-1])
        price, budget = (prices[period], slack // level.minutes[period] + 1) if prices else (None, 0)
        found.append((_marginal if level.marginal else _lowest_cost)(market, least, most, price, budget))
    return found


def _marginal(market: Market, least: Quantity, most: Quantity, price: Price | None, budget: int) -> Window:
    if price is not None:
        stairs = market.stairs(market.edges[0], market.edges[-1])
        above = [step for step in reversed(stairs) if step.price > price]
        below = [step for step in stairs if step.price < price]
        least = max(least, market.edges[0] + sum(step.volume for step in _beyond(above, price, budget)))
        most = min(most, market.edges[-1] - sum(step.volume for step in _beyond(below, price, budget)))
    low, high = market.price_range(most)[0], market.price_range(least)[1]
    return Window(least, market.welfare(least), market.stairs(least, most), [], low, high)


def _lowest_cost(market: Market, least: Quantity, most: Quantity, price: Price | None, budget: int) -> Window:
    low = market.price_range(most)[0]
    buys = [step for step in market.buys if step.price >= low]
    sells = [step for step in market.sells if step.price <= market.price_range(least)[1]]
    bought: list[Step] = []
    sold: list[Step] = []
    if price is not None:
        bought = _beyond([step for step in reversed(buys) if step.price > price], price, budget)
        sold = _beyond([step for step in reversed(sells) if step.price < price], price, budget)
        never_bought = _beyond([step for step in buys if step.price < price], price, budget)
        never_sold = _beyond([step for step in sells if step.price > price], price, budget)
        buys, sells = buys[len(bought) : len(buys) - len(never_bought)], sells[: len(sells) - len(never_sold)]
    sale = sum(step.volume for step in bought) - sum(step.volume for step in sells)
    welfare = sum(step.price * step.volume for step in bought) - sum(step.price * step.volume for step in sells)
    return Window(sale, welfare, buys, sells[len(sold) :], low, buys[0].price if buys else low)


def _beyond(steps: list[Step], price: Price, budget: int) -> list[Step]:
    """Of steps that lead away from a price, those that cannot be reached without giving up more than the budget."""
    for place, step in enumerate(steps):
        budget -= abs(step.price - price) * step.volume
        if budget < 0:
            return steps[place + 1 :]
    return []
