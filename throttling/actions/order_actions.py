"""Choosing what a restriction does to open orders (DFS230 section 5)."""

from typing import Annotated, Literal

import msgspec

from base.wire import Input
from journal.turn import Turn
from members.directory import Caller, require
from members.logins.counters import count_own_change
from members.roles import Right
from throttling.models import MemberAction, UserAction


class ThrottlingActionsChange(Input, frozen=True):
    """What is left out stays as it is."""

    user_action: Literal["NONE_USER_ORDERS", "HIBE_USER_ORDERS", "HIBE_BG_ORDERS"] | None = None
    member_action: Literal["NONE_MBR_ORDERS", "HIBE_MBR_ORDERS"] | None = None


class ThrottlingActions(msgspec.Struct):
    user_action: Annotated[str | None, msgspec.Meta(description="The caller's own; null for an operator.")]
    member_action: str


def actions_of(caller: Caller, member: str) -> ThrottlingActions:
    own = UserAction.objects.filter(user=caller.code).values_list("value", flat=True).first()
    shared = MemberAction.objects.filter(member=member).values_list("value", flat=True).first()
    return ThrottlingActions(
        (own or UserAction.Value.NONE.value) if caller.member else None, shared or MemberAction.Value.NONE.value
    )


def set_actions(turn: Turn, *, actor: Caller, change: ThrottlingActionsChange) -> ThrottlingActions:
    actor = require(turn, actor, Right.TRADE)
    was = actions_of(actor, actor.member)
    if change.user_action not in (None, was.user_action) or change.member_action not in (None, was.member_action):
        count_own_change(actor.code)
    if change.user_action not in (None, was.user_action):
        UserAction(user_id=actor.code, value=str(change.user_action)).save()
        old, new = {"user_action": was.user_action}, {"user_action": change.user_action}
        turn.audit("user.throttling_action_set", actor=actor.code, subject=actor.code, old=old, new=new)
    if change.member_action not in (None, was.member_action):
        MemberAction(member_id=actor.member, value=str(change.member_action)).save()
        before, after = {"member_action": was.member_action}, {"member_action": change.member_action}
        turn.audit("member.throttling_action_set", actor=actor.code, subject=actor.member, old=before, new=after)
    return ThrottlingActions(change.user_action or was.user_action, change.member_action or was.member_action)
