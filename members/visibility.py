"""Whose private data a caller may read. Every query of such data takes a `MemberSet`."""

from dataclasses import dataclass

from django.db.models import Q

from journal import audiences
from members.roles import MEMBER_ROLES, RIGHTS, Right


@dataclass(frozen=True, slots=True)
class MemberSet:
    """This set holds either the members in `codes`, which may be none, or every member and then no codes."""

    codes: frozenset[str] = frozenset()
    is_all: bool = False
    clients: frozenset[tuple[str, str]] = frozenset()
    """These are groups of other members, each after its member. Only `with_groups` and `has_group` grant them."""

    def __contains__(self, member: str) -> bool:
        return self.is_all or member in self.codes

    @property
    def only(self) -> str | None:
        """Give the member's code if the set names exactly one."""
        return min(self.codes) if len(self.codes) == 1 else None

    @property
    def audiences(self) -> list[str]:
        """Give the audiences to follow for these members' private events."""
        return [audiences.EVERY_MEMBER] if self.is_all else [audiences.member(code) for code in sorted(self.codes)]

    def narrowed(self, member: str | None) -> "MemberSet":
        """Apply an optional filter by member. Naming a member outside the set leaves only its groups in `clients`."""
        if not member:
            return self
        if member in self:
            return members_of(member)
        return MemberSet(clients=frozenset(client for client in self.clients if client[0] == member))

    @property
    def client_members(self) -> list[str]:
        return sorted({member for member, _ in self.clients})

    @property
    def client_groups(self) -> list[str]:
        return sorted(group for _, group in self.clients)

    def has_group(self, member: str, group: str) -> bool:
        return member in self or (member, group) in self.clients

    def with_groups(self, member: str = "member", group: str = "group") -> Q:
        """Match the rows of these members and of the groups in `clients`. Naming their members too finds an index."""
        if not self.clients:
            return self.condition(member)
        served = Q((f"{member}__in", self.client_members), (f"{group}__in", self.client_groups))
        return self.condition(member) | served

    def condition(self, field: str = "member") -> Q:
        """Match the rows whose field names one of these members."""
        return Q() if self.is_all else Q((f"{field}__in", sorted(self.codes)))


ALL_MEMBERS, NO_MEMBERS = MemberSet(is_all=True), MemberSet()


def members_of(*codes: str) -> MemberSet:
    return MemberSet(frozenset(codes))


def granted_to(role: str, member: str | None) -> MemberSet:
    """Give the members that a user sees. A role that is not provided for here sees none."""
    if Right.READ_MEMBERS in RIGHTS[role]:
        return ALL_MEMBERS
    return members_of(member) if member and role in MEMBER_ROLES else NO_MEMBERS
