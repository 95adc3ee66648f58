"""A scenario is stored with its sandbox in this form, so a new field needs a default."""

from datetime import datetime
from typing import Literal, TypeAlias

import msgspec

from base.units import Cash, Price, Quantity
from markets.halts import HaltTarget
from throttling.schemas import ThrottlingRule

Prices: TypeAlias = dict[str, dict[int, Price]]
"""Day-ahead prices are kept by market area and by the quarter hour's number."""


class ScenarioError(Exception):
    """A scenario or its price file cannot be used. The message says where and why."""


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


class _Mishap(msgspec.Struct, frozen=True, tag=True):
    at: datetime


class Halt(_Mishap, frozen=True):
    target: HaltTarget


class Resumption(_Mishap, frozen=True):
    target: HaltTarget


class CapacityCut(_Mishap, frozen=True):
    """One direction gets this limit for the deliveries from `start` to `end`."""

    from_area: str
    to_area: str
    start: datetime
    end: datetime
    capacity: Quantity


class CashCut(_Mishap, frozen=True):
    member: str
    currency: str
    amount: Cash


class RuleChange(_Mishap, frozen=True):
    member: str
    name: Literal["short", "long"]
    rule: ThrottlingRule


class Drop(_Mishap, frozen=True):
    member: str


Mishap: TypeAlias = Halt | Resumption | CapacityCut | CashCut | RuleChange | Drop


class Scenario(msgspec.Struct, frozen=True):
    seed: int = 0
    weather: Weather = Weather()
    prices: Prices = {}
    outages: tuple[Outage, ...] = ()
    mishaps: tuple[Mishap, ...] = ()
    """These are in the order in which they happen."""
    start: datetime | None = None
    """A scenario file's times count from this instant."""
