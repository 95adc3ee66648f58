from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from typing import cast
from zoneinfo import ZoneInfo

from django.db import models

from auctions.bids import PriceRule, Terms
from auctions.models.setup import Auction, Priced


class Session(Priced):
    class State(models.TextChoices):
        PENDING = "pending"
        OPEN = "open"
        CLOSED = "closed"
        CLEARED = "cleared"
        PUBLISHED = "published"
        CANCELLED = "cancelled"

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="sessions")
    state = models.CharField(max_length=10, choices=State, db_index=True)
    auction_at = models.DateTimeField(help_text="The scheduled close, which names the session.")
    opens_at = models.DateTimeField()
    closes_at = models.DateTimeField()
    delivery_start = models.DateTimeField()
    delivery_end = models.DateTimeField()
    minutes = models.JSONField(help_text="The real length of each period.")
    bids_version = models.PositiveIntegerField(
        default=0, help_text="Rises with each change of its bids, and each close."
    )
    left_out = models.JSONField(default=list, help_text="The members that had bids and were suspended at gate closure.")
    suspended_groups = models.JSONField(default=list, help_text="The groups that had bids left out for a suspension.")
    short_of_cash = models.JSONField(default=list, help_text="The members that had bids left out for lack of cash.")
    published_seq = models.BigIntegerField(
        null=True, db_index=True, help_text="The event that published it. Null if no cash limit can count it."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["auction", "auction_at"], condition=~models.Q(state="cancelled"), name="one_session_an_instant"
            )
        ]

    @property
    def terms(self) -> Terms:
        rule = cast(PriceRule, self.price_rule)
        return Terms(self.min_price, self.max_price, self.price_tick, self.volume_tick, rule, tuple(self.minutes))

    @property
    def periods(self) -> list[tuple[datetime, datetime]]:
        return list(pairwise(self.delivery_start + timedelta(minutes=n) for n in accumulate(self.minutes, initial=0)))

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    @property
    def local_time(self) -> datetime:
        return self.auction_at.astimezone(self.zone)

    @property
    def title(self) -> str:
        return f"{self.auction.name} {self.local_time:%Y-%m-%d %H:%M %Z}"
