"""A maker's quotes on one side of a book are a ladder, which gets tighter and larger toward delivery."""

from functools import lru_cache
from typing import NamedTuple

from base.units import CENT, ONE, Price, Quantity


class Rung(NamedTuple):
    """A new quote is `distance` from the fair price. It stays while it is from `nearest` to below `farthest`."""

    nearest: Price
    distance: Price
    farthest: Price
    quantity: Quantity
    peak: Quantity | None = None


DEEP_MINUTES = 4 * 60
"""From this long before delivery, an iceberg stands behind the other quotes."""
GAS_LADDER = (Rung(CENT, 5 * CENT, 10 * CENT, 30 * ONE), Rung(10 * CENT, 20 * CENT, 40 * CENT, 60 * ONE))


@lru_cache(maxsize=4_096)
def power_ladder(lead_minutes: int, volatility: float) -> tuple[Rung, ...]:
    """The makers ask for wider spreads on a day that is more volatile than usual."""
    half_spread = min(40 + lead_minutes // 4, 250) * max(round(volatility * 100), 100) // 100 * CENT
    quantity = (5 + 2_400 // (lead_minutes + 120)) * ONE
    near = (
        Rung(half_spread // 3, half_spread, half_spread * 5 // 3, quantity),
        Rung(half_spread * 5 // 3, half_spread * 3, half_spread * 5, 2 * quantity),
    )
    deep = Rung(half_spread * 5, half_spread * 10, half_spread * 20, 4 * quantity, peak=quantity)
    return (*near, deep) if lead_minutes <= DEEP_MINUTES else near
