"""The bots' day-ahead curves meet at an area's own price. Flows and other bids move the result from there."""

from typing import TypeAlias

from auctions.bids import Points, Terms
from base.units import ONE, Price

Steps: TypeAlias = list[tuple[Price, int]]
"""Each step has a limit and its MW, which are positive for a purchase."""

DEMAND_MW, WIND_MW = 2_000, 600
PLANT_STEPS = ((0, 80), (4, 80), (8, 80), (13, 100), (20, 150), (40, 950))
"""The plant offers so many MW at each distance above the price and below it. Half of that is in demand."""


def demand(price: Price) -> Steps:
    return [(price + 300 * ONE, DEMAND_MW)]


def wind(price: Price) -> Steps:
    return [(min(price - 100 * ONE, 0), -WIND_MW)]


def plant(price: Price, *, is_firm: bool) -> Steps:
    """A firm price is the user's. All is offered at that price, so that flows and other bids do not move it."""
    steps = {price + sign * distance * ONE: -megawatts for distance, megawatts in PLANT_STEPS for sign in (1, -1)}
    return [(price, sum(steps.values()))] if is_firm else list(steps.items())


def curve(terms: Terms, steps: Steps) -> Points:
    """Join steps into a curve from the floor to the cap. A step beyond either trades at any price, or at the last."""
    at_price: dict[Price, int] = {}
    for price, megawatts in steps:
        lowest = terms.floor + terms.price_tick * (megawatts > 0)
        highest = terms.cap - terms.price_tick * (megawatts < 0)
        limit = min(max(price - price % terms.price_tick, lowest), highest)
        at_price[limit] = at_price.get(limit, 0) + abs(megawatts) * ONE
    volume = sum(megawatts for _, megawatts in steps if megawatts > 0) * ONE - at_price.pop(terms.floor, 0)
    at_price.pop(terms.cap, None)
    points = [(terms.floor, volume)]
    for price, quantity in sorted(at_price.items()):
        points += [(price, volume), (price, volume := volume - quantity)]
    return (*points, (terms.cap, volume))
