"""A session's orders as they stand, and the files that brought them. A deleted order's row is gone."""

from django.db import models

from auctions.models.sessions import Session
from auctions.models.setup import BiddingLevel, Portfolio
from members.models import Member, User


class Order(models.Model):
    id = models.BigIntegerField(primary_key=True)
    # PostgreSQL would check each reference row by row, while a large file holds the turn.
    # A plan holds only while the set-up is unchanged, and Django still protects what an order names.
    session = models.ForeignKey(Session, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    portfolio = models.ForeignKey(Portfolio, models.PROTECT, related_name="+", db_constraint=False)
    level = models.ForeignKey(BiddingLevel, models.PROTECT, related_name="+", db_constraint=False)
    version = models.PositiveIntegerField()
    user = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    size = models.PositiveIntegerField(help_text="How many numbers `content` holds.")
    content = models.TextField(help_text="Its prices and volumes, as `packing.py` writes them.")
    is_left_out = models.BooleanField(db_default=False, help_text="For a suspended group, or for lack of cash.")

    class Meta:
        abstract = True


class LinearOrder(Order):
    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "portfolio", "level"], name="one_linear_order")]


class BlockOrder(Order):
    parent = models.BigIntegerField(null=True)
    exclusive = models.BigIntegerField(null=True, help_text="The number of a C04's exclusive group.")
    loop = models.BigIntegerField(null=True, help_text="The number of a C88's loop.")

    class Meta:
        indexes = [
            models.Index(fields=["session", "portfolio"], name="block_by_portfolio"),
            models.Index(fields=["parent"], condition=models.Q(parent__isnull=False), name="block_by_parent"),
        ]


class Submission(models.Model):
    """A file that was accepted, as it was sent, with its receipt."""

    session = models.ForeignKey(Session, models.PROTECT, related_name="submissions")
    kind = models.CharField(max_length=6)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    user = models.ForeignKey(User, models.PROTECT, related_name="+")
    portfolios = models.ManyToManyField(Portfolio, related_name="+")
    at = models.DateTimeField()
    name = models.CharField(max_length=255, blank=True)
    key = models.CharField(max_length=64, blank=True, help_text="Its Idempotency-Key.")
    replaces = models.BooleanField()
    sha256 = models.CharField(max_length=64)
    content = models.BinaryField(help_text="Compressed with zlib.")
    receipt = models.JSONField(help_text="How many orders it created, changed, left unchanged and deleted.")
    changes = models.BinaryField(help_text="The whole receipt, as JSON compressed with zlib.")
    has_deleted_portfolio = models.BooleanField(default=False, help_text="Only operators may then read it.")

    class Meta:
        indexes = [models.Index(fields=["member", "key"], name="submission_by_key")]
