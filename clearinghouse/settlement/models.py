from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from members.models import Revised
from trading.models import Trade

MAX_DELAY_MINUTES = 1_440


class State(models.TextChoices):
    """A revision goes through these states in this order, and may skip some."""

    INIT = "INIT", "Not sent"
    SNDG = "SNDG", "Being sent"
    SENT = "SENT", "Sent"
    ACKN = "ACKN", "Acknowledged"


class Settlement(models.Model):
    """A row holds the state of one revision of a trade. A revision with no row is in INIT, so trading writes none."""

    pk = models.CompositePrimaryKey("trade_id", "revision")
    trade = models.ForeignKey(Trade, models.DO_NOTHING, related_name="+", db_index=False, db_constraint=False)
    revision = models.IntegerField()
    state = models.CharField(max_length=4)
    at = models.DateTimeField()


class Settings(Revised):
    """The one row is made when an operator first changes a setting."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    enabled = models.BooleanField(default=False)
    delay_minutes = models.PositiveIntegerField(
        default=30, validators=[MinValueValidator(1), MaxValueValidator(MAX_DELAY_MINUTES)]
    )
    # Nobody is told of the revisions that were made before settlement was last switched on. These were the last ones.
    after_trade = models.BigIntegerField(default=0)
    after_seq = models.BigIntegerField(default=0)

    @classmethod
    def current(cls) -> "Settings":
        return cls.objects.first() or cls()
