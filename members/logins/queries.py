from dataclasses import dataclass
from datetime import datetime

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.db.models import OuterRef, Q, QuerySet, Subquery

from base.clock import real_now
from base.text import normalized
from members import refusals
from members.logins import addresses
from members.logins.counters import ACCOUNT_FAILURES
from members.logins.models import INVITATION_LIFE, Credentials, Mail, MailPurpose, MailState, Policy
from members.logins.refusals import NOT_ACTIVE
from members.models import ApiToken, State, User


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


def user_at(email: str) -> User | None:
    """Version 0.1.0 let two users have one address in different spellings, so the nearest spelling wins."""
    alike = users().filter(Q(email__iexact=addresses.compared(email)) | Q(email=addresses.in_ascii(email)))
    typed = email.lower()
    return min(
        alike,
        key=lambda user: (user.email != typed, normalized(str(user.email)) != normalized(typed), user.code),
        default=None,
    )


def active_user_at(email: str) -> User | None:
    user = user_at(email)
    return user if user and user.is_active else None


def uninvited() -> QuerySet[User]:
    """Active users with neither a password nor an open invitation."""
    without = users().filter(state=State.ACTIVE, password__startswith=UNUSABLE_PASSWORD_PREFIX)
    return without.exclude(credentials__invited_at__gt=real_now() - INVITATION_LIFE).order_by("code")


def invited() -> QuerySet[User]:
    """Give the users who have an open invitation."""
    return users().filter(credentials__invited_at__gt=real_now() - INVITATION_LIFE, state=State.ACTIVE)


def invited_by(operator: str) -> QuerySet[User]:
    """Give the users whose open invitation this operator made, newest first."""
    return invited().filter(credentials__invited_by=operator).order_by("-credentials__invited_at", "code")


def unreached(operator: str) -> QuerySet[User]:
    """Give those of them whose last invitation mail failed."""
    last = mails().filter(user=OuterRef("pk"), purpose=MailPurpose.INVITATION).order_by("-id").values("state")[:1]
    return invited_by(operator).alias(mail_state=Subquery(last)).filter(mail_state=MailState.FAILED)


def mails() -> QuerySet[Mail]:
    return Mail.objects.filter(user__isnull=False)


def invitation_mails(invited: list[User]) -> dict[str, Mail]:
    """Give the last mail of each user's open invitation."""
    ends = {user.code: Credentials.of(user).invited_until for user in invited}
    rows = mails().filter(user__in=invited, purpose=MailPurpose.INVITATION).order_by("id")
    return {str(row.user_id): row for row in rows if row.link_until == ends[str(row.user_id)]}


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
