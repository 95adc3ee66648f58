from django.db import models


class LimitFile(models.Model):
    """A file that the clearing house sent, and its answer. A repeat gets no row."""

    class Status(models.TextChoices):
        PROCESSED = "PROCESSED"
        ERROR = "ERROR"

    file_id = models.CharField(max_length=64, blank=True, help_text="The sender's; blank if it could not be read.")
    status = models.CharField(max_length=9, choices=Status)
    http_status = models.PositiveSmallIntegerField()
    received_at = models.DateTimeField(db_index=True)
    sender = models.CharField(max_length=32)
    size = models.PositiveIntegerField()
    sha256 = models.CharField(max_length=64, db_index=True)
    records_digest = models.CharField(max_length=64, help_text="The same for any encoding or layout of the file.")
    created = models.PositiveIntegerField(default=0)
    changed = models.PositiveIntegerField(default=0)
    deleted = models.PositiveIntegerField(default=0)
    unchanged = models.PositiveIntegerField(default=0)
    skipped = models.PositiveIntegerField(default=0)
    faults = models.PositiveIntegerField(default=0)
    breaches = models.JSONField(default=list)
    remarks = models.BinaryField(help_text="`shapes.Remarks` as deflated JSON.")
    original = models.BinaryField(null=True, help_text="Deflated; null if it was too large.")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["file_id"], condition=models.Q(status="PROCESSED"), name="one_processed_file_an_id"
            )
        ]
