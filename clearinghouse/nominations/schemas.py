"""The routes under `nominations/` take and give these shapes."""

import hashlib
from datetime import date, datetime
from typing import Annotated, Literal, TypeAlias

import msgspec
from msgspec import Meta

from base.units import millionths, quantity_text

Commodity: TypeAlias = Literal["power", "gas"]

LAST_REVISION = 999
"""The format allows three digits. A schedule that changes again goes on as revision 1 of a new document."""
EIC_CHARACTERS = 16


def fitted(code: str) -> str:
    """Fit a code into the place of an EIC. One that is too long ends in its hash, so that two stay apart."""
    if len(code) <= EIC_CHARACTERS:
        return code
    return f"{code[: EIC_CHARACTERS - 7]}_{hashlib.sha256(code.encode()).hexdigest()[:6]}"


class NominationQuery(msgspec.Struct, frozen=True):
    commodity: Annotated[Commodity | None, Meta(description="By default the first of the area's.")] = None
    revision: Annotated[int, Meta(ge=1, le=LAST_REVISION, description="By default the current one.")] | None = None


class NominatedArea(msgspec.Struct):
    code: str
    name: str
    eic: str | None
    market_area: str
    commodities: list[Commodity]


class MissingEic(msgspec.Struct):
    kind: Literal["exchange", "delivery_area", "market_area", "balancing_group"]
    code: str

    @property
    def sentence(self) -> str:
        subject = "The exchange" if self.kind == "exchange" else f"The {self.kind.replace('_', ' ')} {self.code}"
        return f"{subject} has no EIC, so the file has {fitted(self.code)} in its place."


class NominatedGroup(msgspec.Struct):
    balancing_group: str
    eic: str | None
    net: Annotated[list[str], Meta(description="MW in each quarter hour. Taken from the exchange is positive.")]


class NominatedBorder(msgspec.Struct):
    """A border is the market area's, so all of its delivery areas show the same flow."""

    interconnector: str
    market_area: str
    market_area_eic: str | None
    neighbour: str
    neighbour_eic: str | None
    flow: Annotated[list[str], Meta(description="MW in each quarter hour. An import from the neighbour is positive.")]


class NominatedFigures(msgspec.Struct, omit_defaults=True):
    """A revision has these figures, and any change of them makes a new one.

    Defaults are left out of their digest, so that a field that is added later makes no new revision by itself.
    """

    day: date
    area: str
    commodity: Commodity
    time_zone: str
    start: datetime
    end: datetime
    area_eic: str | None
    exchange_eic: str | None
    missing: list[MissingEic]
    groups: list[NominatedGroup]
    total: Annotated[list[str], Meta(description="The sum over the groups, which is what flows into the area.")]
    borders: Annotated[list[NominatedBorder], Meta(description="Those that carry a flow on this day, or did.")] = []


class Nomination(NominatedFigures, kw_only=True, omit_defaults=False):
    document: Annotated[str, Meta(description="The file's mRID.")]
    revision: int
    created_at: datetime
    net_import: Annotated[
        list[str],
        Meta(description="The sum over the borders, and so of `total` over the market area's delivery areas."),
    ] = []

    def __post_init__(self) -> None:
        """The net import is derived here, so that revisions which were stored without it have it too."""
        sums = (sum(millionths(border.flow[n]) for border in self.borders) for n in range(len(self.total)))
        self.net_import = [*map(quantity_text, sums)]
