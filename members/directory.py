"""Who is calling and what they may do, from an immutable copy of the users."""

import hashlib
import secrets
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Self

from base.errors import ACCESS_DENIED, UNAUTHENTICATED, Reason
from journal import audiences
from journal.turn import Turn
from members.models import NOT_DELETED, ApiToken, BalancingGroup, Member, State, User
from members.refusals import PASSWORD_WAS_RESET, TOKEN_HELD
from members.roles import RIGHTS, Right, Role
from messages import refusals


def new_token() -> str:
    return "m7_" + secrets.token_urlsafe(32)


def digest_of(token: str) -> str:
    """A token is 256 random bits, so a quick hash protects it as well as a slow one would."""
    return hashlib.sha256(token.encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class Caller:
    code: str
    role: str
    member: str = ""
    groups: frozenset[str] = frozenset()
    default_group: str = ""
    is_active: bool = True
    on_behalf: bool = False
    """Whether a trader may act for the others of its member."""
    reset_count: int = 0
    """The user's password resets when the caller was identified. Another one ends its access."""
    token_digest: str = ""
    """Of the token that identified the caller; empty for a browser's session."""
    is_exempt: bool = False
    """Whether an operator has exempted that token from throttling."""

    def may(self, right: Right) -> bool:
        return right in RIGHTS[self.role]

    def sees(self, member: str) -> bool:
        """Whether the caller's reading rights reach this member."""
        return self.member in ("", member)

    @property
    def audiences(self) -> list[str]:
        """Whose notices the caller gets."""
        if self.member:
            return [audiences.EVERYONE, audiences.MARKET_AREAS, audiences.member(self.member)]
        if self.may(Right.SUPERVISE):
            return [audiences.EVERYONE, audiences.MARKET_AREAS, audiences.OPERATORS]
        return [audiences.EVERYONE]


SYSTEM = Caller("(system)", Role.OPERATOR)
"""The exchange itself, or whoever runs its commands. No user can have this code."""

_WRITING_TWIN: dict[str, str] = {Role.TRADER_READ_ONLY: Role.TRADER, Role.OPERATOR_READ_ONLY: Role.OPERATOR}


@dataclass(frozen=True)
class Directory:
    users: dict[str, Caller]
    by_token_digest: dict[str, Caller]
    held_digests: frozenset[str]
    """The digests of the tokens that wait for their release after a restore. They identify nobody."""
    member_is_active: dict[str, bool]
    """Of those that are not deleted."""
    suspended_groups: frozenset[str]
    member_of_group: dict[str, str]
    groups_without_otc: frozenset[str]

    @classmethod
    def load(cls) -> Self:
        groups = defaultdict(set)
        for user, group in User.balancing_groups.through.objects.values_list("user", "balancinggroup"):
            groups[user].add(group)
        users = {
            code: Caller(
                code, role, member or "", frozenset(groups[code]), default or "", state == State.ACTIVE, acts, resets
            )
            for code, role, member, default, state, acts, resets in User.objects.values_list(
                "code", "role", "member", "default_group", "state", "on_behalf", "reset_count"
            )
        }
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
        )

    def token_holder(self, digest: str) -> Caller:
        if caller := self.by_token_digest.get(digest):
            return caller
        raise TOKEN_HELD() if digest in self.held_digests else UNAUTHENTICATED()

    def require(self, caller: Caller, right: Right, read_only: Reason = refusals.READ_ONLY) -> Caller:
        """Give the caller as it is now, or refuse. It may have lost its rights since it was identified."""
        if caller is SYSTEM:
            return caller
        digest = caller.token_digest
        current = self.by_token_digest.get(digest) if digest else self.users.get(caller.code)
        if current is None:
            raise UNAUTHENTICATED()
        if current.reset_count != caller.reset_count:
            raise PASSWORD_WAS_RESET()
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


def require(turn: Turn, caller: Caller, right: Right) -> Caller:
    return turn.reference(Directory).require(caller, right)
