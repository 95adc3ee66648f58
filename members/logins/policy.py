"""Changing the login settings."""

from typing import Annotated, Literal

import msgspec
from django.db.models import F

from base.clock import real_now
from base.wire import WITHOUT_NUL, Input
from journal.turn import Turn
from members.directory import Caller, require
from members.logins import refusals
from members.logins.models import MAX_IDLE_MINUTES, MAX_NOTICE_CHARACTERS, Policy, Session
from members.roles import Right


class PolicyChange(Input, frozen=True):
    """What is left out stays as it is. With a revision, the change is refused unless that is the current one."""

    second_factor: Literal["nobody", "operators", "everyone"] | None = None
    idle_minutes: Annotated[int, msgspec.Meta(ge=1, le=MAX_IDLE_MINUTES)] | None = None
    notice: Annotated[str, msgspec.Meta(max_length=MAX_NOTICE_CHARACTERS, pattern=WITHOUT_NUL)] | None = None
    revision: int | None = None


def change_policy(turn: Turn, *, actor: Caller, change: PolicyChange) -> Policy:
    """It holds for open sessions too."""
    require(turn, actor, Right.OPERATE)
    policy, sent = Policy.current(), msgspec.structs.asdict(change)
    if sent.pop("revision") not in (None, policy.revision):
        raise refusals.STALE_POLICY()
    new = {name: value for name, value in sent.items() if value not in (None, getattr(policy, name))}
    if not new:
        return policy
    old = {name: getattr(policy, name) for name in new}
    for name, value in new.items():
        setattr(policy, name, value)
    policy.revision += 1
    policy.save()
    logged_in = Session.objects.filter(user__isnull=False, expire_date__gt=real_now())
    logged_in.filter(has_factor=False, user__role__in=policy.roles_needing_factor).delete()
    logged_in.update(expire_date=F("active_at") + policy.idle_time)
    turn.audit("login_settings.changed", actor=actor.code, subject="login", old=old, new=new)
    return policy
