"""These rules keep brokers, their users and their clients consistent, and say what the end of an assignment does."""

from collections.abc import Collection, Mapping

from journal.turn import Turn
from members.directory import Directory
from members.models import MemberType, State
from members.requests import Hibernate
from members.roles import Role
from reference.kinds import broker_refusals as refusals
from reference.records import BalancingGroup, Member, User


def check_new_type(member: Member, groups: Mapping[str, BalancingGroup], users: Collection[User]) -> None:
    """Refuse a change of a member's type that its assignments or its users contradict."""
    own_users = sorted(user.code for user in users if user.member == member.code and user.state != State.DELETED)
    serving = [group for group in groups.values() if group.clients and group.state != State.DELETED]
    if member.type == MemberType.BROKER:
        if found := [g.code for g in serving if any(groups[client].member == member.code for client in g.clients)]:
            raise refusals.CLIENT_BECOMES_BROKER(field="type", groups=", ".join(sorted(found)))
        if own_users:
            raise refusals.TRADER_OF_BROKER(field="type", user=own_users[0])
    elif member.type == MemberType.REGULAR:
        if found := [group.code for group in serving if group.member == member.code]:
            raise refusals.REGULAR_WITH_CLIENTS(field="type", groups=min(found))
        if own_users:
            raise refusals.REGULAR_WITH_BROKERS(field="type", user=own_users[0])


def check_clients(group: BalancingGroup, members: Mapping[str, Member], groups: Mapping[str, BalancingGroup]) -> None:
    if members[group.member].type != MemberType.BROKER:
        raise refusals.CLIENTS_OF_NO_BROKER(field="clients", group=group.code)
    for client in (members[groups[code].member] for code in group.clients):
        if client.type == MemberType.BROKER:
            raise refusals.CLIENT_IS_BROKER(field="clients", member=client.code)


def check_user(old: User | None, new: User, member: Member, groups: Collection[BalancingGroup]) -> None:
    """Check a member's user. It keeps a group that has lost its last client, as that must not block other edits."""
    if member.type != MemberType.BROKER:
        if new.role == Role.BROKER or new.own_trading:
            field = "role" if new.role == Role.BROKER else "own_trading"
            raise refusals.BROKER_OF_REGULAR_MEMBER(field=field, user=new.code)
        return
    if new.role != Role.BROKER:
        raise refusals.TRADER_OF_BROKER(field="role", user=new.code)
    kept = old.balancing_groups if old and not old.own_trading else ()
    for group in groups:
        if not (new.own_trading or group.clients or group.code in kept):
            raise refusals.OWN_GROUP_WITHOUT_RIGHT(field="balancing_groups", group=group.code, user=new.code)


def hibernate_unserved(turn: Turn, broker: str, user: str | None = None) -> None:
    """Hibernate the orders that a broker's users have in groups which they no longer serve, as nobody tends those."""
    before, now = turn.references_at_start[Directory], turn.reference(Directory)
    for was in before.users.values():
        if was.member == broker and user in (None, was.code):
            for member, group in sorted(was.clients - now.users[was.code].clients):
                turn.ask(Hibernate(member=member, user=was.code, group=group))
