"""Every version of every auction order."""

from django.db import models

from auctions.models.sessions import Session
from members.models import Member


class BidVersion(models.Model):
    """One version of an order, or its deletion. A row never changes, and outlasts its order, portfolio and level."""

    class Action(models.TextChoices):
        CREATED = "created"
        CHANGED = "changed"
        DELETED = "deleted"

    # PostgreSQL would check each reference row by row, in the turn. Both are copied from an order that has them.
    session = models.ForeignKey(Session, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    kind = models.CharField(max_length=6)
    order_id = models.BigIntegerField(db_index=True)
    version = models.PositiveIntegerField(help_text="For a deletion, the version that was deleted.")
    action = models.CharField(max_length=7, choices=Action)
    at = models.DateTimeField(null=True, db_index=True, help_text="Null where release 0.1.0 left no record of it.")
    actor = models.CharField(max_length=32, blank=True)
    file = models.BigIntegerField(null=True, help_text="The id of the submitted file that made this change.")
    portfolio = models.CharField(max_length=32)
    portfolio_key = models.BigIntegerField(help_text="The portfolio's `key`, which decides who may read this row.")
    level = models.CharField(max_length=40)
    parent = models.BigIntegerField(null=True)
    exclusive = models.BigIntegerField(null=True)
    loop = models.BigIntegerField(null=True)
    size = models.PositiveIntegerField(help_text="How many numbers `content` holds.")
    content = models.TextField(blank=True, help_text="As `packing.py` writes it. Blank for a deletion.")

    class Meta:
        indexes = [
            models.Index(fields=["session", "member", "id"], name="bid_version_by_member"),
            models.Index(
                fields=["session", "loop"], condition=models.Q(loop__isnull=False), name="bid_version_by_loop"
            ),
        ]
