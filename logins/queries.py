from dataclasses import dataclass
from datetime import datetime

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.db.models import QuerySet
from django.utils import timezone

from logins.counters import ACCOUNT_FAILURES
from logins.models import INVITATION_LIFE, Credentials, Policy
from logins.refusals import NOT_ACTIVE
from members.models import ApiToken, State, User
from messages import refusals


@dataclass(frozen=True)
class LoginState:
    has_password: bool
    password_expires_at: datetime | None
    password_has_expired: bool
    invited_until: datetime | None
    has_second_factor: bool
    needs_second_factor: bool
    locked_until: datetime | None


def users() -> QuerySet[User]:
    return User.objects.select_related("credentials")


def user_called(code: str) -> User:
    if user := users().filter(code=code).first():
        return user
    raise refusals.UNKNOWN_USER(user=code)


def active_user_at(email: str) -> User | None:
    return users().filter(email=email.lower(), state=State.ACTIVE).first()


def uninvited() -> QuerySet[User]:
    """Active users with neither a password nor an open invitation."""
    without = users().filter(state=State.ACTIVE, password__startswith=UNUSABLE_PASSWORD_PREFIX)
    return without.exclude(credentials__invited_at__gt=timezone.now() - INVITATION_LIFE).order_by("code")


def tokens_of(user: str) -> QuerySet[ApiToken]:
    return ApiToken.objects.filter(user=user, revoked_at=None).order_by("id")


def held_tokens() -> QuerySet[ApiToken]:
    return ApiToken.objects.filter(is_held=True, revoked_at=None).order_by("user", "id")


def state_of(user: User) -> LoginState:
    credentials = Credentials.of(user)
    return LoginState(
        has_password=user.has_usable_password(),
        password_expires_at=credentials.password_expires_at,
        password_has_expired=credentials.password_has_expired,
        invited_until=credentials.invited_until,
        has_second_factor=bool(credentials.factor_key),
        needs_second_factor=user.role in Policy.current().roles_needing_factor,
        locked_until=ACCOUNT_FAILURES.locked_until(user.email or ""),
    )


def active_user(code: str) -> User:
    user = user_called(code)
    if not user.is_active:
        raise NOT_ACTIVE(user=code)
    return user
