import secrets
from typing import Any

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.utils import timezone
from msgspec.structs import replace

from auctions.setup.actions.portfolios import follow_deleted_user
from base.errors import MISSING_FIELD
from journal.turn import Turn
from logins.actions import forget, shut_out
from logins.tokens import revoke_tokens
from markets.listing import Listing
from members import models
from members.directory import SYSTEM, Directory
from members.models import State
from members.requests import Hibernate
from members.roles import MEMBER_ROLES, Role
from messages import refusals
from reference.kind import ACTIVATE, DELETE, SUSPEND, Kind, Link
from reference.kinds.areas import DELIVERY_AREAS
from reference.kinds.members import GROUPS, MEMBERS, follow_suspension
from reference.kinds.products import PRODUCTS
from reference.records import User
from reference.register import Register, editing


class Users(Kind[User]):
    name = "user"
    route = "users"
    model = models.User
    shape = User
    reloads = (Directory, Listing)
    links = {
        "member": Link(MEMBERS, refusals.MEMBER_IN_USE),
        "balancing_groups": Link(GROUPS, refusals.GROUP_IN_USE),
        "default_group": Link(GROUPS, None),
        "products": Link(PRODUCTS, refusals.PRODUCT_IN_USE),
        "areas": Link(DELIVERY_AREAS, refusals.AREA_HAS_GROUPS),
    }
    unique = ("email",)
    fixed = {"code": refusals.USER_CHANGES_CODE, "member": refusals.FIXED_FIELD}
    switches = {"suspend": SUSPEND, "activate": ACTIVATE, "delete": DELETE}
    unknown = refusals.UNKNOWN_USER
    taken = refusals.USER_EXISTS
    ended = refusals.USER_DELETED

    def orders(self, record: User) -> dict[str, Any]:
        return {"member": record.member or "", "user": record.code}

    def row_defaults(self) -> dict[str, object]:
        return {"password": UNUSABLE_PASSWORD_PREFIX + secrets.token_hex(20)}

    def check(self, register: Register, old: User | None, new: User) -> User:
        if not new.email:
            raise MISSING_FIELD(field="email")
        new = _with_membership(register, old, replace(new, email=new.email.lower()))
        if old and old != new:
            _check_standing(register, old, new)
            self._check_orders(register, old, new)
        return replace(new, email=None) if new.state == State.DELETED else new

    def after(self, turn: Turn, old: User | None, new: User) -> None:
        follow_suspension(
            turn, old, new, Hibernate(member=new.member or "", user=new.code), new.code, new.balancing_groups
        )
        if new.state == State.DELETED:
            forget(turn, actor=SYSTEM, user=new.code)
            follow_deleted_user(turn, new.code)
        elif old and (old.state, new.state) == (State.ACTIVE, State.SUSPENDED):
            shut_out(turn, user=new.code)
        elif old and old.role != new.role:  # They were given out for the old one.
            revoke_tokens(turn, actor=SYSTEM, user=new.code, real_time=timezone.now())

    def _check_orders(self, register: Register, old: User, new: User) -> None:
        title, own, has_orders = self.title(new), self.orders(new), refusals.USER_HAS_ORDERS
        if new.state == State.DELETED:
            register.forbid_orders(has_orders, title, **own)
        if (old.role, new.role) == (Role.TRADER, Role.TRADER_READ_ONLY):
            register.forbid_orders(refusals.READ_ONLY_WITH_ORDERS, title, field="role", **own)
        for field, column, everything in (
            ("balancing_groups", "group", ()),
            ("products", "contract__product__name", register.all(PRODUCTS)),
            ("areas", "area", register.all(DELIVERY_AREAS)),
        ):
            for lost in sorted(set(getattr(old, field) or everything) - set(getattr(new, field) or everything)):
                register.forbid_orders(has_orders, title, field=field, where=f" in {lost}", **own, **{column: lost})


def _with_membership(register: Register, old: User | None, user: User) -> User:
    if user.role not in Role.values:
        return user  # The model's own rule names the roles.
    if user.role not in MEMBER_ROLES:
        for field in ("member", "balancing_groups", "default_group", "products", "areas", "on_behalf"):
            if getattr(user, field):
                raise refusals.ROLE_WITHOUT_MEMBER(field="role" if old and old.role != user.role else field)
        return user
    if not user.member:
        raise refusals.TRADER_WITHOUT_MEMBER(field="role" if old else "member")
    if not user.balancing_groups:
        raise refusals.TRADER_WITHOUT_GROUP(field="balancing_groups")
    for group in user.balancing_groups:
        if register.get(GROUPS, group).member != user.member:
            raise refusals.GROUP_OF_OTHER_MEMBER(field="balancing_groups", group=group, member=user.member)
    if user.default_group in user.balancing_groups:
        return user
    if user.default_group and not (old and old.default_group == user.default_group):
        raise refusals.DEFAULT_GROUP_NOT_ASSIGNED(field="default_group")
    return replace(user, default_group=user.balancing_groups[0])


def _check_standing(register: Register, old: User, new: User) -> None:
    if _operates(old) and not _operates(new):
        others = (user for user in register.all(USERS).values() if user.code != old.code)
        if not any(map(_operates, others)):
            raise refusals.LAST_OPERATOR(user=old.code)
    if old.code == register.actor.code:
        raise refusals.OWN_PROFILE(field="code", user=old.code)
    if old.role != new.role and old.state == State.ACTIVE:
        raise refusals.ROLE_OF_ACTIVE_USER(field="role", user=old.code)


def _operates(user: User) -> bool:
    return (user.role, user.state) == (Role.OPERATOR, State.ACTIVE)


USERS = Users()


def suspend_user(turn: Turn, code: str) -> None:
    """As the exchange's own act."""
    with editing(turn, actor=SYSTEM) as register:
        register.switch(USERS, code, "suspend")
