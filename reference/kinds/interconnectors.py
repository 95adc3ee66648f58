"""These rules say when an interconnector may be made or changed, and what follows for the orders that it joins."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Annotated

from django.db.models import Max
from msgspec import Meta

from base.clock import instant_text
from base.errors import INVALID_FIELD, Refusal
from journal import audiences
from journal.turn import Reported, Turn
from markets import models
from markets.network import notices, refusals
from markets.network.borders import Network
from markets.quarters import QUARTER_HOUR
from members.directory import Caller
from members.requests import Rematch
from members.roles import Right
from messages.actions import announce
from messages.notices import NoticeKind
from messages.refusals import FIXED_FIELD
from reference.kind import DELETE, Changes, Link, RecordKind, Switch
from reference.kinds.areas import MARKET_AREAS
from reference.records import Record

MAX_INTERCONNECTORS = 500

State = models.Interconnector.State

_REPEATED: dict[str, NoticeKind] = {
    State.DISABLED: notices.ONE_DISABLED_ALREADY,
    State.ACTIVE: notices.ONE_ENABLED_ALREADY,
}
_SWITCHED: dict[str, tuple[NoticeKind, NoticeKind]] = {  # The first is for the operators, and the second for everyone.
    State.DISABLED: (notices.ONE_DISABLED_BY, notices.ONE_DISABLED),
    State.ACTIVE: (notices.ONE_ENABLED_BY, notices.ONE_ENABLED),
}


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
    read_right = Right.READ_NETWORK
    reloads = (Network,)
    links = dict.fromkeys(
        ("from_area", "to_area"), Link(MARKET_AREAS, refusals.AREA_HAS_INTERCONNECTORS, refusals.UNKNOWN_END)
    )
    searched = ("from_area__code", "to_area__code")
    fixed = dict.fromkeys(("code", "from_area", "to_area"), FIXED_FIELD)
    switches = {
        "disable": Switch(State.DISABLED, "disabled"),
        "enable": Switch(State.ACTIVE, "enabled"),
        "delete": DELETE,
    }
    unknown = refusals.UNKNOWN_INTERCONNECTOR
    taken = refusals.INTERCONNECTOR_EXISTS

    def check(self, changes: Changes, old: Interconnector | None, new: Interconnector) -> Interconnector:
        if old is None:
            self._check_ends(changes, new)
            self.check_room(changes, MAX_INTERCONNECTORS)
        elif new.state == State.DELETED:
            _check_no_flow(new.code, changes.now)
        return new

    def refusal_to_repeat(self, actor: Caller, record: Interconnector, action: str) -> Refusal:
        kind = _REPEATED[record.state]
        report = partial(announce, kind=kind, audience=audiences.OPERATORS, actor=actor.code, code=record.code)
        return Reported(super().refusal_to_repeat(actor, record, action), report)

    def announce_switch(self, turn: Turn, actor: Caller, record: Interconnector) -> None:
        if record.state in _SWITCHED:
            private, public = _SWITCHED[record.state]
            announce(turn, private, audiences.OPERATORS, actor=actor.code, code=record.code)
            announce(turn, public, audiences.EVERYONE, here=record.from_area, there=record.to_area)

    def settle(
        self, turn: Turn, changes: Sequence[tuple[Interconnector | None, Interconnector]], *, confirm: bool
    ) -> None:
        """Enabling an interconnector, or closing it later, can join orders that cross. A new one has no capacity."""
        if any(old and new.state == State.ACTIVE for old, new in changes):
            turn.ask_afterwards(Rematch(everywhere=True))

    def _check_ends(self, changes: Changes, new: Interconnector) -> None:
        if new.from_area == new.to_area:
            raise INVALID_FIELD(field="to_area", cause="must be another market area than from_area")
        for other in changes.all(self).values():
            if other.state != State.DELETED and {other.from_area, other.to_area} == {new.from_area, new.to_area}:
                raise refusals.AREAS_ALREADY_JOINED(
                    field="to_area", code=other.code, here=other.from_area, there=other.to_area
                )


def _check_no_flow(code: str, now: datetime) -> None:
    flowing = models.Capacity.objects.filter(interconnector=code, start__gt=now - QUARTER_HOUR).exclude(flow=0)
    if last := flowing.aggregate(last=Max("start"))["last"]:
        raise refusals.INTERCONNECTOR_HAS_FLOW(code=code, until=instant_text(last + QUARTER_HOUR))


INTERCONNECTORS = Interconnectors()
