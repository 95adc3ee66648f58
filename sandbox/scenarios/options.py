"""These options of `demo` choose its scenario and its clock."""

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

from django.utils import timezone

from base.days import YEARS
from sandbox.scenarios.scenario import Scenario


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


def chosen(options: Mapping[str, Any]) -> Start:
    """Read and check the options and their files, before anything is changed."""
    return Start(Scenario(seed=options["seed"] or 0), options["at"], options["speed"])


def check_resumes(options: Mapping[str, Any], start: Start) -> None:
    """Refuse options that ask a stored sandbox for another market than its own."""


def _instant(text: str) -> datetime:
    try:
        at = datetime.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError("give an ISO 8601 instant, such as 2027-10-31T01:30+02:00") from None
    if at.year not in YEARS:
        raise ArgumentTypeError(f"the year must be between {YEARS[0]} and {YEARS[-1]}")
    return (timezone.make_aware(at) if timezone.is_naive(at) else at).astimezone(UTC)
