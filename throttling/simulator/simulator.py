"""A simulation as the route, the page and the command ask for it, and as JSON."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated

import msgspec

from base.clock import from_ms, to_ms
from base.errors import INVALID_FIELD
from base.wire import Input
from throttling.rule import Rule
from throttling.schemas import Seconds
from throttling.simulator.simulation import LAST_INSTANT, MAX_ARRIVALS, MAX_OMTS, Arrival, Simulation

Instant = Annotated[
    str, msgspec.Meta(description="In UTC, to the millisecond.", extra_json_schema={"format": "date-time"})
]


class SimulatedRule(Input, frozen=True):
    window: Seconds
    l1: int
    l2: int
    tolerance: Seconds
    cooldown: Seconds
    bucket: Seconds = 1

    def checked(self, prefix: str = "") -> Rule:
        rule = Rule(**msgspec.structs.asdict(self))
        if fault := rule.fault():
            raise INVALID_FIELD(field=prefix + fault[0], cause=fault[1])
        return rule


class SimulatedArrival(Input, frozen=True):
    at: Annotated[datetime, msgspec.Meta(tz=True)]
    omts: Annotated[int, msgspec.Meta(ge=0, le=MAX_OMTS)] = 1


class SimulationRequest(Input, frozen=True):
    rule: SimulatedRule
    arrivals: Annotated[list[SimulatedArrival], msgspec.Meta(max_length=MAX_ARRIVALS)]


class SimulatedChange(msgspec.Struct):
    at: Instant
    status: str
    until: Annotated[str | None, msgspec.Meta(description="The end of the tolerance, or the release as first told.")]


class RefusedArrival(msgspec.Struct):
    index: Annotated[int, msgspec.Meta(description="Among the arrivals as they were sent, from 0.")]
    at: Instant
    omts: int
    until: Annotated[str, msgspec.Meta(description="The release, with this message counted.")]


class LowestThresholds(msgspec.Struct):
    """Each keeps the rule's other values, but L2 rises with an L1 that passes it. Null if no value will do."""

    l1_without_warning: int | None
    l1_without_refusal: int | None
    l2_without_refusal: int | None


class SimulationResult(msgspec.Struct):
    changes: list[SimulatedChange]
    refused: list[RefusedArrival]
    peak_load: int
    lowest: LowestThresholds


def arrivals_of(sent: Sequence[SimulatedArrival]) -> list[Arrival]:
    arrivals = [Arrival(to_ms(arrival.at), arrival.omts) for arrival in sent]
    for index, (at, _) in enumerate(arrivals):
        if not 0 <= at < LAST_INSTANT:
            raise INVALID_FIELD(field=f"arrivals[{index}].at", cause="must be between the years 1970 and 2199")
    return arrivals


def show(simulation: Simulation) -> SimulationResult:
    return SimulationResult(
        [
            SimulatedChange(utc_text(c.at), c.status.name, None if c.until is None else utc_text(c.until))
            for c in simulation.changes
        ],
        [RefusedArrival(r.position, utc_text(r.at), r.omts, utc_text(r.until)) for r in simulation.refused],
        simulation.peak_load,
        LowestThresholds(*simulation.lowest),
    )


def advice(simulation: Simulation) -> list[tuple[str, str]]:
    """The lowest thresholds in words."""
    rule, (calm, l1, l2) = simulation.rule, simulation.lowest

    def with_l2(lowest: int | None) -> str:
        if lowest is None:
            return "none: the load is above any valid L1"
        return f"{lowest:,}, with L2 " + (f"at {rule.l2:,}" if lowest <= rule.l2 else "raised to the same")

    no_l2 = f"none: with L1 at {rule.l1:,} the tolerance runs out"
    return [
        ("Lowest L1 with no warning", with_l2(calm)),
        ("Lowest L1 with no refusal", with_l2(l1)),
        ("Lowest L2 with no refusal", no_l2 if l2 is None else f"{l2:,}, with L1 at {rule.l1:,}"),
    ]


def utc_text(ms: int) -> str:
    return from_ms(ms).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def seconds_text(ms: int) -> str:
    return f"{ms // 1_000}.{ms % 1_000:03} s"
