"""These options of `demo` choose its scenario and its clock."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Mapping
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from django.conf import settings
from django.core.management import CommandError
from django.utils import timezone
from msgspec.structs import replace

from base.clock import instant_text
from base.days import YEARS
from markets import quarters
from sandbox.clock.driver import MAX_SPEED
from sandbox.demo import auction, market
from sandbox.scenarios.price_columns import CENTRAL_EUROPE
from sandbox.scenarios.price_file import read_prices
from sandbox.scenarios.scenario import Prices, Scenario, ScenarioError
from sandbox.scenarios.scenario_file import read_scenario, shipped_names
from sandbox.scenarios.tables import MAX_SEED
from sandbox.scenarios.timetable import Names, Timetable
from sandbox.setup import SandboxSetup

NAMES = Names(
    members=list(market.TRADERS.values()),
    currencies=("EUR", "GBP"),
    market_area_of={code: market_area for code, (_, market_area) in market.AREAS.items()},
    borders=market.BORDERS,
    day_ahead_areas=list(auction.DAY_AHEAD_AREAS),
)
BEFORE_THE_AUCTION = time(11)
"""This leaves an hour to bid for the next day."""
PRICES_WITHIN = timedelta(days=2)
"""Prices that begin later than this after the start are taken for a mistake."""
SCENARIO_PARTS = ("seed", "start", "weather", "prices", "outages", "mishaps")


class Start(NamedTuple):
    scenario: Scenario
    at: datetime | None
    speed: float | None


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--at",
        type=_instant,
        metavar="INSTANT",
        help="set the exchange's clock, which only moves forward; with no offset, in the exchange's zone",
    )
    parser.add_argument("--speed", type=float, metavar="X", help="times real speed; at 0 the clock stands still")
    parser.add_argument("--seed", type=int, metavar="N", help="the same seed and --at give the same market")
    parser.add_argument("--scenario", metavar="FILE", help=f"a TOML file, or one of {', '.join(shipped_names())}")
    parser.add_argument("--prices", type=Path, metavar="FILE", help="day-ahead prices in EUR/MWh, as CSV or .xlsx")


def chosen(options: Mapping[str, Any]) -> Start:
    """Read and check the options and their files, before anything is changed. An option overrides the scenario."""
    _check(options)
    try:
        scenario, at = _scenario(options)
    except ScenarioError as error:
        raise CommandError(str(error)) from None
    if options["seed"] is not None:
        scenario = replace(scenario, seed=options["seed"])
    return Start(scenario, at, options["speed"])


def check_resumes(options: Mapping[str, Any], start: Start) -> Start:
    """Refuse options that ask a stored sandbox for another market than its own, and give the start that resumes it."""
    stored = SandboxSetup.load().scenario
    asked = [part for part in SCENARIO_PARTS if options["scenario"] is not None or options.get(part) is not None]
    if other := [part for part in asked if getattr(start.scenario, part) != getattr(stored, part)]:
        raise CommandError(
            f"This sandbox has the seed {stored.seed}, and differs from what you ask for in its {' and '.join(other)}. "
            "Use another M7_DATA_DIR, or resume it without --seed, --scenario and --prices."
        )
    return start._replace(at=options["at"])


def described(start: Start) -> list[str]:
    """Say which prices were found, as a file's other areas are passed over."""
    return [f"Day-ahead prices for {area}: {_extent({area: own})}" for area, own in start.scenario.prices.items()]


def _check(options: Mapping[str, Any]) -> None:
    speed, seed = options["speed"], options["seed"]
    if speed is not None and not 0 <= speed <= MAX_SPEED:
        raise CommandError(f"--speed must be from 0 to {MAX_SPEED:,}. 1 is real speed, and 0 stands still.")
    if speed not in (None, 1) and (settings.REDIS_URL or options["workers"] > 1):
        raise CommandError("--speed must be 1 with Redis or several workers, as only one process can drive the clock.")
    if seed is not None and not 0 <= seed <= MAX_SEED:
        raise CommandError(f"--seed must be from 0 to {MAX_SEED}.")
    if options.get("from_backup") and (options["scenario"] is not None or options["prices"]):
        raise CommandError("--scenario and --prices are for the demo's own market, so they do not go with a backup.")


def _scenario(options: Mapping[str, Any]) -> tuple[Scenario, datetime | None]:
    file = None if options["scenario"] is None else read_scenario(options["scenario"])
    at = options["at"] or (file.start if file else None)
    prices: Prices = {}
    if path := options["prices"] or (file.prices if file else None):
        prices = read_prices(path)
        if not (at and _are_for(prices, at)):
            # A scenario's start gives way to prices from the command line, and its times move along.
            if at and (options["at"] or not options["prices"]):
                raise ScenarioError(
                    f"{path} has prices {_extent(prices)}, but the start is {instant_text(at)}. "
                    "Leave the start out to begin with them."
                )
            at = _eve(prices)
    if not file:
        return Scenario(prices=prices), at
    timetable = Timetable(file, NAMES, start=at)
    return Scenario(file.top.seed, file.weather, prices, tuple(timetable.outages), tuple(timetable.mishaps), at), at


def _span(prices: Prices) -> tuple[datetime, datetime]:
    return quarters.start_of(min(map(min, prices.values()))), quarters.start_of(max(map(max, prices.values())) + 1)


def _extent(prices: Prices) -> str:
    return "from {} to {}".format(*map(instant_text, _span(prices)))


def _are_for(prices: Prices, at: datetime) -> bool:
    first, end = _span(prices)
    return first - PRICES_WITHIN <= at < end


def _eve(prices: Prices) -> datetime:
    """Give a time before the auction of the first day that has prices."""
    day = _span(prices)[0].astimezone(CENTRAL_EUROPE).date()
    return datetime.combine(day - timedelta(days=1), BEFORE_THE_AUCTION, CENTRAL_EUROPE).astimezone(UTC)


def _instant(text: str) -> datetime:
    try:
        at = datetime.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError("give an ISO 8601 instant, such as 2027-10-31T01:30+02:00") from None
    if at.year not in YEARS:
        raise ArgumentTypeError(f"the year must be between {YEARS[0]} and {YEARS[-1]}")
    return (timezone.make_aware(at) if timezone.is_naive(at) else at).astimezone(UTC)
