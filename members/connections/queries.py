from members.connections.models import Action, Profile
from members.directory import Caller
from members.roles import Right


def page_action(user: Caller) -> str:
    """A choice made as a trader lies idle while the user is none."""
    return Profile.of(user.code).page_action if user.may(Right.TRADE) else Action.NO
