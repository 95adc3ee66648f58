"""This module checks what a scenario file says goes wrong, and gives each mishap its instant."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple, TypeVar

from msgspec.structs import asdict

from base.clock import instant_text
from base.text import folded, quoted
from base.units import CENT, MAX_CASH, ONE
from markets import quarters
from markets.halts import HaltTarget
from markets.network.actions import checked_capacity
from sandbox.scenarios import tables, times
from sandbox.scenarios.scenario import CapacityCut, CashCut, Drop, Halt, Mishap, Outage, Resumption, RuleChange
from sandbox.scenarios.scenario_file import ScenarioFile, located
from throttling.actions.rules import checked
from throttling.models import Settings, delivered_rules
from throttling.schemas import ThrottlingRule

T = TypeVar("T", bound=tables.Timed)

MAX_CUT = timedelta(hours=48)
"""The bots' grid operator has always published this far ahead, and it leaves alone what is set."""


class Names(NamedTuple):
    """A scenario is checked against these names before its exchange exists."""

    members: Collection[str]
    currencies: Collection[str]
    market_area_of: Mapping[str, str]
    """This has every delivery area."""
    borders: Collection[tuple[str, str]]
    day_ahead_areas: Collection[str]


class _Halted(NamedTuple):
    switches: set[str | None]
    at: datetime
    until: datetime | None


class Timetable:
    def __init__(self, file: ScenarioFile, names: Names, *, start: datetime | None) -> None:
        """Raise `ScenarioError` at the first fault."""
        self.outages: list[Outage] = []
        self.mishaps: list[Mishap] = []
        self._file, self._names, self._start = file, names, start
        self._halted: list[_Halted] = []
        self._add_each("outage", tables.Outage, self._add_outage)
        self._add_each("halt", tables.Halt, self._add_halt)
        self._add_each("capacity", tables.Capacity, self._add_capacity)
        self._add_each("cash_limit", tables.CashLimit, self._add_cash_limit)
        self._add_each("throttle", tables.Throttle, self._add_throttle)
        self._add_each("disconnect", tables.Disconnect, self._add_disconnect)
        self.mishaps.sort(key=lambda mishap: (mishap.at, not isinstance(mishap, Resumption)))

    def _add_each(self, key: str, kind: type[T], add: Callable[[T, datetime], None]) -> None:
        written = getattr(self._file.top, key)
        for number, table in enumerate(written if isinstance(written, list) else [written], 1):
            with located(self._file.path, f"[[{key}]] number {number}"):
                entry = tables.converted(table, kind)
                if not self._start:
                    raise ValueError("Its time needs a start. Give the scenario one, or use --at")
                at = self._instant("at", entry.at, since=self._start)
                if at < self._start:
                    raise ValueError(f"at is {instant_text(at)}, before the start at {instant_text(self._start)}")
                add(entry, at)

    def _instant(self, key: str, written: object, *, since: datetime) -> datetime:
        assert self._start
        try:
            return times.instant(written, since=since, first=self._start)
        except ValueError as error:
            raise ValueError(f"{key} {error}") from None

    def _until(self, written: object, at: datetime) -> datetime:
        if (until := self._instant("until", written, since=at)) <= at:
            raise ValueError(f"until is {instant_text(until)}, which is not after {instant_text(at)}")
        return until

    def _members(self, member: str | None) -> Collection[str]:
        return [_one_of("member", member, self._names.members)] if member else self._names.members

    def _add_outage(self, entry: tables.Outage, at: datetime) -> None:
        area = _one_of("area", entry.area, self._names.day_ahead_areas)
        self.outages.append(Outage(at, self._until(entry.until, at), area, entry.megawatts))

    def _add_halt(self, entry: tables.Halt, at: datetime) -> None:
        target, market_area_of = HaltTarget("market"), self._names.market_area_of
        halted = _Halted({None}, at, None if entry.until is None else self._until(entry.until, at))
        if entry.area:
            area = _one_of("area", entry.area, sorted({*market_area_of, *market_area_of.values()}))
            target = HaltTarget("area", area=area) if area in market_area_of else HaltTarget("area", market_area=area)
            halted = halted._replace(switches={code for code in market_area_of if area in (code, market_area_of[code])})
        for number, other in enumerate(self._halted, 1):
            first, second = sorted((halted, other), key=lambda each: each.at)
            if halted.switches & other.switches and not (first.until and first.until <= second.at):
                raise ValueError(f"It overlaps halt number {number}. Join them, or end the earlier one sooner")
        self._halted.append(halted)
        self.mishaps.append(Halt(at, target))
        if halted.until:
            self.mishaps.append(Resumption(halted.until, target))

    def _add_capacity(self, entry: tables.Capacity, at: datetime) -> None:
        borders = self._names.borders
        ends = sorted({area for border in borders for area in border})
        here, there = _one_of("from", entry.from_area, ends), _one_of("to", entry.to_area, ends)
        if (here, there) not in borders and (there, here) not in borders:
            raise ValueError(f"{here} has no border with {there}. The borders are {', '.join(map('-'.join, borders))}")
        if (until := self._until(entry.until, at)) - at > MAX_CUT:
            raise ValueError(f"until is more than {MAX_CUT // timedelta(hours=1)} hours after at. Add a second cut")
        start = quarters.start_of(quarters.number_of(at))
        end = until if quarters.is_on_grid(until) else quarters.start_of(quarters.number_of(until) + 1)
        self.mishaps.append(CapacityCut(at, here, there, start, end, checked_capacity(entry.megawatts)))

    def _add_cash_limit(self, entry: tables.CashLimit, at: datetime) -> None:
        currency, amount = _one_of("currency", entry.currency, self._names.currencies), entry.amount.millionths
        if amount is None or amount % CENT or not 0 <= amount <= MAX_CASH:
            raise ValueError(f"amount must be from 0 to {MAX_CASH // ONE:,}, in whole cents")
        self.mishaps += [CashCut(at, member, currency, amount) for member in self._members(entry.member)]

    def _add_throttle(self, entry: tables.Throttle, at: datetime) -> None:
        usual, given = delivered_rules()[entry.rule], asdict(entry)
        rule = ThrottlingRule(**{key: value if given[key] is None else given[key] for key, value in usual.items()})
        checked(entry.rule, rule, Settings(), prefix="")
        self.mishaps += [RuleChange(at, member, entry.rule, rule) for member in self._members(entry.member)]

    def _add_disconnect(self, entry: tables.Disconnect, at: datetime) -> None:
        self.mishaps += [Drop(at, member) for member in self._members(entry.member)]


def _one_of(key: str, written: str, known: Collection[str]) -> str:
    for name in known:
        if folded(name) == folded(written):
            return name
    raise ValueError(f"{key} is {quoted(written)}, and not one of {', '.join(known)}")
