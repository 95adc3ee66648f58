from django.db import models

from members.models import Member
from throttling.throttle import RULE_NAMES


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
    short_status = models.CharField(max_length=14)
    long_status = models.CharField(max_length=14)
