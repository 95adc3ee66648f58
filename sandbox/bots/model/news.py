"""News moves a delivery's price away from its day-ahead price: forecasts turn out wrong, and plants fail."""

from array import array
from datetime import datetime
from functools import lru_cache
from itertools import accumulate

from base.units import CENT, Price
from markets import quarters
from markets.quarters import QUARTERS_PER_HOUR
from sandbox.bots.model.chance import between, draw_bytes
from sandbox.bots.model.conditions import Conditions

FIRST_LEAD_MINUTES = 36 * 60
"""Errors start this long before delivery, which is about when its day-ahead auction closes at the earliest."""
FRONT_QUARTERS = 24
OUTAGE_PRICE_PER_MW = 4 * CENT

_SURPRISES = [(2 * byte - 255) ** 5 * 1_000 // 255**5 for byte in range(256)]
"""Each byte stands for a surprise in thousandths. Most are slight, and a few are large."""
_LARGEST_CENTS = [
    25 if lead > 8 * 60 else 65 if lead > 3 * 60 else 90
    for lead in range(FIRST_LEAD_MINUTES, -FRONT_QUARTERS * quarters.MINUTES, -1)
]
"""This has the largest move of each minute. Forecasts are corrected more as delivery comes closer."""


def forecast_errors(scenario: Conditions, areas: list[str], quarter: int, minute: int) -> list[Price]:
    """Give what the errors so far add to each area's price. Neighbouring areas and deliveries share a part."""
    seed, percent = scenario.seed, round(scenario.weather.volatility * 100)
    shared = _error(seed, "", quarter, minute, FRONT_QUARTERS) + _error(seed, "", quarter, minute, QUARTERS_PER_HOUR)
    return [(shared + _error(seed, area, quarter, minute, QUARTERS_PER_HOUR)) * percent // 100 * CENT for area in areas]


def outage_premium(scenario: Conditions, area: str, quarter: int, at: datetime) -> Price:
    return sum(
        outage.megawatts * OUTAGE_PRICE_PER_MW
        for outage in scenario.outages
        if outage.area == area and outage.at <= at and quarters.start_of(quarter) < outage.until
    )


def _error(seed: int, area: str, quarter: int, minute: int, spacing: int) -> int:
    """Interpolate between the random walks of two deliveries that are `spacing` quarter hours apart."""
    part = quarter % spacing
    before, step = quarter - part, FIRST_LEAD_MINUTES + minute - (quarter - part) * quarters.MINUTES
    first = _walk(seed, area, before, spacing)[max(step, 0)]
    second = _walk(seed, area, before + spacing, spacing)[max(step - spacing * quarters.MINUTES, 0)]
    return between(first, second, part, spacing) // 1_000


@lru_cache(maxsize=512)
def _walk(*key: int | str) -> "array[int]":
    surprises = zip(draw_bytes(len(_LARGEST_CENTS), "news", *key), _LARGEST_CENTS, strict=True)
    return array("i", accumulate([_SURPRISES[byte] * cents for byte, cents in surprises], initial=0))
