"""Every instant here is real time, also in a sandbox."""

from datetime import datetime, timedelta
from typing import Self

from django.contrib.sessions.base_session import AbstractBaseSession
from django.db import models

from base.clock import real_now
from members.models import User
from members.roles import RIGHTS, Right

MAX_PASSWORD_AGE = timedelta(days=90)
INVITATION_LIFE = timedelta(days=7)
MAILS_KEPT = timedelta(days=30)
MAX_IDLE_MINUTES = 1_440
MAX_NOTICE_CHARACTERS = 20_000


class Required(models.TextChoices):
    NOBODY = "nobody"
    OPERATORS = "operators"
    EVERYONE = "everyone"


class Policy(models.Model):
    """What operators have decided about logging in. Until they do there is no row, and the defaults hold."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    second_factor = models.CharField(max_length=10, choices=Required, default=Required.NOBODY.value)
    idle_minutes = models.IntegerField(default=60)
    notice = models.TextField(blank=True)
    revision = models.IntegerField(default=1)

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_login_policy")]

    @classmethod
    def current(cls) -> Self:
        return cls.objects.first() or cls()

    @property
    def idle_time(self) -> timedelta:
        return timedelta(minutes=self.idle_minutes)

    @property
    def roles_needing_factor(self) -> list[str]:
        if self.second_factor == Required.OPERATORS:
            return [role for role, rights in RIGHTS.items() if Right.SUPERVISE in rights]
        return list(RIGHTS) if self.second_factor == Required.EVERYONE else []


class Credentials(models.Model):
    user = models.OneToOneField(User, models.CASCADE, primary_key=True, related_name="credentials")
    password_set_at = models.DateTimeField(null=True)
    earlier_hashes = models.JSONField(default=list, help_text="Of the passwords before this one, newest first.")
    invited_at = models.DateTimeField(null=True)
    invited_by = models.CharField(max_length=32, blank=True, db_default="", help_text="Who may see the link again.")
    links_ended_at = models.DateTimeField(null=True, help_text="By the last suspension.")  # Or restore, or new address.
    factor_key = models.CharField(max_length=32, blank=True, help_text="The TOTP secret, in base 32.")
    factor_step = models.BigIntegerField(default=-1, help_text="The time step of the last code that was used.")

    @classmethod
    def of(cls, user: User) -> "Credentials":
        """A user needs no row until there is something to keep in it."""
        return getattr(user, "credentials", None) or cls(user=user)

    @property
    def password_expires_at(self) -> datetime | None:
        return self.password_set_at + MAX_PASSWORD_AGE if self.password_set_at else None

    @property
    def password_has_expired(self) -> bool:
        return self.password_expires_at is not None and self.password_expires_at <= real_now()

    @property
    def invited_until(self) -> datetime | None:
        """The end of an invitation that is still open."""
        until = self.invited_at + INVITATION_LIFE if self.invited_at else None
        return until if until and until > real_now() else None


class MailPurpose(models.TextChoices):
    INVITATION = "invitation"
    RESET = "reset", "Reset link"
    REPORT = "report", "Report mail"


class MailState(models.TextChoices):
    WAITING = "waiting"
    SENDING = "sending"
    SENT = "sent"
    FAILED = "failed"
    CANCELLED = "cancelled"
    PRINTED = "printed", "On the demo's console"


UNDER_WAY = (MailState.WAITING, MailState.SENDING)


class Mail(models.Model):
    """The outbox has one row for each mail, which stays to say what became of it."""

    user = models.ForeignKey(User, models.CASCADE, null=True, related_name="+", help_text="Null for a decoy.")
    email = models.CharField(max_length=254)
    purpose = models.CharField(max_length=10, choices=MailPurpose)
    subject = models.TextField()
    body = models.TextField(blank=True, help_text="Of a waiting mail with no secret link.")
    link_until = models.DateTimeField(null=True)
    link_digest = models.CharField(max_length=64, blank=True, help_text="SHA-256. The link itself is not kept.")
    state = models.CharField(max_length=10, choices=MailState, default=MailState.WAITING.value)
    cause = models.TextField(blank=True)
    queued_at = models.DateTimeField()
    tried_at = models.DateTimeField(null=True)
    told_at = models.DateTimeField(null=True, help_text="When operators were told of its failure.")

    class Meta:
        indexes = [models.Index(fields=["state", "told_at"], name="mail_by_state")]


class Counter(models.Model):
    """Recent failures or requests, of one e-mail address or one client."""

    key = models.CharField(primary_key=True, max_length=100)
    count = models.IntegerField(default=0)
    expires_at = models.DateTimeField(db_index=True)


class Session(AbstractBaseSession):
    """Unlike Django's, it names its user, so that a user's sessions can be ended."""

    user = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")
    has_factor = models.BooleanField(default=False)
    active_at = models.DateTimeField()


class SigningKey(models.Model):
    """Its one row says which SECRET_KEY the exchange's servers share."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    fingerprint = models.CharField(max_length=64)
