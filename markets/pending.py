"""Halts and resumptions that are scheduled for an instant. Every turn applies them before its commands."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Literal, Self

import msgspec

from base.clock import instant_text
from base.errors import INVALID_FIELD, Refusal
from base.wire import convert
from journal import audiences
from journal.memory import References
from journal.schedules import Due
from journal.turn import Reported, Turn
from markets import halts, notices, refusals
from markets.halts import HaltTarget
from markets.listing import Listing
from markets.models import PendingSwitch
from members.directory import Caller, require
from members.roles import Right
from messages.actions import announce
from messages.refusals import TOO_MANY

MAX_PENDING = 100
HORIZON = datetime(2200, 1, 1, tzinfo=UTC)


class NewSwitch(HaltTarget, frozen=True, kw_only=True):
    """The target need not be in the other state yet, so a halt and its end can be scheduled together."""

    action: Literal["halt", "resume"]
    at: Annotated[datetime, msgspec.Meta(tz=True)]


class Switch(msgspec.Struct):
    id: int
    action: str
    scope: str
    market_area: str | None
    area: str | None
    contract: int | None
    at: datetime


def show(row: PendingSwitch) -> Switch:
    return Switch(row.id, row.action, row.scope, row.market_area_id, row.area_id, row.contract_id, row.at)


@dataclass(frozen=True)
class NextSwitch:
    at: datetime | None

    @classmethod
    def load(cls) -> Self:
        return cls(PendingSwitch.objects.order_by("at").values_list("at", flat=True).first())


def schedule(turn: Turn, *, actor: Caller, new: NewSwitch) -> PendingSwitch:
    require(turn, actor, Right.OPERATE)
    named = halts.named(turn.reference(Listing), new)
    if not turn.now < new.at < HORIZON:
        raise INVALID_FIELD(field="at", cause=f"must be after {instant_text(turn.now)} and before {HORIZON.year}")
    if named.contract and new.at >= named.contract.closes_at:
        raise INVALID_FIELD(field="at", cause=f"must be before the close, {instant_text(named.contract.closes_at)}")
    place = {"market_area_id": new.market_area, "area_id": new.area, "contract_id": new.contract}
    at = new.at.astimezone(UTC)
    if PendingSwitch.objects.filter(at=at, **place).exists():
        raise refusals.SWITCH_EXISTS(field="at", what=named.name)
    if PendingSwitch.objects.count() >= MAX_PENDING:
        raise TOO_MANY(limit=MAX_PENDING, records="pending switches")
    row = PendingSwitch.objects.create(
        action=new.action, scope=new.scope, name=named.name, at=at, actor=actor.code, **place
    )
    turn.reference_changed(NextSwitch)
    turn.audit("switch.scheduled", actor=actor.code, subject=row.id, new=show(row))
    announce(turn, notices.SWITCH_SCHEDULED, audiences.EVERYONE, **_slots(row))
    return row


def find(switch_id: int) -> PendingSwitch:
    if row := PendingSwitch.objects.filter(id=switch_id).first():
        return row
    raise refusals.UNKNOWN_SWITCH(switch=switch_id)


def abandon(turn: Turn, *, actor: Caller, switch_id: int) -> PendingSwitch:
    require(turn, actor, Right.OPERATE)
    row = find(switch_id)
    _drop(turn, row)
    turn.audit("switch.abandoned", actor=actor.code, subject=row.id, old=show(row))
    kind = notices.HALT_ABANDONED_BY if row.action == "halt" else notices.RESUME_ABANDONED_BY
    announce(turn, kind, audiences.OPERATORS, actor=actor.code, **_slots(row))
    announce(turn, notices.SWITCH_ABANDONED, audiences.EVERYONE, **_slots(row))
    return row


def due_switches(references: References, now: datetime) -> Iterator[Due]:
    if (at := references[NextSwitch].at) and at <= now:
        yield Due(at, "carry out a scheduled halt or resumption", _carry_out, precedes_commands=True)


def _carry_out(turn: Turn) -> None:
    for row in PendingSwitch.objects.filter(at__lte=turn.now).order_by("at", "id"):
        if row.action == "resume" and turn.reference(Listing).sweep_due_at:
            return  # It stays due until the last batch is hibernated, and those behind it keep their order.
        _drop(turn, row)
        target = convert({name: getattr(show(row), name) for name in HaltTarget.__struct_fields__}, HaltTarget)
        try:
            halts.switch(turn, actor=row.actor, target=target, to_halt=row.action == "halt")
        except Reported as refusal:
            refusal.report(turn)
        except Refusal as refusal:
            announce(turn, notices.SWITCH_SKIPPED, audiences.OPERATORS, cause=refusal.message, **_slots(row))


def _drop(turn: Turn, row: PendingSwitch) -> None:
    PendingSwitch.objects.filter(id=row.id).delete()
    turn.reference_changed(NextSwitch)


def _slots(row: PendingSwitch) -> dict[str, str]:
    return {"action": row.action, "what": row.name, "at": instant_text(row.at)}
