from django.db import models

from markets.models import Contract, MarketArea
from members.models import User


class Grant(models.Model):
    """A market data account may read a subject, or all of a commodity's."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    subject = models.CharField(max_length=64)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "subject"], name="one_grant_a_subject")]


class Consumer(models.Model):
    """An open connection, as its server last reported it. Its instants are real time."""

    id = models.CharField(primary_key=True, max_length=16)
    server = models.CharField(max_length=16)
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    way = models.CharField(max_length=8, help_text="How it got in: key, login or viewer.")
    client = models.CharField(max_length=64)
    format = models.CharField(max_length=5)
    opened_at = models.DateTimeField()
    reported_at = models.DateTimeField()
    subjects = models.JSONField(help_text="For each, the messages that it has still to be sent.")
    lag = models.BigIntegerField(help_text="The sum of those.")
    sent = models.BigIntegerField()


class SettlementPrice(models.Model):
    class Method(models.TextChoices):
        WINDOW = "window", "Trades in the window"
        ALL_TRADES = "all_trades", "All trades"
        MIDPOINT = "midpoint", "Midpoint at the close"
        OPERATOR = "operator", "Set by an operator"

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+", db_index=False)
    market_area = models.ForeignKey(MarketArea, models.PROTECT, related_name="+")
    price = models.BigIntegerField(help_text="In millionths.")
    method = models.CharField(max_length=10, choices=Method)
    window_start = models.DateTimeField()
    window_end = models.DateTimeField()
    revision = models.IntegerField(default=0)
    published_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["contract", "market_area"], name="one_settlement_a_book")]
