"""This module decides who may connect to the broker, and for how long.

The broker does not remember which credential opened a connection. So each login leaves a pass with it, and a user's
connections are closed once one of its passes no longer holds, whichever server is active by then.
"""

import re
import secrets
from collections.abc import Collection
from typing import NamedTuple, Self

from django.utils.crypto import salted_hmac
from pamqp.commands import Queue

from base.errors import UNAUTHENTICATED
from base.services import service
from journal.feed import off_loop
from journal.journal import Journal
from members.admission import Admission
from members.directory import Directory, digest_of
from members.logins import attempts
from members.logins.models import Credentials, Policy
from members.models import User
from members.roles import Right
from pmi.broker.topology import PASSES_EXCHANGE, PASSES_QUEUE
from pmi.wire.addresses import PASSWORD_CHANGED

PARTY = "M7's broker"
"""All who log in through the broker wait as one party, so they cannot crowd out the logins to the pages."""
NO_ACCESS, ROLE_CHANGED = "The user is suspended or deleted", "The user's role has changed"
TOKEN_REVOKED, NEEDS_TOKEN = "The API token was revoked", "The user now needs an API token"
_TOKEN = re.compile(r"m7_[\w-]{43}")


class Pass(NamedTuple):
    user: str
    role_mark: str
    password_mark: str
    token_mark: str
    """This is empty if the user showed its password."""
    serial: str

    @classmethod
    def issue(cls, user: User, token_digest: str = "") -> Self:
        token_mark = token_digest and _mark(token_digest)
        return cls(user.code, _role_mark(user), _password_mark(user), token_mark, secrets.token_hex(4))

    @classmethod
    def of(cls, key: str) -> Self | None:
        parts = key.split(" ")
        return cls(*parts) if len(parts) == len(cls._fields) else None

    def binding(self, method: type[Queue.Bind | Queue.Unbind]) -> Queue.Bind | Queue.Unbind:
        return method(queue=PASSES_QUEUE, exchange=PASSES_EXCHANGE, routing_key=" ".join(self))


async def admit(code: str, secret: str) -> Pass:
    """Check a user's API token or password, or refuse. A token never waits behind the hashing of passwords."""
    admission, digest = service(Admission), digest_of(secret)
    is_known = digest in service(Journal).references[Directory].by_token_digest
    with await admission.identifications.enter(f"user {code}" if is_known else PARTY):
        user, is_token = await off_loop(lambda: _identify(code, secret))
    if is_token:
        return Pass.issue(user, digest)
    with await admission.strangers_changes.enter(PARTY):
        await off_loop(lambda: attempts.confirm_through_broker(user, secret))
    return Pass.issue(user)


def _identify(code: str, secret: str) -> tuple[User, bool]:
    """Give the user, and whether the secret is its token. If it is not, it may still be its password."""
    directory = service(Journal).refresh()[Directory]
    if code not in directory.users or not (user := _users([code]).get(code)):
        raise UNAUTHENTICATED()
    directory.require(directory.users[code], Right.READ_MARKET)
    if (holder := directory.by_token_digest.get(digest_of(secret))) and holder.code == code:
        return user, True
    # A bot that keeps trying a revoked token is not guessing a password, so it must not lock its user out.
    if _TOKEN.fullmatch(secret) or _needs_token(user, Policy.current()) or Credentials.of(user).password_has_expired:
        raise UNAUTHENTICATED()
    return user, False


def faults_of(passes: Collection[Pass]) -> dict[Pass, str]:
    """Give the passes that no longer hold, each with the reason."""
    directory, policy = service(Journal).refresh()[Directory], Policy.current()
    users = _users({each.user for each in passes})
    tokens = {_mark(digest) for digest, holder in directory.by_token_digest.items() if holder.code in users}

    def fault_of(shown: Pass) -> str | None:
        if not (user := users.get(shown.user)) or not user.is_active:
            return NO_ACCESS
        if shown.role_mark != _role_mark(user):
            return ROLE_CHANGED
        if shown.password_mark != _password_mark(user):
            return PASSWORD_CHANGED
        if shown.token_mark:
            return None if shown.token_mark in tokens else TOKEN_REVOKED
        return NEEDS_TOKEN if _needs_token(user, policy) else None

    return {each: fault for each in passes if (fault := fault_of(each))}


def _users(codes: Collection[str]) -> dict[str, User]:
    return User.objects.select_related("credentials").in_bulk(codes)


def _needs_token(user: User, policy: Policy) -> bool:
    return bool(Credentials.of(user).factor_key) or user.role in policy.roles_needing_factor


def _role_mark(user: User) -> str:
    return _mark(f"{user.role} {user.member_id}")


def _password_mark(user: User) -> str:
    return _mark(f"{user.password} {user.reset_count}")


def _mark(text: str) -> str:
    """The broker's administrators can read a pass, so it holds nothing that would help to guess a secret."""
    return salted_hmac("pmi.passes", text, algorithm="sha256").hexdigest()[:16]
