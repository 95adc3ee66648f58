from django.db import models

from markets.models import DeliveryArea


class Revision(models.Model):
    """A row is one revision of an area's schedule for a delivery day, as it was given out. It never changes."""

    day = models.DateField()
    area = models.ForeignKey(DeliveryArea, models.PROTECT, related_name="+", db_index=False)
    commodity = models.CharField(max_length=5)
    number = models.PositiveIntegerField(help_text="Its revisionNumber, which counts from 1 within its document.")
    document = models.CharField(max_length=35, help_text="Its mRID.")
    epoch = models.CharField(max_length=32, help_text="The journal's epoch when it was made.")
    created_at = models.DateTimeField()
    superseded_at = models.DateTimeField(null=True, db_index=True)
    digest = models.CharField(max_length=64, help_text="SHA-256 of its figures, which tells whether they have changed.")
    content = models.BinaryField(help_text="A `schemas.Nomination` as JSON, compressed with zlib.")
    file = models.BinaryField(help_text="The XML, compressed with zlib.")

    class Meta:
        indexes = [models.Index(fields=["day", "area", "commodity", "id"], name="nomination_by_day")]
