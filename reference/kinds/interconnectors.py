"""These rules say when an interconnector may be made or changed, and what follows for the orders that it joins."""

from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta

from journal.turn import Turn
from markets import models
from markets.network import refusals
from markets.network.borders import Network
from members.requests import Rematch
from members.roles import Right
from messages.refusals import FIXED_FIELD
from reference.kind import DELETE, Link, RecordKind, Switch
from reference.kinds.areas import MARKET_AREAS
from reference.records import Record

State = models.Interconnector.State


class Interconnector(Record, frozen=True):
    code: str
    from_area: Annotated[str, Meta(description="A market area. Power flows both ways.")]
    to_area: Annotated[str, Meta(description="Another market area.")]
    closes_minutes_before: Annotated[int, Meta(description="It takes no more flow this near a delivery.")] = 60


class Interconnectors(RecordKind[Interconnector]):
    name = "interconnector"
    route = "interconnectors"
    model = models.Interconnector
    shape = Interconnector
    read_right = Right.READ_MARKET
    reloads = (Network,)
    links = dict.fromkeys(("from_area", "to_area"), Link(MARKET_AREAS, refusals.AREA_HAS_INTERCONNECTORS))
    fixed = dict.fromkeys(("code", "from_area", "to_area"), FIXED_FIELD)
    switches = {
        "disable": Switch(State.DISABLED, "disabled"),
        "enable": Switch(State.ACTIVE, "enabled"),
        "delete": DELETE,
    }
    unknown = refusals.UNKNOWN_INTERCONNECTOR
    taken = refusals.INTERCONNECTOR_EXISTS

    def settle(
        self, turn: Turn, changes: Sequence[tuple[Interconnector | None, Interconnector]], *, confirm: bool
    ) -> None:
        turn.ask_afterwards(Rematch(everywhere=True))


INTERCONNECTORS = Interconnectors()
