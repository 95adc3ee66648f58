from django.conf import settings
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from members.roles import MEMBER_ROLES, Role
from messages.refusals import STALE_RECORD


class State(models.TextChoices):
    ACTIVE = "active"
    SUSPENDED = "suspended"
    DELETED = "deleted"


class MemberType(models.TextChoices):
    REGULAR = "regular"
    BROKER = "broker"


NOT_DELETED = ~models.Q(state=State.DELETED)
"""Deleting reference data only changes its state, as orders and the audit trail go on naming it."""
DEFAULT_NAME = "m7site"
"""An exchange has this name until an operator gives it one."""


class Revised(models.Model):
    """A row that operators edit. Its revision rises with each change, so that a stale form overwrites nothing."""

    revision = models.PositiveIntegerField(default=1)

    class Meta:
        abstract = True

    def check_revision(self, sent: int | None, title: str) -> None:
        """Refuse a change that was made to another revision. One that names none is not checked."""
        if sent not in (None, self.revision):
            raise STALE_RECORD(field="revision", record=title)


class KnownToM7(models.Model):
    """M7's API knows this record by another code. A derived one is stored too, so that it never moves."""

    m7_code = models.CharField(max_length=64, null=True, blank=True)  # noqa: DJ001
    m7_code_in_effect = models.CharField(max_length=64, null=True, blank=True)  # noqa: DJ001

    class Meta:
        abstract = True


class NumberedInM7(models.Model):
    """M7's API knows this record by a number. A derived one is stored too, so that it never moves."""

    m7_id = models.IntegerField(null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(2**31 - 1)])
    m7_id_in_effect = models.IntegerField(null=True, blank=True)

    class Meta:
        abstract = True


class Identified(models.Model):
    """These codes and details identify a company to grid operators, the regulator and a bank. Each may be unknown."""

    eic = models.CharField(max_length=16, null=True, blank=True)  # noqa: DJ001
    lei = models.CharField(max_length=20, null=True, blank=True)  # noqa: DJ001
    acer_code = models.CharField(max_length=12, null=True, blank=True)  # noqa: DJ001
    vat_number = models.CharField(max_length=20, null=True, blank=True)  # noqa: DJ001
    address = models.CharField(max_length=300, null=True, blank=True)  # noqa: DJ001
    iban = models.CharField(max_length=34, null=True, blank=True)  # noqa: DJ001

    class Meta:
        abstract = True


class ExchangeIdentity(Revised, Identified):
    """The exchange has one such row. Until it is saved, the defaults hold."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    name = models.CharField(max_length=100, default=DEFAULT_NAME)
    mic = models.CharField(max_length=4, null=True, blank=True, help_text="Its ISO 10383 code.")  # noqa: DJ001
    logo_digest = models.CharField(max_length=16, blank=True, default="", db_default="")
    m7_code = models.CharField(max_length=64, null=True, blank=True)  # noqa: DJ001

    @property
    def m7_code_in_effect(self) -> str:
        """Give the market id of M7's API."""
        return self.m7_code or settings.EXCHANGE_ID

    @classmethod
    def current(cls) -> "ExchangeIdentity":
        return cls.objects.first() or cls()


class Logo(models.Model):
    """The exchange's logo has a table of its own, so that reading the name and the codes loads no image."""

    digest = models.CharField(primary_key=True, max_length=16)
    content_type = models.CharField(max_length=20)
    content = models.BinaryField()


class Member(Revised, Identified, KnownToM7):
    code = models.CharField(primary_key=True, max_length=32)
    name = models.CharField(max_length=100)
    state = models.CharField(max_length=10, choices=State, default=State.ACTIVE)
    suspended_by = models.CharField(max_length=20, choices=Role, null=True, blank=True)  # noqa: DJ001
    self_trade_prevention = models.BooleanField(default=False)
    type = models.CharField(max_length=10, choices=MemberType, default=MemberType.REGULAR, db_default="regular")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["name"], condition=NOT_DELETED, name="one_member_a_name")]


class BalancingGroup(Revised):
    code = models.CharField(primary_key=True, max_length=32)
    name = models.CharField(max_length=100)
    member = models.ForeignKey(Member, models.PROTECT, related_name="balancing_groups")
    state = models.CharField(max_length=10, choices=State, default=State.ACTIVE)
    otc_enabled = models.BooleanField(default=True)
    clients = models.ManyToManyField("self", symmetrical=False, related_name="brokers")
    eic = models.CharField(max_length=16, null=True, blank=True)  # noqa: DJ001


class UserManager(BaseUserManager["User"]):
    def get_by_natural_key(self, username: str | None) -> "User":
        return self.get(email=(username or "").lower())


class User(AbstractBaseUser, Revised, KnownToM7, NumberedInM7):
    code = models.CharField(primary_key=True, max_length=32)
    email = models.EmailField(unique=True, null=True, blank=True, help_text="Null once deleted, so that it is free.")
    name = models.CharField(max_length=100)
    role = models.CharField(max_length=20, choices=Role)
    state = models.CharField(max_length=10, choices=State, default=State.ACTIVE)
    member = models.ForeignKey(Member, models.PROTECT, null=True, blank=True, related_name="users")
    balancing_groups = models.ManyToManyField(BalancingGroup, related_name="users")
    default_group = models.ForeignKey(BalancingGroup, models.PROTECT, null=True, blank=True, related_name="+")
    on_behalf = models.BooleanField(default=False, help_text="May act for the member's other traders.")
    balancing = models.BooleanField(default=False, db_default=False, help_text="May enter balance orders.")
    own_trading = models.BooleanField(default=False, db_default=False, help_text="A broker may trade for its member.")
    reset_count = models.IntegerField(default=0, db_default=0, help_text="How often its password has been reset.")
    last_login = None  # The audit trail has it, written in a turn.

    objects = UserManager()

    USERNAME_FIELD = "email"
    EMAIL_FIELD = "email"

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=models.Q(role__in=MEMBER_ROLES, member__isnull=False)
                | (~models.Q(role__in=MEMBER_ROLES) & models.Q(member__isnull=True)),
                name="traders_and_only_traders_have_a_member",
            )
        ]

    @property
    def is_active(self) -> bool:  # type: ignore[override]
        return self.state == State.ACTIVE


class ApiToken(models.Model):
    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, unique=True, help_text="SHA-256. The token itself is not kept.")
    created_at = models.DateTimeField(help_text="Real time, also in a sandbox.")
    is_exempt = models.BooleanField(default=False, help_text="From throttling, as an operator has decided.")
    is_held = models.BooleanField(default=False, db_default=False, help_text="From a restore until its release.")
    revoked_at = models.DateTimeField(null=True, blank=True)
