"""REST takes and gives capacities in these shapes."""

from datetime import datetime
from typing import Annotated

from msgspec import Meta, Struct

from base.wire import Amount, Input, Instant, Label

RENAMED = {"from_area": "from", "to_area": "to"}


class NewCapacity(Input, frozen=True, rename=RENAMED):
    """This sets one direction's limit in each quarter hour of a span."""

    from_area: Annotated[Label, Meta(description="The market area that the power leaves.")]
    to_area: Annotated[Label, Meta(description="The market area that it reaches.")]
    start: Instant
    end: Instant
    capacity: Annotated[Amount, Meta(description="In MW.")]


class CapacitySet(NewCapacity, frozen=True, rename=RENAMED):
    """The limit is stored, also if there are warnings."""

    warnings: Annotated[list[str], Meta(description="It is below the flow, or for a delivery that is over.")]


class QuarterCapacity(Struct, rename=RENAMED):
    """One direction has these figures in one quarter hour, in MW."""

    from_area: str
    to_area: str
    start: datetime
    end: datetime
    capacity: str
    flow: Annotated[str, Meta(description="It is negative when power flows the other way.")]
    available: Annotated[str, Meta(description="The capacity less the flow, and never below 0.")]
    is_open: Annotated[bool, Meta(description="False once the border has closed, and while it is disabled.")]


class CapacityChange(Struct, rename=RENAMED):
    id: int
    at: datetime
    actor: Annotated[str | None, Meta(description="Null unless you are an operator or a grid operator.")]
    from_area: str
    to_area: str
    start: datetime
    end: datetime
    capacity: str


class Borders(Struct):
    is_enabled: Annotated[bool, Meta(description="False while operators have disabled all borders at once.")]
