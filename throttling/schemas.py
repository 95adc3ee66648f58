"""Throttling rules and statuses as the API takes and gives them."""

from datetime import datetime
from typing import Annotated

import msgspec

from base.clock import from_ms
from base.wire import Input
from throttling.throttle import Throttle

Seconds = Annotated[int, msgspec.Meta(description="Seconds.")]
Headroom = Annotated[int | None, msgspec.Meta(description="OMTs left before a warning; null with no rule.")]
Until = Annotated[datetime | None, msgspec.Meta(description="The end of the tolerance, or the release.")]


class ThrottlingRule(Input, frozen=True):
    window: Seconds
    l1: int
    l2: int
    tolerance: Seconds
    cooldown: Seconds
    bucket: Annotated[int | None, msgspec.Meta(description="Seconds; by default the exchange's setting.")] = None


class ThrottlingRules(Input, frozen=True):
    """Null, or left out, means no such rule."""

    short: ThrottlingRule | None = None
    long: ThrottlingRule | None = None


class RuleStatus(msgspec.Struct):
    window: Seconds
    bucket: Seconds
    l1: int
    l2: int
    tolerance: Seconds
    cooldown: Seconds
    status: str
    load: Annotated[int, msgspec.Meta(description="While restricted, as of the restriction or the last message.")]
    headroom: int
    until: Until


class ThrottlingStatus(msgspec.Struct):
    member: str
    status: str
    headroom: Headroom
    short: RuleStatus | None = None
    long: RuleStatus | None = None
    until: Until = None
    pass_through: bool = False


class RuleChange(msgspec.Struct):
    status: str
    until: Until


class ThrottlingEvent(msgspec.Struct):
    """The broadcast of DFS230 4.2. `user` and `correlation_id` are those of the last message let through."""

    member: str
    at: datetime
    status: str
    until: Until
    user: str | None
    correlation_id: str | None
    short: RuleChange | None = None
    long: RuleChange | None = None


def throttle_headers(status: str, headroom: int | None) -> dict[str, str]:
    """For the answer to a message that the gate has judged."""
    left = "unlimited" if headroom is None else str(headroom)
    return {"x-throttle-status": status, "x-throttle-headroom": left} if status else {}


def instant(ms: int | None) -> datetime | None:
    return None if ms is None else from_ms(ms)


def show_status(member: str, throttle: Throttle, *, is_live: bool, pass_through: bool) -> ThrottlingStatus:
    """The answer to an inquiry (DFS230 4.1), or with `is_live` the loads as they are now."""
    rules = {}
    for name, meter in throttle.meters.items():
        load = meter.load if is_live else throttle.inquired_load(name)
        state = {"status": meter.status.name, "load": load, "until": instant(meter.until)}
        rules[name] = RuleStatus(**vars(meter.rule), **state, headroom=meter.rule.headroom(load))  # type: ignore[arg-type]
    headroom = min((rule.headroom for rule in rules.values()), default=None)
    until = instant(throttle.decisive[1].until) if throttle.decisive else None
    return ThrottlingStatus(member, throttle.status.name, headroom, **rules, until=until, pass_through=pass_through)
