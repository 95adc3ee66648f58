"""This REST view reads and moves a sandbox's clock."""

from datetime import datetime, timedelta
from typing import Annotated

import msgspec
from msgspec import Meta

from base.current_request import step_aside
from base.errors import MALFORMED
from base.services import service
from base.wire import Input, Instant
from journal.journal import Journal
from journal.queries import head_seq
from members.roles import Right
from sandbox.clock.driver import MAX_SPEED, ClockDriver
from sandbox.endpoints import SandboxEndpoint, describe

LONGEST_SECONDS = 10**12
"""A longer duration cannot be calculated with. The driver's own limit is far lower."""


class ClockChange(Input, frozen=True):
    """Send one of the three."""

    advance: Annotated[float, Meta(gt=-LONGEST_SECONDS, lt=LONGEST_SECONDS, description="In seconds.")] | None = None
    to: Instant | None = None
    speed: Annotated[float, Meta(ge=0, le=MAX_SPEED, description="1 is real speed, and 0 stands still.")] | None = None


class SandboxClock(msgspec.Struct):
    now: datetime
    speed: float
    seq: Annotated[int, Meta(description="The number of the exchange's last event.")]


def show_clock(journal: Journal) -> SandboxClock:
    return SandboxClock(journal.clock.now(), journal.clock.speed, head_seq())


class Clock(SandboxEndpoint):
    @describe("get_clock", "A sandbox's time and its speed", Right.USE_ACCOUNT)
    def get(self) -> SandboxClock:
        return show_clock(self.journal)

    @describe(
        "move_clock",
        "Advance a sandbox's clock, or set its speed; answers once all that fell due has happened",
        Right.OPERATE,
        example={"advance": 60},
    )
    def post(self, body: ClockChange) -> SandboxClock:
        if sum(field is not None for field in msgspec.structs.astuple(body)) != 1:
            raise MALFORMED(cause="it needs exactly one of advance, to and speed")
        step_aside()  # An advance can take minutes, in which operators' other requests go on.
        if body.speed is not None:
            service(ClockDriver).set_speed(body.speed)
        else:
            service(ClockDriver).advance(body.to or timedelta(seconds=body.advance or 0))
        return show_clock(self.journal)
