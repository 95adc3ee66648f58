"""An area's price before any trade follows from the load that sun and wind leave to its other plants."""

from datetime import datetime
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from base.units import CENT, ONE, Price
from markets import quarters
from sandbox.bots.model.chance import between, draw, wander
from sandbox.bots.model.conditions import Conditions


class Area(NamedTuple):
    """The figures are in thousandths of the area's peak load."""

    zone: str
    solar: int
    wind: int
    must_run: int


AREAS = {
    "NL": Area("Europe/Amsterdam", solar=780, wind=350, must_run=0),
    "DE": Area("Europe/Berlin", solar=790, wind=420, must_run=0),
    "BE": Area("Europe/Brussels", solar=740, wind=250, must_run=10),
    "FR": Area("Europe/Paris", solar=630, wind=150, must_run=140),
    "GB": Area("Europe/London", solar=400, wind=400, must_run=60),
}
ISLAND = "GB"
LOAD_BY_HOUR = (
    *(660, 630, 610, 600, 610, 660, 780, 920, 970, 940, 900, 880),
    *(870, 850, 840, 850, 890, 970, 1030, 1040, 980, 890, 800, 720),
)
WEEKEND_PERCENT = 88
MERIT_ORDER = (
    (-1_000, -250),
    (0, -30),
    (200, 0),
    (300, 25),
    (450, 62),
    (600, 82),
    (750, 105),
    (900, 145),
    (1_200, 290),
)
"""Each pair is a load that is left to the other plants, and the price at which they supply it."""
DAYLIGHT_HOURS = (8, 10, 12, 14, 15, 16, 16, 14, 13, 11, 9, 8)
CLEAREST_SKY = (450, 600, 850, 1_000, 1_000, 1_000, 1_000, 1_000, 900, 700, 500, 400)
"""The sun that is drawn for a day stays below its month's figure."""
SOLAR_NOON_MINUTES = 11 * 60 + 30
QUARTERS_PER_DAY = 96
GAS_PRICES = {"TTF": 30 * ONE, "THE": 30_400_000, "NBP": 26 * ONE}


def power_price(scenario: Conditions, area: str, quarter: int) -> Price:
    """Give the user's price if there is one. An area that has none follows a neighbour that does."""
    if (given := scenario.prices.get(area, {}).get(quarter)) is not None:
        return given
    price = _modelled(scenario, area, quarter)
    for other in AREAS if area != ISLAND else ():
        if (given := scenario.prices.get(other, {}).get(quarter)) is not None:
            return price + given - _modelled(scenario, other, quarter)
    return price


def gas_price(scenario: Conditions, hub: str, minute: int) -> Price:
    """All of a hub's contracts have one price, so that weekends agree with their days, and days with their hours."""
    slow = wander(-1_500, 1_500, minute, 2 * 24 * 60, scenario.seed, "gas")
    quick = wander(-120, 120, minute, 90, scenario.seed, "gas", hub)
    return GAS_PRICES[hub] + (slow + quick) * (CENT // 10)


def _modelled(scenario: Conditions, area: str, quarter: int) -> Price:
    zone, solar, wind, must_run = AREAS[area]
    start = quarters.start_of(quarter)
    renewable = (solar * _sun(scenario, start, quarter) + wind * _wind(scenario, area, quarter)) // 1_000
    left = _load(start.astimezone(ZoneInfo(zone))) - renewable - must_run
    noise = wander(-400, 400, quarter, 16, scenario.seed, "plants", area) + draw(
        -200, 200, scenario.seed, area, quarter
    )
    return (_cents_for(left) + noise) * CENT


def _load(local: datetime) -> int:
    load = between(LOAD_BY_HOUR[local.hour], LOAD_BY_HOUR[(local.hour + 1) % 24], local.minute, 60)
    return load * WEEKEND_PERCENT // 100 if local.weekday() >= 5 else load


def _sun(scenario: Conditions, start: datetime, quarter: int) -> int:
    if (given := scenario.weather.sun) is None:
        sky = draw(50, CLEAREST_SKY[start.month - 1], scenario.seed, "sun", quarter // QUARTERS_PER_DAY)
    else:
        sky = round(given * 1_000)
    from_noon, half_day = start.hour * 60 + start.minute - SOLAR_NOON_MINUTES, DAYLIGHT_HOURS[start.month - 1] * 30
    return max(0, sky - sky * from_noon**2 // half_day**2)


def _wind(scenario: Conditions, area: str, quarter: int) -> int:
    if (given := scenario.weather.wind) is not None:
        return round(given * 1_000)
    front = wander(0, 700, quarter, QUARTERS_PER_DAY, scenario.seed, "wind")
    return front + wander(0, 200, quarter, QUARTERS_PER_DAY // 4, scenario.seed, "wind", area)


def _cents_for(load: int) -> int:
    (low, cheap), (high, dear) = next(step for step in pairwise(MERIT_ORDER) if load <= step[1][0])
    return between(cheap * 100, dear * 100, load - low, high - low)
