"""Tells of logins, logouts and losses, but not of every round of a client that reconnects in a loop."""

from datetime import timedelta

from base.clock import MILLISECOND, instant_text, to_ms
from journal import audiences
from journal.turn import Turn
from members.connections import notices
from members.connections.models import Loss, Profile
from members.directory import Caller
from members.roles import Role
from messages.actions import announce
from messages.notices import NoticeKind

MAX_REPEATS = 5
"""Of one notice about one user, within WINDOW from the first. A loss that changed orders is told regardless."""
WINDOW = timedelta(minutes=10)


def tell_login(turn: Turn, user: Caller, *, how: str) -> bool:
    """Say whether it was told, as do the next two."""
    if not user.member:
        return _tell(turn, notices.LOGGED_IN_WITHOUT_MEMBER, user, how=how, role=Role(user.role).label)
    if is_told := _tell(turn, notices.LOGGED_IN, user, how=how):
        announce(turn, notices.TRADER_LOGGED_IN, audiences.OPERATORS, user=user.code, member=user.member, how=how)
    return is_told


def tell_logout(turn: Turn, user: Caller) -> bool:
    return _tell(turn, notices.LOGGED_OUT, user)


def tell_loss(turn: Turn, user: Caller, loss: Loss) -> bool:
    return _tell(turn, notices.LOST[loss.action], user, is_urgent=loss.changed_orders)


def tell_return(turn: Turn, user: Caller, loss: Loss) -> None:
    _tell(turn, _return_kind(user, loss), user, is_urgent=loss.changed_orders, **_return_slots(loss))


def return_text(user: Caller, loss: Loss) -> str:
    return _return_kind(user, loss).wording.format(user=user.code, **_return_slots(loss))


def _return_kind(user: Caller, loss: Loss) -> NoticeKind:
    return notices.BACK[loss.action] if user.member else notices.BACK_WITHOUT_MEMBER


def _return_slots(loss: Loss) -> dict[str, str]:
    return {"detected_at": instant_text(loss.detected_at), "hibernated": ", ".join(loss.groups)}


def _tell(turn: Turn, kind: NoticeKind, user: Caller, *, is_urgent: bool = False, **slots: object) -> bool:
    """To the user's balancing groups. The operators hear of those who have no member."""
    if (user.member and not user.groups) or not (is_urgent or _is_within_bound(turn, kind, user.code)):
        return False
    audience = audiences.member(user.member) if user.member else audiences.OPERATORS
    announce(turn, kind, audience, user=user.code, member=user.member, group=user.groups, **slots)
    return True


def _is_within_bound(turn: Turn, kind: NoticeKind, user: str) -> bool:
    profile, now = Profile.of(user), to_ms(turn.now)
    since, count = profile.announced.get(str(kind.id), (now, 0))
    if now - since >= WINDOW // MILLISECOND:
        since, count = now, 0
    if count >= MAX_REPEATS:
        return False
    profile.announced[str(kind.id)] = since, count + 1
    profile.save()
    return True
