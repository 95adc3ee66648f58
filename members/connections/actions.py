"""Every change to who is connected, and the firing of disconnect actions."""

from collections.abc import Iterable
from datetime import timedelta

from django.db.models import F, Q, QuerySet

from journal import audiences
from journal.turn import Turn
from members.connections import announcing, queries, refusals
from members.connections.models import Action, Connection, Loss, Profile, Way
from members.directory import SYSTEM, Caller, Directory, digest_of, require
from members.requests import Hibernate
from members.roles import Right

LEASE = timedelta(seconds=15)
PAGE_GRACE = timedelta(seconds=10)
"""How long a browser has to open its next page."""
KEEP_TOLD_LOSSES = timedelta(minutes=1)
"""Longer than a command can wait in a queue, as other processes read a loss to cover those."""

ENDINGS = "connection_endings"
"""The journal's counter of what other processes must hear of before their next command."""
CLOSED = "connection_closed"
"""An event of this type names a connection that an operator has closed."""


# A socket


def connect(
    turn: Turn,
    *,
    actor: Caller,
    connection: str,
    action: str,
    server: str,
    session: str = "",
    way: str = Way.SOCKET,
    client: str = "",
    displaces: str = "",
) -> list[Loss]:
    """Give the losses that the user had not been told of. A page names its `session`, whose login is past.

    A connection that this one `displaces` counts as lost, so its action fires unless this one asks for as much.
    """
    actor = require(turn, actor, Right.READ_MARKET)
    _check_action(actor, action)
    Connection.objects.create(
        id=connection,
        user_id=actor.code,
        action=action,
        server=server,
        session=session and digest_of(session),
        lease_ends_at=turn.real_now + LEASE,
        way=Way.PAGE if session else way,
        client=client,
        opened_at=turn.real_now,
    )
    if displaces:
        lose(turn, Connection.objects.filter(id=displaces, user=actor.code), server=server)
    if not session and announcing.tell_login(turn, actor, how="to M7's API" if way == Way.M7 else "to the API"):
        terms = {"way": way, "disconnect_action": action}
        turn.audit("user.connected", actor=actor.code, subject=actor.code, new=terms)
    return _hand_over_losses(turn, actor)


def log_out(turn: Turn, *, actor: Caller, connection: str) -> None:
    """End one of the user's own logins to the API, and fire nothing."""
    actor = require(turn, actor, Right.READ_MARKET)
    if not _dismiss(turn, Connection.objects.filter(id=connection, user=actor.code, session="")):
        raise refusals.NOT_OWN_CONNECTION(field="connection")
    if announcing.tell_logout(turn, actor):
        turn.audit("user.logged_out", actor=actor.code, subject=actor.code)


def disconnect(turn: Turn, *, connection: str, server: str) -> None:
    """A socket has ended. If it had logged out, or its lease had run out, there is nothing left to do."""
    rows = Connection.objects.filter(id=connection)
    if not rows.exclude(session="").update(server="", lease_ends_at=turn.real_now + PAGE_GRACE):
        lose(turn, rows, server=server)


def close(turn: Turn, *, actor: Caller, connection: str) -> Connection:
    """End anyone's connection as if it were lost. Its user may connect again."""
    require(turn, actor, Right.OPERATE)
    row = queries.connection_called(connection)
    closed = {"way": row.way, "disconnect_action": row.action}
    turn.audit("user.connection_closed", actor=actor.code, subject=row.user_id, new=closed)
    turn.emit(audiences.PROCESSES, CLOSED, {"connection": row.id, "user": row.user_id, "way": row.way})
    # No process has this name, so each repeats the hibernation behind the commands that it had admitted.
    lose(turn, Connection.objects.filter(id=row.id), server="operator")
    return row


def renew(turn: Turn, *, server: str) -> None:
    """The turn has already ended the leases that had run out."""
    Connection.objects.filter(server=server).update(lease_ends_at=turn.real_now + LEASE)


def prolong(by: timedelta) -> None:
    """No server can renew its leases while a turn runs, so that time does not count against them."""
    Connection.objects.update(lease_ends_at=F("lease_ends_at") + by)


# Firing


def lose(turn: Turn, rows: QuerySet[Connection], *, server: str) -> list[Loss]:
    """End connections, and fire for each user the widest of their actions, unless one that is left asks for as much."""
    widest: dict[str, int] = {}
    for user, action in rows.order_by("user").values_list("user", "action"):
        widest[user] = max(widest.get(user, 0), Action.values.index(action))
    _dismiss(turn, rows)
    return [
        _fire(turn, turn.reference(Directory).users[user], Action.values[rank], server)
        for user, rank in widest.items()
        if not Connection.objects.filter(user=user, action__in=Action.values[rank:]).exists()
    ]


def hibernate(turn: Turn, user: Caller, groups: Iterable[str]) -> None:
    turn.ask(Hibernate(member=user.member, user=user.code, last_action="UHIB"))
    for group in groups:
        turn.ask(Hibernate(member=user.member, group=group, last_action="UHIB"))


def _fire(turn: Turn, user: Caller, action: str, server: str) -> Loss:
    groups, seq = sorted(user.groups) if action == Action.GROUPS else [], turn.next_seq
    if action != Action.NO:
        hibernate(turn, user, groups)
    loss = Loss.objects.create(
        user_id=user.code,
        action=action,
        groups=groups,
        changed_orders=turn.next_seq > seq,
        detected_at=turn.now,
        server=server,
        number=turn.head.counters[ENDINGS],
    )
    if announcing.tell_loss(turn, user, loss):
        turn.audit("user.connection_lost", actor=SYSTEM.code, subject=user.code, new={"disconnect_action": action})
    return loss


def _hand_over_losses(turn: Turn, user: Caller) -> list[Loss]:
    own = Loss.objects.filter(user=user.code)
    untold = list(own.filter(is_told=False).order_by("id"))
    if untold:
        own.filter(detected_at__lt=turn.now - KEEP_TOLD_LOSSES).delete()
        own.filter(is_told=False).update(is_told=True)
    for loss in untold:
        announcing.tell_return(turn, user, loss)
    return untold


def _dismiss(turn: Turn, rows: QuerySet[Connection]) -> bool:
    count, _ = rows.delete()
    if count:
        turn.next_number(ENDINGS)
        turn.head.save(update_fields=["counters"])  # The turn does so only if it has an event.
    return bool(count)


# A browser


def browser_logged_in(turn: Turn, *, user: str) -> list[str]:
    """Give what to tell the user of lost connections."""
    caller = turn.reference(Directory).users[user]
    announcing.tell_login(turn, caller, how="with a browser")
    return [announcing.return_text(caller, loss) for loss in _hand_over_losses(turn, caller)]


def browser_logged_out(turn: Turn, *, user: str, session: str) -> None:
    """The pages that have gone may have had an earlier key of this session."""
    _dismiss(turn, Connection.objects.filter(Q(session=digest_of(session)) | Q(server=""), user=user))
    announcing.tell_logout(turn, turn.reference(Directory).users[user])


def set_page_action(turn: Turn, *, actor: Caller, action: str) -> None:
    """The user's open pages connect again, and so take it up."""
    actor = require(turn, actor, Right.READ_MARKET)
    _check_action(actor, action)
    profile = Profile.of(actor.code)
    if profile.page_action != action:
        old, new = {"disconnect_action": profile.page_action}, {"disconnect_action": action}
        profile.page_action = action
        profile.save()
        _dismiss(turn, Connection.objects.filter(user=actor.code).exclude(session=""))
        turn.audit("user.disconnect_action_set", actor=actor.code, subject=actor.code, old=old, new=new)


def _check_action(user: Caller, action: str) -> None:
    if action != Action.NO and not user.may(Right.TRADE):
        raise refusals.BAD_DISCONNECT_ACTION(field="disconnect_action")
