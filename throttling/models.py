from typing import Self

from django.db import models

from members.models import Member, Revised, User
from throttling.rule import Rule
from throttling.throttle import RULE_NAMES


def delivered_rules() -> dict[str, dict[str, int]]:
    """Ten OMTs a second with bursts of twice that, and 50,000 a day."""
    return {
        "short": {"window": 10, "bucket": 1, "l1": 100, "l2": 200, "tolerance": 5, "cooldown": 5},
        "long": {"window": 86_400, "bucket": 900, "l1": 50_000, "l2": 100_000, "tolerance": 3_600, "cooldown": 900},
    }


class Settings(Revised):
    """The exchange's own. Until an operator changes one there is no row, and the defaults hold."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    short_bucket = models.PositiveIntegerField(default=1, help_text="Seconds, for a rule that names none.")
    long_bucket = models.PositiveIntegerField(default=900)
    pass_through = models.BooleanField(default=False)
    round = models.PositiveIntegerField(default=0, help_text="Rises with each pass-through, which ends all counts.")
    suspension_threshold = models.PositiveIntegerField(null=True, help_text="A user's messages in a second.")
    default_rules = models.JSONField(default=delivered_rules, help_text="The rules that a new member gets, by name.")

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_throttling_settings")]

    @classmethod
    def current(cls) -> Self:
        return cls.objects.first() or cls()

    @property
    def rules_for_new_members(self) -> dict[str, Rule]:
        return {name: Rule(**values) for name, values in self.default_rules.items()}

    def bucket_of(self, rule: str) -> int:
        return self.short_bucket if rule == "short" else self.long_bucket


class MemberRule(models.Model):
    """A `rule.Rule` of one member."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="throttling_rules")
    name = models.CharField(max_length=5, choices=[(name, name) for name in RULE_NAMES])
    window = models.PositiveIntegerField()
    bucket = models.PositiveIntegerField()
    l1 = models.PositiveIntegerField()
    l2 = models.PositiveIntegerField()
    tolerance = models.PositiveIntegerField()
    cooldown = models.PositiveIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["member", "name"], name="one_rule_of_each_length")]


class StatusChange(models.Model):
    """One for each time that either of a member's rules changed its status."""

    key = models.UUIDField(unique=True, help_text="Given by the gate, so that a retry stores nothing twice.")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    at = models.DateTimeField(db_index=True)
    status = models.CharField(max_length=14)
    event = models.CharField(
        max_length=14, blank=True, help_text="As the report has it. Blank if a `Start` or the row before says it."
    )
    short_status = models.CharField(max_length=14)
    long_status = models.CharField(max_length=14)

    class Meta:
        indexes = [models.Index(fields=["member", "id"], name="status_change_by_member")]


class Start(models.Model):
    """The throttler began with every member's counts at zero."""

    at = models.DateTimeField(db_index=True)


class StoredReport(models.Model):
    """A report on its way from a worker to the request that waits for it."""

    key = models.UUIDField(primary_key=True)
    at = models.DateTimeField()
    name = models.CharField(max_length=64)
    content = models.BinaryField()


class UserAction(models.Model):
    """What a restriction of its member does to a user's orders (DFS230 5.2). With no row, nothing."""

    class Value(models.TextChoices):
        NONE = "NONE_USER_ORDERS", "Nothing"
        USER = "HIBE_USER_ORDERS", "Hibernate my orders"
        GROUPS = "HIBE_BG_ORDERS", "Hibernate the orders of my balancing groups"

    user = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="+")
    value = models.CharField(max_length=16, choices=Value)


class MemberAction(models.Model):
    """What a restriction does to all of a member's orders (DFS230 5.1). With no row, nothing."""

    class Value(models.TextChoices):
        NONE = "NONE_MBR_ORDERS", "Leave it to each user's action"
        MEMBER = "HIBE_MBR_ORDERS", "Hibernate all the member's orders"

    member = models.OneToOneField(Member, models.PROTECT, primary_key=True, related_name="+")
    value = models.CharField(max_length=16, choices=Value)
