"""Puts mails into the outbox, and says what became of them. `members/logins/mailer.py` sends them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from django.conf import settings

from base.clock import real_now
from journal.journal import read_head
from members.logins import links
from members.logins.models import UNDER_WAY, Mail, MailPurpose, MailState
from members.models import ExchangeIdentity, User

MAX_WAITING = 1_000


@dataclass(frozen=True)
class Delivery:
    """This is what operators may know of a mail."""

    id: int
    user: str
    email: str
    purpose: MailPurpose
    subject: str
    state: MailState
    cause: str
    queued_at: datetime

    @property
    def is_under_way(self) -> bool:
        return self.state in UNDER_WAY


def show(row: Mail) -> Delivery:
    purpose, state = MailPurpose(row.purpose), MailState(row.state)
    return Delivery(row.id, str(row.user_id), row.email, purpose, row.subject, state, row.cause, row.queued_at)


def can_send() -> bool:
    """Whether mails go anywhere: to a mail server, or to the demo's console. A copy of a real exchange sends none."""
    return settings.EMAIL_BACKEND != "django.core.mail.backends.dummy.EmailBackend" and not read_head().is_copy


def sends_reports() -> bool:
    return settings.HAS_MAIL_SERVER and not read_head().is_copy


def queue_links(purpose: MailPurpose, users: Iterable[User], until: datetime) -> dict[str, Mail]:
    """Queue a link for each user in the caller's turn, and give the mails by user. The links are not stored."""
    if not can_send():
        return {}
    exchange = ExchangeIdentity.current().name
    rows = [_link_mail(purpose, user, until, exchange) for user in users]
    return {str(row.user_id): row for row in _queue_within_limit(rows)}


def queue_decoy(until: datetime) -> None:
    """Do the work of a reset for an address that is nobody's, so that the answer takes as long. It is never sent."""
    row = _link_mail(MailPurpose.RESET, User(code="nobody"), until, ExchangeIdentity.current().name)
    row.user = None
    _queue_within_limit([row])


def queue_reports(mails: Iterable[tuple[User, str, str]]) -> None:
    """Queue each user's subject and text, in the caller's transaction."""
    now = real_now()
    Mail.objects.bulk_create(
        Mail(user=user, email=user.email or "", purpose=MailPurpose.REPORT, subject=subject, body=body, queued_at=now)
        for user, subject, body in mails
    )


def has_room_for_reports() -> bool:
    return Mail.objects.filter(state=MailState.WAITING, purpose=MailPurpose.REPORT).count() < MAX_WAITING


def _link_mail(purpose: MailPurpose, user: User, until: datetime, exchange: str) -> Mail:
    return Mail(
        user=user,
        email=user.email or "",
        purpose=purpose,
        subject=f"Reset your {exchange} password" if user.has_usable_password() else f"Your invitation to {exchange}",
        link_until=until,
        link_digest=links.digest_for(user, until),
        queued_at=real_now(),
    )


def _queue_within_limit(rows: list[Mail]) -> list[Mail]:
    """Each purpose has its own room, so that strangers' resets crowd out no invitation."""
    if rows:
        waiting = Mail.objects.filter(state=MailState.WAITING, purpose=rows[0].purpose, user__isnull=False).count()
        for row in rows[max(0, MAX_WAITING - waiting) :]:
            row.state, row.cause = MailState.FAILED, f"{MAX_WAITING:,} mails were waiting already."
    return Mail.objects.bulk_create(rows)
