from django.db import models


class Notice(models.Model):
    seq = models.BigIntegerField(primary_key=True, help_text="The number of the event that delivered it.")
    audience = models.CharField(max_length=80)
    kind_id = models.IntegerField()
    key = models.CharField(max_length=64)
    severity = models.CharField(max_length=8)
    member = models.CharField(max_length=32, blank=True, help_text="The member that it is about, if any.")
    market_area = models.CharField(max_length=32, blank=True)
    product = models.CharField(max_length=32, blank=True, help_text="If set, traders need this product to see it.")
    groups = models.TextField(blank=True, help_text="If set, traders need one of these. Codes, with spaces between.")
    text = models.TextField()
    at = models.DateTimeField()
    variables = models.JSONField(null=True, help_text="Some values of its text, by name.")

    class Meta:
        indexes = [models.Index(fields=["audience", "seq"], name="notice_by_audience")]
