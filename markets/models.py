from datetime import date

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models

from markets.gas import GasSchedule
from markets.kinds import KINDS, POWER
from markets.schedule import Schedule
from members.models import BalancingGroup, KnownToM7, NumberedInM7, Revised, User

WEEK_MINUTES = 7 * 24 * 60


class Area(Revised, KnownToM7):
    class State(models.TextChoices):
        ACTIVE = "active"
        DELETED = "deleted"

    code = models.CharField(primary_key=True, max_length=32)
    name = models.CharField(max_length=100)
    state = models.CharField(max_length=10, choices=State, default=State.ACTIVE)
    eic = models.CharField(max_length=16, null=True, blank=True)  # noqa: DJ001

    class Meta:
        abstract = True


class MarketArea(Area):
    """Delivery areas that share their order books."""


class DeliveryArea(Area):
    market_area = models.ForeignKey(MarketArea, models.PROTECT, related_name="delivery_areas")
    balancing_groups = models.ManyToManyField(BalancingGroup, related_name="areas")
    users = models.ManyToManyField(User, related_name="areas", help_text="A user with none has all of its groups'.")
    min_price = models.BigIntegerField(null=True, help_text="In millionths. It narrows each product's range.")
    max_price = models.BigIntegerField(null=True)


class Interconnector(Revised):
    """An interconnector joins two market areas, and carries power both ways."""

    class State(models.TextChoices):
        ACTIVE = "active"
        DISABLED = "disabled"
        DELETED = "deleted"

    code = models.CharField(primary_key=True, max_length=32)
    state = models.CharField(max_length=10, choices=State, default=State.ACTIVE)
    from_area = models.ForeignKey(MarketArea, models.PROTECT, related_name="+")
    to_area = models.ForeignKey(MarketArea, models.PROTECT, related_name="+")
    closes_minutes_before = models.PositiveIntegerField(validators=[MaxValueValidator(WEEK_MINUTES)])


class BorderHalt(models.Model):
    """This row exists while operators have disabled all interconnectors at once."""

    at = models.DateTimeField()
    actor = models.CharField(max_length=32)


class Capacity(models.Model):
    """A row holds a `Usage`, in millionths of MW. A quarter hour with no row has no capacity and no flow."""

    pk = models.CompositePrimaryKey("start", "interconnector_id")
    start = models.DateTimeField()
    interconnector = models.ForeignKey(
        Interconnector, models.PROTECT, related_name="+", db_index=False, db_constraint=False
    )
    forward = models.BigIntegerField()
    backward = models.BigIntegerField()
    flow = models.BigIntegerField()
    changed_seq = models.BigIntegerField(db_index=True)


class CapacityChange(models.Model):
    """A row records that one direction's limit was set for a span of quarter hours."""

    id = models.BigAutoField(primary_key=True)
    seq = models.BigIntegerField(help_text="The limit held for the trades from this event on.")
    at = models.DateTimeField()
    actor = models.CharField(max_length=32)
    interconnector = models.ForeignKey(Interconnector, models.PROTECT, related_name="+")
    is_forward = models.BooleanField()
    start = models.DateTimeField()
    end = models.DateTimeField(db_index=True)
    capacity = models.BigIntegerField()


class ProductFields(models.Model):
    """The columns of a product that a `ListedProduct` has too. Prices, quantities and cash are in millionths."""

    class State(models.TextChoices):
        ACTIVE = "active"
        INACTIVE = "inactive"
        DELETED = "deleted"

    state = models.CharField(max_length=10, choices=State, default=State.ACTIVE)
    name = models.CharField(max_length=32, unique=True)
    kind = models.CharField(max_length=20, choices=list(KINDS.items()), default=POWER)
    currency = models.CharField(max_length=3, validators=[RegexValidator("^[A-Z]{3}$", "use three capitals")])
    tick = models.BigIntegerField()
    lot = models.BigIntegerField()
    min_price = models.BigIntegerField()
    max_price = models.BigIntegerField()
    min_quantity = models.BigIntegerField()
    max_quantity = models.BigIntegerField()
    cash_limit_enabled = models.BooleanField(default=True)
    cross_border = models.BooleanField(default=False)

    allows_iceberg = models.BooleanField(default=True)
    allows_stop = models.BooleanField(default=True)
    allows_block = models.BooleanField(default=True)
    allows_indicative = models.BooleanField(default=False)
    hit_and_lift = models.BooleanField(default=False)
    allows_linked = models.BooleanField(default=True)
    allows_quotes = models.BooleanField(default=False)
    allows_otc = models.BooleanField(default=True)
    allows_opt = models.BooleanField(default=True)
    allows_pnc = models.BooleanField(default=True)
    allows_balance = models.BooleanField(default=False)
    phases = models.CharField(max_length=2000, default="", blank=True)
    resume_auction_minutes = models.PositiveIntegerField(default=0, validators=[MaxValueValidator(24 * 60)])
    volatility_corridor = models.BigIntegerField(null=True)
    interruption_seconds = models.PositiveIntegerField(
        default=120, validators=[MinValueValidator(1), MaxValueValidator(60 * 60)]
    )
    otc_only = models.BooleanField(default=False)
    all_or_none = models.BooleanField(default=False)
    needs_clearing_account = models.BooleanField(default=False)
    max_peak_price_delta = models.BigIntegerField(null=True)
    recall_minutes = models.PositiveIntegerField(default=5, validators=[MaxValueValidator(WEEK_MINUTES)])
    recall_ends_minutes_before = models.PositiveIntegerField(default=0, validators=[MaxValueValidator(WEEK_MINUTES)])
    min_recall_amount = models.BigIntegerField(null=True)
    settlement_minutes = models.PositiveIntegerField(
        default=30, validators=[MinValueValidator(1), MaxValueValidator(WEEK_MINUTES)]
    )
    settlement_ends_minutes_before = models.PositiveIntegerField(
        default=0, validators=[MaxValueValidator(WEEK_MINUTES)]
    )

    class Meta:
        abstract = True


class Product(Revised, ProductFields, KnownToM7):
    areas = models.ManyToManyField(DeliveryArea, related_name="products")
    balancing_groups = models.ManyToManyField(BalancingGroup, related_name="products")
    users = models.ManyToManyField(User, related_name="products", help_text="A user with none has all of its groups'.")

    time_zone = models.CharField(max_length=64)
    period_minutes = models.PositiveIntegerField()
    opens_days_before = models.PositiveIntegerField(validators=[MaxValueValidator(31)])
    opens_time = models.TimeField()
    closes_minutes_before = models.PositiveIntegerField(validators=[MaxValueValidator(WEEK_MINUTES)])
    next_day = models.DateField(default=date(1971, 1, 1), help_text="The first delivery day that has no contracts yet.")

    @property
    def longest_minutes(self) -> int:
        """The length of the longest contract that the schedule makes. A clock change may add an hour."""
        return self.period_minutes + (60 if self.period_minutes > 60 else 0)

    @property
    def schedule(self) -> Schedule | GasSchedule:
        if self.kind != POWER:
            return GasSchedule(kind=self.kind, time_zone=self.time_zone, opens_days_before=self.opens_days_before)
        return Schedule(
            time_zone=self.time_zone,
            period_minutes=self.period_minutes,
            opens_days_before=self.opens_days_before,
            opens_time=self.opens_time,
            closes_minutes_before=self.closes_minutes_before,
        )


class Contract(Revised):
    class State(models.TextChoices):
        PENDING = "pending"
        OPEN = "open"
        CLOSED = "closed"

    product = models.ForeignKey(Product, models.PROTECT, related_name="contracts")
    name = models.CharField(max_length=64)
    delivery_start = models.DateTimeField(db_index=True)
    delivery_end = models.DateTimeField()
    opens_at = models.DateTimeField()
    closes_at = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State, db_index=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["product", "delivery_start", "delivery_end"], name="one_contract_a_period")
        ]

    @property
    def minutes(self) -> int:
        """The real length of the delivery."""
        return int((self.delivery_end - self.delivery_start).total_seconds()) // 60


class ContractPhase(models.Model):
    """A row holds a contract's phase in one market area, until the close. With none, trading is continuous."""

    pk = models.CompositePrimaryKey("contract_id", "market_area_id")
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="+", db_index=False)
    market_area = models.ForeignKey(MarketArea, models.PROTECT, related_name="+", db_index=False)
    phase = models.CharField(max_length=4)
    cause = models.CharField(max_length=10)
    started_at = models.DateTimeField()
    ends_at = models.DateTimeField(null=True, db_index=True, help_text="If null, the phase lasts until the close.")
    next_phase = models.CharField(max_length=4)
    position = models.DateTimeField(help_text="The book has followed its schedule up to this instant.")
    revision = models.PositiveIntegerField()
    interrupted = models.CharField(
        max_length=4, default="", help_text="This phase of an operator's goes on afterwards."
    )
    interrupted_until = models.DateTimeField(null=True, help_text="If null, that phase lasts until the close.")
    changed_seq = models.BigIntegerField(db_index=True)


class ClearingRecord(Revised):
    class State(models.TextChoices):
        ACTIVE = "active"
        INACTIVE = "inactive"
        DELETED = "deleted"

    state = models.CharField(max_length=10, choices=State, default=State.ACTIVE)

    class Meta:
        abstract = True


class ClearingHouse(ClearingRecord):
    code = models.CharField(primary_key=True, max_length=5)
    name = models.CharField(max_length=32)


class ClearingAccount(ClearingRecord, NumberedInM7):
    """The orders of an account's balancing groups may name it, in its delivery areas."""

    code = models.CharField(primary_key=True, max_length=32)
    name = models.CharField(max_length=64)
    clearing_house = models.ForeignKey(ClearingHouse, models.PROTECT, related_name="accounts")
    balancing_groups = models.ManyToManyField(BalancingGroup, related_name="clearing_accounts")
    areas = models.ManyToManyField(DeliveryArea, related_name="clearing_accounts")
    is_default = models.BooleanField(default=False)


class Halt(models.Model):
    """A halt stops a contract in an area. With no contract it stops the area, and with neither the whole market."""

    area = models.ForeignKey(DeliveryArea, models.PROTECT, null=True, related_name="+")
    contract = models.ForeignKey(Contract, models.PROTECT, null=True, related_name="+")
    at = models.DateTimeField()
    actor = models.CharField(max_length=32)

    @property
    def scope(self) -> str:
        return "contract" if self.contract_id else "area" if self.area_id else "market"


class PendingSweep(models.Model):
    """This row exists while a halt has left more orders to hibernate than one turn could take."""

    at = models.DateTimeField()


class PendingSwitch(models.Model):
    """A halt or a resumption that waits for its instant. Its target is looked up again then."""

    action = models.CharField(max_length=6)
    scope = models.CharField(max_length=8)
    market_area = models.ForeignKey(MarketArea, models.PROTECT, null=True, related_name="+")
    area = models.ForeignKey(DeliveryArea, models.PROTECT, null=True, related_name="+")
    contract = models.ForeignKey(Contract, models.PROTECT, null=True, related_name="+")
    name = models.CharField(max_length=200, help_text="Of the target, for a sentence.")
    at = models.DateTimeField()
    actor = models.CharField(max_length=32)


class TradingCalendar(models.Model):
    """This row exists while the trading calendar is enabled."""

    enabled_at = models.DateTimeField()


class TradingHoliday(models.Model):
    """A day on which a market area does not trade."""

    market_area = models.ForeignKey(MarketArea, models.PROTECT, related_name="+")
    date = models.DateField()
    name = models.CharField(max_length=100)
    is_in_force = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["date", "market_area"], name="one_holiday_a_day_and_area")]
