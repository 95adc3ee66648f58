from django.db.models import QuerySet

from members.connections import refusals
from members.connections.models import Action, Connection, Profile
from members.directory import Caller
from members.roles import Right


def page_action(user: Caller) -> str:
    """A choice made as a trader lies idle while the user is none."""
    return Profile.of(user.code).page_action if user.may(Right.TRADE) else Action.NO


def connections() -> QuerySet[Connection]:
    return Connection.objects.select_related("user")


def connection_called(key: str) -> Connection:
    if key.isalnum() and (row := connections().filter(id=key).first()):
        return row
    raise refusals.UNKNOWN_CONNECTION()
