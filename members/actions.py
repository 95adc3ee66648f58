"""Every change to members, balancing groups and users."""

from collections.abc import Sequence

from django.contrib.auth.hashers import make_password

from base.records import check_code, create
from journal.turn import Turn
from members.directory import Caller, Directory, require
from members.models import BalancingGroup, Member, State, User
from members.requests import Hibernate
from members.roles import MEMBER_ROLES, Right, Role
from messages import refusals


def create_member(turn: Turn, *, actor: Caller, code: str, name: str) -> None:
    require(turn, actor, Right.OPERATE)
    check_code(code)
    create(Member(code=code, name=name), taken=refusals.MEMBER_EXISTS)
    _changed(turn, "member.created", actor, code, new={"name": name})


def create_balancing_group(turn: Turn, *, actor: Caller, code: str, name: str, member: str) -> None:
    require(turn, actor, Right.OPERATE)
    check_code(code)
    create(BalancingGroup(code=code, name=name, member=_member(member)), taken=refusals.GROUP_EXISTS)
    _changed(turn, "balancing_group.created", actor, code, new={"name": name, "member": member})


def create_user(
    turn: Turn,
    *,
    actor: Caller,
    code: str,
    email: str,
    name: str,
    role: Role,
    member: str | None = None,
    groups: Sequence[str] = (),
    password_hash: str | None = None,
) -> None:
    """The first of `groups` is the default. Hash the password before the turn, as that is slow."""
    require(turn, actor, Right.OPERATE)
    check_code(code)
    if role in MEMBER_ROLES:
        own_groups = set(_member(member or "").balancing_groups.values_list("code", flat=True))
        if not groups:
            raise refusals.TRADER_WITHOUT_GROUP(field="groups")
        if foreign := set(groups) - own_groups:
            raise refusals.GROUP_OF_OTHER_MEMBER(field="groups", group=min(foreign), member=member)
    elif member or groups:
        raise refusals.ROLE_WITHOUT_MEMBER(field="member")
    user = User(
        code=code,
        email=email.lower(),
        name=name,
        role=role,
        member_id=member or None,
        default_group_id=groups[0] if groups else None,
        password=password_hash or make_password(None),
    )
    create(user, taken=refusals.USER_EXISTS)
    user.balancing_groups.set(BalancingGroup.objects.filter(code__in=groups))
    new = {"email": user.email, "name": name, "role": str(role), "member": member, "groups": groups}
    _changed(turn, "user.created", actor, code, new=new)


def set_member_state(turn: Turn, *, actor: Caller, code: str, state: State) -> None:
    require(turn, actor, Right.OPERATE)
    _set_state(turn, actor, _member(code), state)
    if state == State.SUSPENDED:
        turn.ask(Hibernate(member=code))


def set_user_state(turn: Turn, *, actor: Caller, code: str, state: State) -> None:
    require(turn, actor, Right.OPERATE)
    user = _user(code)
    _set_state(turn, actor, user, state)
    if state == State.SUSPENDED and user.member_id:
        turn.ask(Hibernate(member=user.member_id, user=code))


def _member(code: str) -> Member:
    if member := Member.objects.filter(code=code).first():
        return member
    raise refusals.UNKNOWN_MEMBER(field="member", member=code)


def _user(code: str) -> User:
    if user := User.objects.filter(code=code).first():
        return user
    raise refusals.UNKNOWN_USER(user=code)


def _set_state(turn: Turn, actor: Caller, record: Member | User, state: State) -> None:
    old, record.state = record.state, state
    record.save(update_fields=["state"])
    _changed(turn, f"{record._meta.model_name}.state_changed", actor, record.code, old=old, new=str(state))


def _changed(turn: Turn, action: str, actor: Caller, subject: str, *, old: object = None, new: object = None) -> None:
    turn.audit(action, actor=actor.code, subject=subject, old=old, new=new)
    turn.reference_changed(Directory)
