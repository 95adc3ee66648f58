from typing import Self

import msgspec
from django.db import models

from members.models import Revised
from reports.surveillance.detectors.evidence import Fact, Thresholds

OPEN, CLOSED = "open", "closed"
_DEFAULT = Thresholds()


class Settings(Revised):
    """The columns are the `Thresholds`. Until an operator changes one there is no row, and the defaults hold."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    episode_minutes = models.PositiveIntegerField(default=_DEFAULT.episode_minutes)
    round_trip_seconds = models.PositiveIntegerField(default=_DEFAULT.round_trip_seconds)
    round_trip_quantity_percent = models.PositiveIntegerField(default=_DEFAULT.round_trip_quantity_percent)
    round_trip_price_percent = models.PositiveIntegerField(default=_DEFAULT.round_trip_price_percent)
    spoofing_quantity = models.BigIntegerField(default=_DEFAULT.spoofing_quantity)
    spoofing_seconds = models.PositiveIntegerField(default=_DEFAULT.spoofing_seconds)
    spoofing_ratio = models.PositiveIntegerField(default=_DEFAULT.spoofing_ratio)
    spoofing_price_move = models.BigIntegerField(default=_DEFAULT.spoofing_price_move)
    close_minutes = models.PositiveIntegerField(default=_DEFAULT.close_minutes)
    close_move_percent = models.PositiveIntegerField(default=_DEFAULT.close_move_percent)
    close_price_move = models.BigIntegerField(default=_DEFAULT.close_price_move)

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_surveillance_settings")]

    @classmethod
    def current(cls) -> Self:
        return cls.objects.first() or cls()

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds._make(getattr(self, name) for name in Thresholds._fields)


class Alert(Revised):
    """An alert is one episode of suspected abuse. It refers to no other row, so that it outlasts housekeeping."""

    kind = models.CharField(max_length=20)
    member = models.CharField(max_length=32)
    other_member = models.CharField(max_length=32, blank=True, help_text="Only a round trip has a second suspect.")
    book_key = models.CharField(max_length=80, blank=True, help_text="This is blank if the alert spans books.")
    book = models.TextField(blank=True, help_text="This names the product, the contract and the market area.")
    raised_at = models.DateTimeField()
    first_at = models.DateTimeField()
    last_at = models.DateTimeField()
    orders = models.JSONField(default=list)
    trades = models.JSONField(default=list)
    evidence = models.TextField(default="[]", help_text="This is a JSON list of facts, oldest first.")
    omitted = models.BigIntegerField(default=0, help_text="This many further facts were not kept.")
    is_announced = models.BooleanField(default=False)
    state = models.CharField(max_length=6, default=OPEN)
    closed_at = models.DateTimeField(null=True)
    closed_by = models.CharField(max_length=32, blank=True)
    note = models.TextField(blank=True)

    class Meta:
        indexes = [
            models.Index(fields=["last_at"], condition=models.Q(state=OPEN), name="open_alert"),
            models.Index(fields=["id"], condition=models.Q(is_announced=False), name="alert_to_announce"),
        ]

    @property
    def members(self) -> tuple[str, ...]:
        return (self.member, self.other_member) if self.other_member else (self.member,)

    @property
    def facts(self) -> list[Fact]:
        return msgspec.json.decode(self.evidence, type=list[Fact])
