"""Throttling rules and statuses as the API takes and gives them."""

from datetime import datetime
from typing import Annotated

import msgspec

from base.wire import Input

Seconds = Annotated[int, msgspec.Meta(description="Seconds.")]
Headroom = Annotated[int | None, msgspec.Meta(description="OMTs left before a warning; null with no rule.")]
Until = Annotated[datetime | None, msgspec.Meta(description="The end of the tolerance, or the release.")]


class ThrottlingRule(Input, frozen=True):
    window: Seconds
    l1: int
    l2: int
    tolerance: Seconds
    cooldown: Seconds
    bucket: Annotated[int | None, msgspec.Meta(description="Seconds; 1 if short and 900 if long.")] = None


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
    load: int
    until: Until


class ThrottlingStatus(msgspec.Struct):
    member: str
    status: str
    headroom: Headroom
    short: RuleStatus | None = None
    long: RuleStatus | None = None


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
