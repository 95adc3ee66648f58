from django.db import models

from members.models import Member, User


class Report(models.Model):
    """One version of one kind's report for one day. Its content never changes."""

    kind = models.CharField(max_length=32)
    day = models.DateField(db_index=True, help_text="In the exchange's time zone.")
    version = models.PositiveSmallIntegerField()
    made_at = models.DateTimeField(help_text="When its snapshot was taken.")
    columns = models.JSONField(help_text="Kept here, so that the file stays the same when its kind gains a column.")
    digest = models.CharField(max_length=64, help_text="Of its columns and rows.")
    awaits_mail = models.BooleanField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "day", "version"], name="one_report_a_version")]
        indexes = [models.Index(fields=["id"], condition=models.Q(awaits_mail=True), name="report_to_mail")]


class Part(models.Model):
    """One member's rows of a report."""

    pk = models.CompositePrimaryKey("report_id", "member_id")
    report = models.ForeignKey(Report, models.CASCADE, related_name="parts", db_index=False)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    count = models.PositiveIntegerField()
    rows = models.BinaryField(help_text="As `packing.py` writes them.")


class Subscription(models.Model):
    pk = models.CompositePrimaryKey("kind", "user_id")
    kind = models.CharField(max_length=32)
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
