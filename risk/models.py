from datetime import time

from django.db import models

from base.clock import EPOCH
from markets.models import DeliveryArea, Product
from members.models import Member, Revised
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
    """For one member or, with none, for each. In millionths; null is no limit."""

    product = models.ForeignKey(Product, models.PROTECT, related_name="+")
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
        ]
