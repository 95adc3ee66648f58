from django.db import models

from markets.models import DeliveryArea, Product
from members.models import Member, Revised


class RiskSet(models.Model):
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
    amount = models.BigIntegerField(help_text="Millionths.")
    valid_from = models.DateField()
    valid_to = models.DateField(null=True)
    activation = models.CharField(max_length=4, choices=Activation)
    amount_in_force = models.BigIntegerField(null=True, help_text="Null while a new limit waits.")
    valid_from_in_force = models.DateField(null=True)
    valid_to_in_force = models.DateField(null=True)
    is_archived = models.BooleanField(default=False, help_text="It had expired at a reset.")

    @property
    def is_waiting(self) -> bool:
        in_force = self.amount_in_force, self.valid_from_in_force, self.valid_to_in_force
        return in_force != (self.amount, self.valid_from, self.valid_to)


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
    changed_seq = models.BigIntegerField(db_index=True)


class LimitReset(models.Model):
    at = models.DateTimeField()
    day = models.DateField(help_text="In the exchange's time zone.")
    after_seq = models.BigIntegerField(help_text="Trades up to this event no longer count.")
