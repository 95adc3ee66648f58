"""These actions keep the sessions' rows."""

from base.clock import to_ms
from journal.turn import Turn
from members.connections.actions import lose
from members.connections.models import Connection, Way
from pmi.models import StoredSession

SESSIONS = "m7_session"
"""This counter of the journal holds the last session's id."""


def store(turn: Turn, *, user: str, connection: str) -> int:
    """Give the session's id. It follows the real time, so not even a restore or a reset brings one back."""
    number = max(turn.head.counters.get(SESSIONS, 0) + 1, to_ms(turn.real_now))
    turn.set_counter(SESSIONS, number)
    StoredSession(user_id=user, number=number, connection=connection).save()
    return int(number)


def forget(turn: Turn, *, connection: str) -> None:
    StoredSession.objects.filter(connection=connection).delete()


def take_over(turn: Turn, *, server: str) -> list[tuple[str, int]]:
    """End the sessions of earlier translators, and give the user and the id of each that has yet to hear of that.

    This process's own have their ends queued already, behind their commands.
    """
    lose(turn, Connection.objects.filter(way=Way.M7).exclude(server=server), server=server)
    untold = list(StoredSession.objects.order_by("user").values_list("user", "number"))
    StoredSession.objects.all().delete()
    return untold
