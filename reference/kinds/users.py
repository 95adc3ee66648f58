"""These rules say when a user may be made or changed, and what follows for its logins and orders."""

import secrets
from typing import Any

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from msgspec.structs import replace

from auctions.setup.actions.portfolios import follow_deleted_user
from base.clock import real_now
from base.errors import MISSING_FIELD
from journal.turn import Turn
from markets import m7_codes
from markets.listing import Listing
from markets.m7_names import Names
from members import models
from members.directory import SYSTEM, Directory
from members.logins import addresses
from members.logins.actions import end_links, forget, shut_out
from members.logins.tokens import revoke_tokens
from members.models import State
from members.refusals import GROUP_OF_OTHER_MEMBER, UNKNOWN_USER
from members.requests import Hibernate
from members.roles import MEMBER_ROLES, RIGHTS, Right, Role
from messages.refusals import FIXED_FIELD
from reference import refusals
from reference.change_set import editing
from reference.kind import ACTIVATE, DELETE, SUSPEND, Changes, Link, RecordKind, Text
from reference.kinds import brokers
from reference.kinds.areas import DELIVERY_AREAS
from reference.kinds.members import GROUPS, MEMBERS, follow_suspension
from reference.kinds.products import PRODUCTS
from reference.records import User
from trading.phases.refusals import BALANCING_WITHOUT_TRADING

SUB_ROLES = ("on_behalf", "own_trading", "balancing")


class Users(RecordKind[User]):
    name = "user"
    route = "users"
    model = models.User
    shape = User
    reloads = (Directory, Listing, Names)
    m7_form = m7_codes.USER
    derived = ("m7_code_in_effect", "m7_id_in_effect")
    links = {
        "member": Link(MEMBERS, refusals.MEMBER_IN_USE),
        "balancing_groups": Link(GROUPS, refusals.GROUP_IN_USE),
        "default_group": Link(GROUPS, None),
        "products": Link(PRODUCTS, refusals.PRODUCT_IN_USE),
        "areas": Link(DELIVERY_AREAS, refusals.AREA_HAS_GROUPS),
    }
    texts = {"code": Text(not_a_code=refusals.USER_CODE_MALFORMED), "role": Text(refusals.USER_WITHOUT_ROLE)}
    unique = ("email",)
    fixed = {"code": refusals.USER_CHANGES_CODE, "member": FIXED_FIELD}
    switches = {"suspend": SUSPEND, "activate": ACTIVATE, "delete": DELETE}
    unknown = UNKNOWN_USER
    taken = refusals.USER_EXISTS
    ended = refusals.USER_DELETED

    def orders(self, record: User) -> dict[str, Any]:
        if record.role == Role.BROKER:  # Its orders are mostly other members'.
            return {"user": record.code}
        return {"member": record.member or "", "user": record.code}

    def compared(self, field: str, value: str) -> str:
        return addresses.compared(value) if field == "email" else super().compared(field, value)

    def row_defaults(self) -> dict[str, object]:
        return {"password": UNUSABLE_PASSWORD_PREFIX + secrets.token_hex(20)}

    def check(self, changes: Changes, old: User | None, new: User) -> User:
        if not new.email:
            raise MISSING_FIELD(field="email")
        new = _with_membership(changes, old, replace(new, email=new.email.lower()))
        if old and old != new:
            _check_role_and_state(changes, old, new)
            self._check_orders(changes, old, new)
        return replace(new, email=None) if new.state == State.DELETED else new

    def after(self, turn: Turn, old: User | None, new: User) -> None:
        follow_suspension(
            turn, old, new, Hibernate(member=new.member or "", user=new.code), new.code, new.balancing_groups
        )
        if old and old.role == Role.BROKER and old.balancing_groups != new.balancing_groups:
            brokers.hibernate_unserved(turn, old.member or "", old.code)
        if old and new.email and old.email != new.email:
            end_links(turn, user=new.code)
        if new.state == State.DELETED:
            forget(turn, actor=SYSTEM, user=new.code)
            follow_deleted_user(turn, new.code)
        elif old and (old.state, new.state) == (State.ACTIVE, State.SUSPENDED):
            shut_out(turn, user=new.code)
        elif old and old.role != new.role:  # The tokens were given out for the old role.
            revoke_tokens(turn, actor=SYSTEM, user=new.code, real_time=real_now())

    def _check_orders(self, changes: Changes, old: User, new: User) -> None:
        title, own, has_orders = self.title(new), self.orders(new), refusals.USER_HAS_ORDERS
        if new.state == State.DELETED:
            changes.forbid_orders(has_orders, title, **own)
        if (old.role, new.role) == (Role.TRADER, Role.TRADER_READ_ONLY):
            changes.forbid_orders(refusals.READ_ONLY_WITH_ORDERS, title, field="role", **own)
        if old.own_trading and not new.own_trading:
            where = f" of {new.member}"
            changes.forbid_orders(has_orders, title, field="own_trading", where=where, **own, member=new.member)
        for field, column, everything in (
            ("balancing_groups", "group", ()),
            ("products", "contract__product__name", changes.all(PRODUCTS)),
            ("areas", "area", changes.all(DELIVERY_AREAS)),
        ):
            for lost in sorted(set(getattr(old, field) or everything) - set(getattr(new, field) or everything)):
                changes.forbid_orders(has_orders, title, field=field, where=f" in {lost}", **own, **{column: lost})


def _with_membership(changes: Changes, old: User | None, user: User) -> User:
    if user.role not in Role.values:
        return user  # The model refuses an unknown role, and names the known ones.
    if user.role not in MEMBER_ROLES:
        for field in ("member", "balancing_groups", "default_group", "products", "areas", *SUB_ROLES):
            if getattr(user, field) and (user.role, field) != (Role.GRID_OPERATOR, "areas"):
                reason = refusals.SUB_ROLE_OF_OTHER_ROLE if field in SUB_ROLES else refusals.ROLE_WITHOUT_MEMBER
                raise reason(field="role" if old and old.role != user.role else field, sub_role=field)
        return user
    if user.balancing and Right.TRADE not in RIGHTS[user.role]:
        raise BALANCING_WITHOUT_TRADING(field="role" if old and old.role != user.role else "balancing")
    if not user.member:
        raise refusals.TRADER_WITHOUT_MEMBER(field="role" if old else "member")
    if not user.balancing_groups:
        raise refusals.TRADER_WITHOUT_GROUP(field="balancing_groups")
    for group in user.balancing_groups:
        if changes.get(GROUPS, group).member != user.member:
            raise GROUP_OF_OTHER_MEMBER(field="balancing_groups", group=group, member=user.member)
    groups = [changes.get(GROUPS, group) for group in user.balancing_groups]
    brokers.check_user(old, user, changes.get(MEMBERS, user.member), groups)
    if user.default_group in user.balancing_groups:
        return user
    if user.default_group and not (old and old.default_group == user.default_group):
        raise refusals.DEFAULT_GROUP_NOT_ASSIGNED(field="default_group")
    return replace(user, default_group=user.balancing_groups[0])


def _check_role_and_state(changes: Changes, old: User, new: User) -> None:
    if _is_active_operator(old) and not _is_active_operator(new):
        others = (user for user in changes.all(USERS).values() if user.code != old.code)
        if not any(map(_is_active_operator, others)):
            raise refusals.LAST_OPERATOR(user=old.code)
    if old.code == changes.actor.code:
        raise refusals.OWN_PROFILE(field="code", user=old.code)
    if old.role != new.role and old.state == State.ACTIVE:
        raise refusals.ROLE_OF_ACTIVE_USER(field="role", user=old.code)


def _is_active_operator(user: User) -> bool:
    return (user.role, user.state) == (Role.OPERATOR, State.ACTIVE)


USERS = Users()


def suspend_user(turn: Turn, code: str) -> None:
    """Suspend a user in the name of the exchange itself."""
    with editing(turn, actor=SYSTEM) as changes:
        changes.switch(USERS, code, "suspend")
