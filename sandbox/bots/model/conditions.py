"""The model reads these parts of a scenario. It cannot import the scenario itself, whose mishaps need Django."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Protocol

from base.units import Price


class Weather(Protocol):
    @property
    def sun(self) -> float | None: ...
    @property
    def wind(self) -> float | None: ...
    @property
    def volatility(self) -> float: ...


class Outage(Protocol):
    @property
    def at(self) -> datetime: ...
    @property
    def until(self) -> datetime: ...
    @property
    def area(self) -> str: ...
    @property
    def megawatts(self) -> int: ...


class Conditions(Protocol):
    @property
    def seed(self) -> int: ...
    @property
    def weather(self) -> Weather: ...
    @property
    def prices(self) -> Mapping[str, Mapping[int, Price]]: ...
    @property
    def outages(self) -> Sequence[Outage]: ...
