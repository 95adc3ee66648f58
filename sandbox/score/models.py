from django.db import models


class RefusalCount(models.Model):
    """A row says how many of a member's order messages were refused for one reason in one quarter hour."""

    pk = models.CompositePrimaryKey("member", "start", "code", "key")
    member = models.CharField(max_length=32)
    start = models.DateTimeField(db_index=True)
    code = models.IntegerField()
    key = models.CharField(max_length=80)
    count = models.BigIntegerField()
