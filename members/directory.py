"""Who is calling and what they may do, from an immutable copy of the users."""

import hashlib
import secrets
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Self

from base.errors import ACCESS_DENIED, MISSING_FIELD, UNAUTHENTICATED, Reason
from journal import audiences
from journal.turn import Turn
from members import refusals
from members.models import NOT_DELETED, ApiToken, BalancingGroup, Member, State, User
from members.roles import RIGHTS, Right, Role
from members.visibility import ALL_MEMBERS, NO_MEMBERS, MemberSet, granted_to


def new_token() -> str:
    return "m7_" + secrets.token_urlsafe(32)


def digest_of(token: str) -> str:
    """A token is 256 random bits, so a quick hash protects it as well as a slow one would."""
    return hashlib.sha256(token.encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class Caller:
    code: str
    role: str
    visible: MemberSet = NO_MEMBERS
    """The caller's reading rights reach these members' data, and no other's."""
    member: str = ""
    """The caller acts for this member, if for any. An empty one grants nothing."""
    groups: frozenset[str] = frozenset()
    default_group: str = ""
    is_active: bool = True
    on_behalf: bool = False
    """A trader with this flag may act for the other traders of its member."""
    reset_count: int = 0
    """The password had been reset this often when the caller was identified. Another reset ends its access."""
    token_digest: str = ""
    """This is the digest of the token that identified the caller. It is empty for a browser's session."""
    is_exempt: bool = False
    """An operator may exempt a token from throttling."""
    areas: frozenset[str] = frozenset()
    """A grid operator runs these delivery areas, and with none it runs none. The set is empty for any other role."""
    clients: frozenset[tuple[str, str]] = frozenset()
    """A broker serves these groups, each after its member. They are among its `groups`, but never `visible`."""
    balancing: bool = False
    """A trader with this flag may enter balance orders."""
    own_trading: bool = False
    """A broker with this flag may also trade in its own member's groups."""

    @property
    def is_broker(self) -> bool:
        return self.role == Role.BROKER

    @property
    def with_clients(self) -> MemberSet:
        """Give `visible` and a broker's client groups. This is only for orders, offers, trades and positions."""
        return replace(self.visible, clients=self.clients) if self.clients else self.visible

    def may(self, right: Right) -> bool:
        return right in RIGHTS[self.role]

    def sees(self, member: str) -> bool:
        return member in self.visible

    @property
    def audiences(self) -> list[str]:
        """Give the audiences whose notices the caller gets. Seeing all members does not bring their notices."""
        if not self.may(Right.READ_MARKET):  # Even the notices to everyone can state prices.
            return []
        if self.visible.codes:
            return [audiences.EVERYONE, audiences.MARKET_AREAS, *self.visible.audiences]
        if self.may(Right.SUPERVISE):
            return [audiences.EVERYONE, audiences.MARKET_AREAS, audiences.OPERATORS]
        return [audiences.EVERYONE]


SYSTEM = Caller("(system)", Role.OPERATOR, ALL_MEMBERS)
"""This caller is the exchange itself, or whoever runs its commands. No user can have this code."""

_WRITING_TWIN: dict[str, str] = {Role.TRADER_READ_ONLY: Role.TRADER, Role.OPERATOR_READ_ONLY: Role.OPERATOR}


@dataclass(frozen=True)
class Directory:
    users: dict[str, Caller]
    by_token_digest: dict[str, Caller]
    held_digests: frozenset[str]
    """The digests of the tokens that wait for their release after a restore. They identify nobody."""
    member_is_active: dict[str, bool]
    """Deleted members are left out."""
    suspended_groups: frozenset[str]
    member_of_group: dict[str, str]
    groups_without_otc: frozenset[str]
    clients_of: dict[str, frozenset[tuple[str, str]]]
    """Each broker member's users serve these groups between them."""
    served_groups: dict[str, frozenset[str]]
    """Brokers serve these groups of each client member."""

    @classmethod
    def load(cls) -> Self:
        groups = defaultdict(set)
        for user, group in User.balancing_groups.through.objects.values_list("user", "balancinggroup"):
            groups[user].add(group)
        users = {}
        for code, role, member, default, state, on_behalf, resets in User.objects.values_list(
            "code", "role", "member", "default_group", "state", "on_behalf", "reset_count"
        ):
            visible, own, is_active = granted_to(role, member), frozenset(groups[code]), state == State.ACTIVE
            users[code] = Caller(code, role, visible, member or "", own, default or "", is_active, on_behalf, resets)
        grid_areas = User.objects.filter(role=Role.GRID_OPERATOR, areas__isnull=False).values_list("code", "areas")
        for code, area in grid_areas:
            users[code] = replace(users[code], areas=users[code].areas | {area})
        for code in User.objects.filter(balancing=True).values_list("code", flat=True):
            users[code] = replace(users[code], balancing=True)
        clients_of, served_groups = _add_clients(users)
        unrevoked = ApiToken.objects.filter(revoked_at=None).exclude(user__state=State.DELETED)
        tokens = list(unrevoked.values_list("digest", "user", "is_exempt", "is_held"))
        members = Member.objects.filter(NOT_DELETED).values_list("code", "state")
        all_groups = BalancingGroup.objects.filter(NOT_DELETED).values_list("code", "state", "member", "otc_enabled")
        return cls(
            users,
            {
                digest: replace(users[user], token_digest=digest, is_exempt=is_exempt)
                for digest, user, is_exempt, is_held in tokens
                if not is_held
            },
            frozenset(digest for digest, _, _, is_held in tokens if is_held),
            {code: state == State.ACTIVE for code, state in members},
            suspended_groups=frozenset(code for code, state, _, _ in all_groups if state == State.SUSPENDED),
            member_of_group={code: member for code, _, member, _ in all_groups},
            groups_without_otc=frozenset(code for code, _, _, has_otc in all_groups if not has_otc),
            clients_of=clients_of,
            served_groups=served_groups,
        )

    def token_holder(self, digest: str) -> Caller:
        if caller := self.by_token_digest.get(digest):
            return caller
        raise refusals.TOKEN_HELD() if digest in self.held_digests else UNAUTHENTICATED()

    def require(self, caller: Caller, right: Right, read_only: Reason = refusals.READ_ONLY) -> Caller:
        """Give the caller as it is now, or refuse. It may have lost its rights since it was identified."""
        if caller is SYSTEM:
            return caller
        digest = caller.token_digest
        current = self.by_token_digest.get(digest) if digest else self.users.get(caller.code)
        if current is None:
            raise UNAUTHENTICATED()
        if current.reset_count != caller.reset_count:
            raise refusals.PASSWORD_WAS_RESET()
        if not current.is_active:
            raise refusals.USER_SUSPENDED(user=current.code)
        if not current.may(right):
            twin = _WRITING_TWIN.get(current.role)
            raise read_only() if twin and right in RIGHTS[twin] else ACCESS_DENIED()
        if right is Right.TRADE and not self.member_is_active[current.member]:
            raise refusals.MEMBER_SUSPENDED(member=current.member)
        return current

    def check_member(self, code: str, *, field: str | None = None) -> None:
        if code not in self.member_is_active:
            raise refusals.UNKNOWN_MEMBER(member=code, field=field)

    def member_asked_for(self, caller: Caller, named: str | None) -> str:
        """Give the member that the caller names, or else its own. One that it does not see counts as unknown."""
        if not (member := named or caller.member):
            raise MISSING_FIELD(field="member")
        if not (caller.sees(member) and member in self.member_is_active):
            raise refusals.UNKNOWN_MEMBER(field="member", member=member)
        return member


def _add_clients(users: dict[str, Caller]) -> tuple[dict[str, frozenset[tuple[str, str]]], dict[str, frozenset[str]]]:
    """Give each broker the clients of its groups. A suspended group serves none."""
    if not (brokers := [user for user in users.values() if user.is_broker]):
        return {}, {}
    of_group, served = defaultdict(set), defaultdict(set)
    clients_of: dict[str, set[tuple[str, str]]] = defaultdict(set)
    serving = BalancingGroup.objects.filter(state=State.ACTIVE, clients__isnull=False)
    for own, member, group in serving.values_list("code", "clients__member", "clients"):
        of_group[own].add((member, group))
        served[member].add(group)
    own_traders = set(User.objects.filter(own_trading=True).values_list("code", flat=True))
    for user in brokers:
        clients = frozenset(client for own in user.groups for client in of_group[own])
        groups = user.groups | {group for _, group in clients}
        users[user.code] = replace(user, groups=groups, clients=clients, own_trading=user.code in own_traders)
        clients_of[user.member] |= clients
    return {k: frozenset(v) for k, v in clients_of.items()}, {k: frozenset(v) for k, v in served.items()}


def require(turn: Turn, caller: Caller, right: Right) -> Caller:
    return turn.reference(Directory).require(caller, right)
