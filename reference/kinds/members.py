"""These rules say when a member or a balancing group may be made or changed, and what a suspension does."""

from collections.abc import Iterable, Sequence
from dataclasses import replace as copy_with
from typing import Any

from msgspec.structs import replace

from auctions.setup import delivery
from auctions.setup.actions.portfolios import check_may_leave, follow_deleted_member, follow_group
from journal import audiences
from journal.turn import Reported, Turn
from markets import m7_codes
from markets.listing import Listing
from markets.m7_names import Names
from members import models
from members.directory import Caller, Directory
from members.models import State
from members.refusals import UNKNOWN_GROUP, UNKNOWN_MEMBER
from members.requests import Hibernate, Rematch
from members.roles import Right, Role
from messages import notices
from messages.actions import announce
from messages.refusals import FIXED_FIELD
from reference import refusals
from reference.kind import ACTIVATE, DELETE, SUSPEND, Changes, Link, RecordKind, Text
from reference.kinds import brokers
from reference.kinds.areas import DELIVERY_AREAS
from reference.kinds.products import PRODUCTS
from reference.records import BalancingGroup, Member, Record, User
from throttling.actions.rules import give_default_rules
from trading.engine.self_trades import Preventions

# A suspension and its end each have two notices: one for the operators, and one for the member.
_NOTICES = {
    Member: (
        (notices.MEMBER_SUSPENDED, notices.YOUR_MEMBER_SUSPENDED),
        (notices.MEMBER_ACTIVATED, notices.YOUR_MEMBER_ACTIVATED),
    ),
    BalancingGroup: (
        (notices.GROUP_SUSPENDED, notices.YOUR_GROUP_SUSPENDED),
        (notices.GROUP_ACTIVATED, notices.YOUR_GROUP_ACTIVATED),
    ),
    User: ((notices.A_USER_SUSPENDED, notices.USER_SUSPENDED), (notices.A_USER_ACTIVATED, notices.USER_ACTIVATED)),
}


def follow_suspension(
    turn: Turn, old: Record | None, new: Record, orders: Hibernate, code: str, groups: Iterable[str] = ()
) -> None:
    """Hibernate the orders of a suspended record. Tell the member and the operators of a suspension and its end."""
    if old is None or new.state in (old.state, State.DELETED):
        return
    if new.state == State.SUSPENDED and orders.member:
        turn.ask(orders)
    for_operators, for_member = _NOTICES[type(new)][new.state == State.ACTIVE]
    announce(turn, for_operators, audiences.OPERATORS, code=code, member=orders.member)
    if orders.member:
        announce(turn, for_member, audiences.member(orders.member), code=code, member=orders.member, group=groups)


class Members(RecordKind[Member]):
    name = "member"
    route = "members"
    model = models.Member
    shape = Member
    read_right = Right.READ_MEMBERS
    reloads = (Directory, Preventions, Names)
    m7_form = m7_codes.MEMBER
    texts = {"code": Text(not_a_code=refusals.MEMBER_CODE_MALFORMED)}
    unique = ("name",)
    derived = ("suspended_by", "m7_code_in_effect")
    switches = {
        "suspend": copy_with(SUSPEND, already=refusals.MEMBER_ALREADY_SUSPENDED, right=Right.SUSPEND_MEMBERS),
        "activate": copy_with(ACTIVATE, already=refusals.MEMBER_ALREADY_ACTIVE, right=Right.SUSPEND_MEMBERS),
        "delete": DELETE,
    }
    unknown = UNKNOWN_MEMBER
    taken = refusals.MEMBER_EXISTS
    ended = refusals.MEMBER_DELETED

    def orders(self, record: Member) -> dict[str, Any]:
        return {"member": record.code}

    def may_repeat(self, actor: Caller, record: Member, action: str) -> bool:
        """An operator may take over a suspension by the clearing house, which then cannot lift it."""
        return action == "suspend" and record.suspended_by == Role.CLEARING and actor.role == Role.OPERATOR

    def check(self, changes: Changes, old: Member | None, new: Member) -> Member:
        if old and old.type != new.type:
            users = next(kind for kind, _, _ in self.referrers if kind.shape is User)
            brokers.check_new_type(new, changes.all(GROUPS), changes.all(users).values())
        if old and old.state == new.state and old != new:  # This is an edit: a repeated switch changes no field.
            return new
        if new.state == State.DELETED:
            check_may_leave(new.code)
        if old and old.suspended_by == Role.OPERATOR != changes.actor.role:
            slots = {"member": new.code, "actor": changes.actor.code}
            raise Reported(
                refusals.SUSPENDED_BY_OPERATOR(member=new.code),
                lambda turn: announce(turn, notices.RELEASE_ATTEMPTED, audiences.OPERATORS, **slots),
            )
        return replace(new, suspended_by=str(changes.actor.role) if new.state == State.SUSPENDED else None)

    def after(self, turn: Turn, old: Member | None, new: Member) -> None:
        follow_suspension(turn, old, new, Hibernate(member=new.code), new.code)
        if old and old.self_trade_prevention and not new.self_trade_prevention:
            turn.ask_afterwards(Rematch(everywhere=True))  # Its own orders may lie crossed across a border.
        if new.state == State.DELETED:
            follow_deleted_member(turn, new.code)

    def settle(self, turn: Turn, changes: Sequence[tuple[Member | None, Member]], *, confirm: bool) -> None:
        give_default_rules(turn, [new.code for old, new in changes if old is None])


MEMBERS = Members()


class Groups(RecordKind[BalancingGroup]):
    name = "balancing_group"
    route = "balancing-groups"
    model = models.BalancingGroup
    shape = BalancingGroup
    reloads = (Directory, Listing, Names)
    links = {
        "member": Link(MEMBERS, refusals.MEMBER_IN_USE, malformed=refusals.GROUP_WITHOUT_MEMBER),
        "products": Link(PRODUCTS, refusals.PRODUCT_IN_USE),
        "areas": Link(DELIVERY_AREAS, refusals.AREA_HAS_GROUPS),
    }
    fixed = {"code": FIXED_FIELD, "member": refusals.GROUP_CHANGES_MEMBER}
    switches = {"suspend": SUSPEND, "activate": ACTIVATE, "delete": DELETE}
    unknown = UNKNOWN_GROUP
    taken = refusals.GROUP_EXISTS

    def __init__(self) -> None:
        Groups.links = {**self.links, "clients": Link(self, refusals.GROUP_IN_USE)}  # A link needs the kind's instance.
        super().__init__()

    def orders(self, record: BalancingGroup) -> dict[str, Any]:
        return {"member": record.member, "group": record.code}

    def check(self, changes: Changes, old: BalancingGroup | None, new: BalancingGroup) -> BalancingGroup:
        if new.clients:
            brokers.check_clients(new, changes.all(MEMBERS), changes.all(self))
        if old is None:
            return new
        title, own = self.title(new), self.orders(new)
        if new.state == State.DELETED:
            changes.forbid_orders(refusals.GROUP_HAS_ORDERS, title, **own)
            delivery.check_group_may_go(new.code)
        for name in sorted(set(old.products) - set(new.products)):
            of = own | {"contract__product__name": name}
            changes.forbid_orders(refusals.GROUP_HAS_ORDERS, title, field="products", where=f" in {name}", **of)
        for area in sorted(set(old.areas) - set(new.areas)):
            of = own | {"area": area}
            changes.forbid_orders(refusals.GROUP_HAS_ORDERS_IN_AREA, title, field="areas", where=f" in {area}", **of)
            delivery.check_group_may_lose(new.code, area)
        return new

    def after(self, turn: Turn, old: BalancingGroup | None, new: BalancingGroup) -> None:
        follow_suspension(turn, old, new, Hibernate(member=new.member, group=new.code), new.code)
        if old and old.clients:
            brokers.hibernate_unserved(turn, new.member)
        follow_group(turn, new.code, is_deleted=new.state == State.DELETED)


GROUPS = Groups()
