from datetime import time
from typing import Any

from django.db import models

from base.clock import EPOCH
from markets.models import DeliveryArea, Product
from members.models import BalancingGroup, Member, Revised
from risk.limits import Limit

MAX_LIMITS = 50
"""Of one member, whatever their currency and kind (DFS170 3.2.3)."""


class RiskSet(Revised):
    name = models.CharField(max_length=100, unique=True)
    parameters = models.JSONField(help_text="The twelve of `cash_value.Parameters` by name, in hundredths.")
    is_predefined = models.BooleanField(default=False, help_text="Applies wherever no other is assigned.")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["is_predefined"], condition=models.Q(is_predefined=True), name="one_predefined_risk_set"
            )
        ]


class RiskAssignment(models.Model):
    """A risk set for a product in one delivery area, or, with no area, for the rest of the product."""

    product = models.ForeignKey(Product, models.PROTECT, related_name="+")
    area = models.ForeignKey(DeliveryArea, models.PROTECT, null=True, related_name="+")
    risk_set = models.ForeignKey(RiskSet, models.PROTECT, related_name="assignments")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["product", "area"], name="one_risk_set_an_area"),
            models.UniqueConstraint(fields=["product"], condition=models.Q(area=None), name="one_risk_set_a_product"),
        ]


class CashLimit(Revised):
    """A limit as it was entered, and beside that what is in force: a deferred change waits for a reset."""

    class Kind(models.TextChoices):
        INTERNAL = "internal"
        EXTERNAL = "external"

    class Activation(models.TextChoices):
        IMMEDIATE = "IMDT"
        DEFERRED = "DLYD"

    member = models.ForeignKey(Member, models.PROTECT, related_name="cash_limits")
    currency = models.CharField(max_length=3)
    kind = models.CharField(max_length=8, choices=Kind)
    external_id = models.CharField(max_length=64, blank=True, help_text="The clearing house's name for its limit.")
    amount = models.BigIntegerField(help_text="Millionths.")
    valid_from = models.DateField()
    valid_to = models.DateField(null=True)
    activation = models.CharField(max_length=4, choices=Activation)
    amount_in_force = models.BigIntegerField(null=True, help_text="Null while a new limit waits.")
    valid_from_in_force = models.DateField(null=True)
    valid_to_in_force = models.DateField(null=True)
    is_archived = models.BooleanField(default=False, help_text="It had expired at a reset.")

    class Meta:
        indexes = [models.Index(fields=["member"], condition=models.Q(is_archived=False), name="live_cash_limit")]

    @property
    def as_entered(self) -> Limit:
        return Limit(self.kind, self.amount, self.valid_from, self.valid_to, self.id)

    @property
    def in_force(self) -> Limit | None:
        if self.amount_in_force is None or self.valid_from_in_force is None:
            return None
        return Limit(self.kind, self.amount_in_force, self.valid_from_in_force, self.valid_to_in_force, self.id)

    @property
    def is_waiting(self) -> bool:
        return self.in_force != self.as_entered


class Account(models.Model):
    """A `limits.Balance`, in millionths."""

    pk = models.CompositePrimaryKey("member_id", "currency")
    member = models.ForeignKey(Member, models.PROTECT, related_name="accounts", db_index=False)
    currency = models.CharField(max_length=3)
    initial = models.BigIntegerField()
    orders = models.BigIntegerField()
    trades = models.BigIntegerField()
    gross_orders = models.BigIntegerField()
    gross_trades = models.BigIntegerField()
    chosen_on = models.DateField(null=True)
    warned_at = models.DateTimeField(null=True)
    is_breached = models.BooleanField()
    changed_seq = models.BigIntegerField(db_index=True)


class LimitReset(models.Model):
    at = models.DateTimeField()
    day = models.DateField(help_text="In the exchange's time zone.")
    after_seq = models.BigIntegerField(help_text="Trades up to this event no longer count.")
    actor = models.CharField(max_length=32)


class Revaluation(models.Model):
    """The last change of parameters between two resets. It gave new values to the trades from the first until then."""

    after_seq = models.BigIntegerField(primary_key=True, help_text="That of the reset before it.")
    until_seq = models.BigIntegerField(help_text="The last event before it.")
    parameters = models.JSONField(help_text="A `valuation.Valuation`, with each set's parameters by name.")


class AuctionUse(models.Model):
    """An auction copies here what it uses of this app, which may not read the auctions' own tables."""

    name = models.CharField(primary_key=True, max_length=32)
    risk_set = models.ForeignKey(
        RiskSet, models.PROTECT, null=True, related_name="auction_uses", help_text="Null for the pre-defined set."
    )
    currencies = models.JSONField(default=list, help_text="Its own and its live sessions'. None with no cash check.")


class CountedSession(models.Model):
    """An auction session counts by its bids until it is published, and then by its executions until the reset."""

    id = models.BigIntegerField(primary_key=True, help_text="The session's own.")
    auction = models.CharField(max_length=32)
    title = models.CharField(max_length=100)
    currency = models.CharField(max_length=3)
    parameters = models.JSONField(help_text="Those by which its rows were valued.")
    published_seq = models.BigIntegerField(null=True)


class BidReservation(models.Model):
    """A bid that may yet trade holds this much of its member's cash, in millionths."""

    id = models.BigIntegerField(primary_key=True, help_text="The bid's own.")
    # PostgreSQL would check each reference row by row, while a large file holds the turn.
    session = models.ForeignKey(CountedSession, models.CASCADE, related_name="+", db_index=False, db_constraint=False)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False, db_constraint=False)
    kind = models.CharField(max_length=6)
    portfolio = models.CharField(max_length=32)
    level = models.CharField(max_length=40)
    value = models.BigIntegerField()
    gross = models.BigIntegerField()

    class Meta:
        indexes = [models.Index(fields=["session", "member"], name="reservation_by_session")]


class ExecutionCharge(models.Model):
    """A member's executions in one published session are charged this much, in millionths."""

    pk = models.CompositePrimaryKey("session_id", "member_id")
    session = models.ForeignKey(CountedSession, models.CASCADE, related_name="+", db_index=False)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    value = models.BigIntegerField()
    gross = models.BigIntegerField()
    lines = models.BinaryField(help_text="As `auction_cash/lines.py` writes them.")


class LimitBatch(models.Model):
    """A part of a large change of cash limits that has been accepted, and waits for its turn."""

    actor = models.CharField(max_length=32)
    work = models.TextField(help_text="JSON: a `backlog.Changes` or a `backlog.AfterReset`.")


class RiskSettings(Revised):
    """The exchange's one row. Until it is saved, the defaults hold."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    reset_time = models.TimeField(default=time(0))
    weekdays = models.CharField(max_length=7, default="0123456", help_text="A digit for each, from Monday as 0.")
    calendar_changed_at = models.DateTimeField(default=EPOCH, help_text="No reset before this counts as missed.")
    max_internal_limits = models.PositiveSmallIntegerField(default=20)

    @classmethod
    def current(cls) -> "RiskSettings":
        return cls.objects.first() or cls()


class Holiday(models.Model):
    """A day with no limit reset."""

    date = models.DateField(unique=True)
    name = models.CharField(max_length=100)


class CashWarning(models.Model):
    member = models.OneToOneField(Member, models.PROTECT, primary_key=True, related_name="+")
    percent = models.PositiveSmallIntegerField(help_text="Of the initial limit, in each currency.")


class VolumeLimit(Revised):
    """A row is for a product or a commodity, and for one member or else each. In millionths; null is no limit."""

    product = models.ForeignKey(Product, models.PROTECT, null=True, related_name="+")
    commodity = models.CharField(max_length=5, blank=True, default="", help_text="Blank if it names a product.")
    member = models.ForeignKey(Member, models.PROTECT, null=True, related_name="+")
    max_quantity = models.BigIntegerField(null=True, help_text="Of one order, in MW.")
    max_amount = models.BigIntegerField(null=True, help_text="Of one order, in the product's currency.")
    max_position = models.BigIntegerField(null=True, help_text="The commodity limit, in MWh.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["product", "member"], name="one_volume_limit_a_member"),
            models.UniqueConstraint(
                fields=["product"], condition=models.Q(member=None), name="one_volume_limit_a_product"
            ),
            models.UniqueConstraint(
                fields=["commodity", "member"], condition=models.Q(product=None), name="one_commodity_limit_a_member"
            ),
            models.UniqueConstraint(
                fields=["commodity"], condition=models.Q(product=None, member=None), name="one_limit_a_commodity"
            ),
        ]

    @property
    def scope_name(self) -> str:
        return self.product.name if self.product else self.commodity


# Every trade writes a position, so its references carry no index or constraint. What they point to is never deleted.
_UNCHECKED: dict[str, Any] = {"related_name": "+", "db_index": False, "db_constraint": False}


class Position(models.Model):
    """A row holds a `holdings.Holding`. Its totals are millionths written as text, as they need not fit 64 bits."""

    pk = models.CompositePrimaryKey(
        "end", "member_id", "group_id", "area_id", "product", "minutes", "commodity", "currency"
    )
    member = models.ForeignKey(Member, models.PROTECT, **_UNCHECKED)
    group = models.ForeignKey(BalancingGroup, models.PROTECT, **_UNCHECKED)
    area = models.ForeignKey(DeliveryArea, models.PROTECT, **_UNCHECKED)
    commodity = models.CharField(max_length=5)
    currency = models.CharField(max_length=3)
    product = models.BigIntegerField(help_text="A product's id, or 0 for the auctions.")
    end = models.DateTimeField()
    minutes = models.IntegerField()
    bought = models.CharField(max_length=40)
    sold = models.CharField(max_length=40)
    paid = models.CharField(max_length=40)
    received = models.CharField(max_length=40)
    changed_seq = models.BigIntegerField(db_index=True)

    class Meta:
        indexes = [
            models.Index(fields=["member", "end"], name="position_by_member"),
            models.Index(fields=["minutes", "end"], name="position_by_length"),
        ]
