"""What operators set up. Prices and volumes are in millionths."""

import secrets
from datetime import date

from django.db import models

from auctions.schedule import Schedule
from markets.models import DeliveryArea
from members.models import BalancingGroup, Member, Revised, User
from risk.models import RiskSet


class Priced(models.Model):
    """The terms that a session takes from its auction when it is made."""

    class PriceRule(models.TextChoices):
        MARGINAL = "marginal"
        LOWEST_COST = "lowest_cost"

    currency = models.CharField(max_length=3)
    time_zone = models.CharField(max_length=64)
    period_minutes = models.PositiveIntegerField()
    min_price = models.BigIntegerField()
    max_price = models.BigIntegerField()
    price_tick = models.BigIntegerField()
    volume_tick = models.BigIntegerField()
    price_rule = models.CharField(max_length=12, choices=PriceRule, default=PriceRule.MARGINAL)

    class Meta:
        abstract = True


class Auction(Priced, Revised):
    name = models.CharField(max_length=32, unique=True)
    is_active = models.BooleanField(default=True, help_text="Whether its schedule makes sessions.")
    period_count = models.PositiveIntegerField()
    weekdays = models.CharField(max_length=7, help_text="When a session closes: a digit for each, from Monday as 0.")
    closes_time = models.TimeField()
    opens_days_before = models.PositiveIntegerField()
    delivery_days_after = models.PositiveIntegerField()
    delivery_time = models.TimeField()
    is_throttled = models.BooleanField(default=True)
    clears_itself = models.BooleanField(default=True)
    publishes_itself = models.BooleanField(default=False)
    is_coupled = models.BooleanField(default=False, help_text="Whether its levels trade over the interconnectors.")
    time_limit_seconds = models.PositiveIntegerField(default=60)
    commodity = models.CharField(max_length=5, default="power", choices=[("power", "power"), ("gas", "gas")])
    cash_check = models.BooleanField(default=True, help_text="Whether its bids and executions count against cash.")
    risk_set = models.ForeignKey(
        RiskSet, models.PROTECT, null=True, blank=True, related_name="+", help_text="Null for the pre-defined set."
    )
    next_day = models.DateField(default=date(1971, 1, 1), help_text="No session is made for a day before this.")

    @property
    def schedule(self) -> Schedule:
        return Schedule(
            time_zone=self.time_zone,
            weekdays=frozenset(map(int, self.weekdays)),
            closes_time=self.closes_time,
            opens_days_before=self.opens_days_before,
            delivery_days_after=self.delivery_days_after,
            delivery_time=self.delivery_time,
            period_minutes=self.period_minutes,
            period_count=self.period_count,
        )

    @property
    def session_terms(self) -> object:
        """All that a session takes from its auction when it is made."""
        return self.schedule, [getattr(self, field.name) for field in Priced._meta.fields]


class BiddingLevel(Revised):
    """A level is a market of its own within an auction, unless that is coupled."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="levels")
    name = models.CharField(max_length=40)
    allows_linear = models.BooleanField(default=True)
    allows_c01 = models.BooleanField(default=True)
    allows_c02 = models.BooleanField(default=True)
    allows_c04 = models.BooleanField(default=True)
    allows_c88 = models.BooleanField(default=True)
    delivery_area = models.ForeignKey(DeliveryArea, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["auction", "name"], name="one_level_a_name")]

    @property
    def order_types(self) -> list[str]:
        """A level that takes no classic blocks takes no blocks at all."""
        blocks = {"C01": True, "C02": self.allows_c02, "C04": self.allows_c04, "C88": self.allows_c88}
        return ["linear"] * self.allows_linear + [code for code, is_on in blocks.items() if is_on and self.allows_c01]


def new_portfolio_key() -> int:
    return 1 + secrets.randbits(62)


class Portfolio(Revised):
    name = models.CharField(primary_key=True, max_length=32)
    key = models.BigIntegerField(default=new_portfolio_key, help_text="Tells it from a deleted one of the same name.")
    member = models.ForeignKey(Member, models.PROTECT, related_name="portfolios")
    balancing_group = models.ForeignKey(BalancingGroup, models.PROTECT, null=True, blank=True, related_name="+")
    is_active = models.BooleanField(default=True)
    levels = models.ManyToManyField(BiddingLevel, related_name="portfolios", help_text="Where it may bid.")


class PortfolioRight(models.Model):
    """A user of the portfolio's member may read its orders, and with `may_write` change them."""

    portfolio = models.ForeignKey(Portfolio, models.CASCADE, related_name="rights")
    user = models.ForeignKey(User, models.PROTECT, related_name="portfolio_rights")
    may_write = models.BooleanField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["portfolio", "user"], name="one_right_a_user")]


class QuantityLimit(models.Model):
    """A portfolio's limit in one bidding level and period. It holds in each of the auction's sessions."""

    portfolio = models.ForeignKey(Portfolio, models.CASCADE, related_name="limits")
    level = models.ForeignKey(BiddingLevel, models.CASCADE, related_name="limits")
    period = models.PositiveIntegerField()
    value = models.BigIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["portfolio", "level", "period"], name="one_limit_a_period")]
