from datetime import datetime

from django.db import models

from auctions.models import Auction
from clearinghouse.statements.tariff import AUCTION, PRODUCT, Edge, Rate, Source
from markets.models import Product
from members.models import Member, Revised, State


class Fee(Revised):
    """A fee is charged for each MWh of a product or an auction, or else for each month in a currency."""

    product = models.ForeignKey(Product, models.PROTECT, null=True, related_name="+")
    # Only an auction that has never had an order can be deleted, so nothing has been charged for it.
    auction = models.ForeignKey(Auction, models.CASCADE, null=True, related_name="+")
    currency = models.CharField(max_length=3, blank=True, help_text="Only a monthly fee has its own.")
    member = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+", help_text="Null for all members.")
    amount = models.BigIntegerField(help_text="In millionths.")
    # These columns hold two `Edge`s.
    starts_at = models.DateTimeField()
    starts_after_seq = models.BigIntegerField(default=0)
    starts_after_sessions = models.JSONField(default=list)
    ends_at = models.DateTimeField(null=True)
    ends_after_seq = models.BigIntegerField(default=0)
    ends_after_sessions = models.JSONField(default=list)

    @property
    def start(self) -> Edge:
        return Edge(self.starts_at, self.starts_after_seq, self.starts_after_sessions)

    @start.setter
    def start(self, edge: Edge) -> None:
        self.starts_at, self.starts_after_seq, self.starts_after_sessions = edge

    @property
    def end(self) -> Edge | None:
        return Edge(self.ends_at, self.ends_after_seq, self.ends_after_sessions) if self.ends_at else None

    @end.setter
    def end(self, edge: Edge | None) -> None:
        self.ends_at, self.ends_after_seq, self.ends_after_sessions = edge or (None, 0, [])

    @property
    def rate(self) -> Rate:
        source = Source(PRODUCT, self.product_id) if self.product_id else Source(AUCTION, self.auction_id or 0)
        return Rate(self.id, self.currency or source, self.member_id, self.amount, self.start, self.end)

    def has_begun(self, now: datetime) -> bool:
        return self.starts_at <= now

    def has_ended(self, now: datetime) -> bool:
        """A fee also ends when its product or its member is deleted."""
        is_orphaned = any(named and named.state == State.DELETED for named in (self.product, self.member))
        return is_orphaned or (self.ends_at is not None and self.ends_at <= now)


class IssuedMonth(models.Model):
    """A month's statements are issued by storing this row, after all of them have been stored."""

    month = models.CharField(primary_key=True, max_length=7, help_text="Such as 2027-01.")
    starts_at = models.DateTimeField()
    ends_at = models.DateTimeField()
    issued_at = models.DateTimeField()
    totals = models.TextField(help_text="A JSON list of `schemas.StatementTotal`.")
    untold = models.JSONField(help_text="The members that have yet to get their notice.")


class StoredStatement(models.Model):
    """A row counts, and never changes, once its month is issued."""

    month = models.CharField(max_length=7)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    currency = models.CharField(max_length=3)
    digest = models.CharField(max_length=64, help_text="Of all the statements of the draft that this row is from.")
    content = models.TextField(help_text="A JSON `schemas.Statement`, without its lines.")
    lines = models.TextField(help_text="A JSON list of `schemas.StatementLine`.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["month", "member", "currency"], name="one_statement_a_month")]
