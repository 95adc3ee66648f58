"""A scenario is stored with its sandbox in this form, so a new field needs a default."""

from datetime import datetime

import msgspec

from base.units import Price


class Weather(msgspec.Struct, frozen=True):
    """What is left out is drawn from the seed for each day."""

    sun: float | None = None
    """This goes from 0, an overcast day, to 1, a clear one."""
    wind: float | None = None
    """This goes from 0, a lull, to 1, a storm."""
    volatility: float = 1.0
    """This scales the forecast errors that move the intraday prices."""


class Outage(msgspec.Struct, frozen=True):
    """A plant fails without warning. From `at` on, its market area's prices rise for the deliveries before `until`."""

    at: datetime
    until: datetime
    area: str
    megawatts: int


class Scenario(msgspec.Struct, frozen=True):
    seed: int = 0
    weather: Weather = Weather()
    prices: dict[str, dict[int, Price]] = {}
    """A user's day-ahead prices are kept by market area and by the quarter hour's number."""
    outages: tuple[Outage, ...] = ()
