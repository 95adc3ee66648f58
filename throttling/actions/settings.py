"""Changing the exchange's throttling settings."""

from typing import Annotated

import msgspec
from msgspec import UNSET, UnsetType

from base.wire import Input
from journal import audiences
from journal.turn import Turn
from members.directory import Caller, require
from members.roles import Right
from messages.actions import announce
from throttling.models import Settings
from throttling.notices import PASS_THROUGH_OFF, PASS_THROUGH_ON
from throttling.rule import MAX_SECONDS, MAX_THRESHOLD
from throttling.rulebook import Rulebook

Bucket = Annotated[int, msgspec.Meta(ge=1, le=MAX_SECONDS, description="Seconds, for a rule that is saved with none.")]
Threshold = Annotated[int, msgspec.Meta(ge=1, le=MAX_THRESHOLD, description="A user's order messages in a second.")]


class ThrottlingSettingsChange(Input, frozen=True):
    """What is left out stays, and a null threshold is off. With a revision, that must be the current one."""

    short_bucket: Bucket | UnsetType = UNSET
    long_bucket: Bucket | UnsetType = UNSET
    pass_through: bool | UnsetType = UNSET
    suspension_threshold: Threshold | UnsetType | None = UNSET
    revision: int | None = None


def change_settings(turn: Turn, *, actor: Caller, change: ThrottlingSettingsChange) -> Settings:
    require(turn, actor, Right.OPERATE)
    settings, sent = Settings.current(), msgspec.structs.asdict(change)
    settings.check_revision(sent.pop("revision"), "the throttling settings")
    new = {name: value for name, value in sent.items() if value not in (UNSET, getattr(settings, name))}
    if not new:
        return settings
    old = {name: getattr(settings, name) for name in new}
    for name, value in new.items():
        setattr(settings, name, value)
    if "pass_through" in new:
        settings.round += 1
        announce(
            turn, PASS_THROUGH_ON if new["pass_through"] else PASS_THROUGH_OFF, audiences.OPERATORS, actor=actor.code
        )
    settings.revision += 1
    settings.save()
    turn.audit("throttling_settings.changed", actor=actor.code, subject="throttling", old=old, new=new)
    turn.reference_changed(Rulebook)
    return settings
