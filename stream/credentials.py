"""Who may connect: a market data account, by an API token or by a token that its password has earned."""

from functools import partial

from django.core import signing
from django.db import Error as DatabaseError
from django.http import HttpRequest
from django.utils.crypto import constant_time_compare

from base.asgi import Scope, bearer_token, header
from base.errors import UNAVAILABLE
from journal.feed import off_loop
from journal.journal import Journal
from members.directory import Caller, Directory, digest_of
from members.logins import attempts
from members.logins.models import Credentials
from members.models import User
from members.refusals import TOKEN_HELD
from members.roles import Role
from stream import refusals

SALT = "stream.credentials"
"""A change of this text would void every stream token."""
TOKEN_SECONDS = 3_600


def log_in(request: HttpRequest, username: str, password: str) -> str:
    """Give an access token. A user's code and its e-mail address share one count of failures."""
    email = User.objects.filter(code=username, role=Role.MARKET_DATA).values_list("email", flat=True).first()
    user = attempts.identify_script(request, email or username, password, Role.MARKET_DATA, refusals.WRONG_LOGIN())
    if Credentials.of(user).password_has_expired:
        raise refusals.PASSWORD_EXPIRED()
    return signing.dumps([user.code, _seal(user)], salt=SALT)


def are_sent(scope: Scope) -> bool:
    return bool(header(scope, b"x-api-key") or header(scope, b"authorization"))


async def account_of(journal: Journal, scope: Scope) -> Caller:
    token = header(scope, b"x-api-key").strip() or bearer_token(header(scope, b"authorization"))
    try:
        caller = await off_loop(partial(_holder, journal, token))
    except DatabaseError:
        raise UNAVAILABLE(cause="the database does not answer") from None
    if caller is None or caller.role != Role.MARKET_DATA or not caller.is_active:
        raise refusals.WRONG_KEY()
    return caller


def _holder(journal: Journal, token: str) -> Caller | None:
    directory, digest = journal.refresh()[Directory], digest_of(token)
    if digest in directory.held_digests:
        raise TOKEN_HELD()
    if caller := directory.by_token_digest.get(digest):
        return caller
    try:
        code, seal = signing.loads(token, salt=SALT, max_age=TOKEN_SECONDS)
    except signing.BadSignature:
        return None
    user = User.objects.filter(code=code).first()
    return directory.users.get(code) if user and constant_time_compare(_seal(user), seal) else None


def _seal(user: User) -> str:
    """The seal changes with the password, at a suspension and at a restore, which ends the tokens given before."""
    ended_at = Credentials.of(user).links_ended_at
    return user.get_session_auth_hash() + (str(ended_at.timestamp()) if ended_at else "")
