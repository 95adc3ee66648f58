"""Leases are real time, and all else is the exchange's time. All processes read both from the turn."""

from typing import Self

from django.db import models

from members.models import User


class Action(models.TextChoices):
    """Each covers all that those before it cover."""

    NO = "NO", "Leave my orders as they are"
    USER = "HIBE_USER_ORDERS", "Hibernate my own orders"
    GROUPS = "HIBE_BG_ORDERS", "Hibernate all orders of my balancing groups"


class Way(models.TextChoices):
    SOCKET = "socket", "WebSocket"
    PAGE = "page", "Page"
    M7 = "m7", "M7's API"


class Connection(models.Model):
    """A socket that has logged in. Whoever deletes the row decides whether its action fires, so that happens once."""

    id = models.CharField(primary_key=True, max_length=32)
    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    action = models.CharField(max_length=16, choices=Action)
    server = models.CharField(max_length=32, blank=True, db_index=True, help_text="Blank once a page has gone.")
    session = models.CharField(max_length=64, blank=True, help_text="For a page, the digest of its session's key.")
    lease_ends_at = models.DateTimeField(db_index=True)
    way = models.CharField(max_length=8, choices=Way, default=Way.SOCKET.value, db_default=Way.SOCKET.value)
    client = models.CharField(max_length=100, blank=True, default="", db_default="", help_text="As it names itself.")
    opened_at = models.DateTimeField(null=True, help_text="Real time. Null if an older version made the row.")


class Loss(models.Model):
    """An action that has fired, kept for its user's next login."""

    user = models.ForeignKey(User, models.CASCADE, related_name="+")
    action = models.CharField(max_length=16, choices=Action)
    groups = models.JSONField(help_text="The codes of the balancing groups whose orders it hibernated.")
    changed_orders = models.BooleanField()
    detected_at = models.DateTimeField()
    server = models.CharField(max_length=32, help_text="The process that fired it.")
    number = models.BigIntegerField(db_index=True, help_text="The journal's count of endings, with this one.")
    is_told = models.BooleanField(default=False)


class Profile(models.Model):
    user = models.OneToOneField(User, models.CASCADE, primary_key=True, related_name="+")
    page_action = models.CharField(max_length=16, choices=Action, default=Action.NO.value)
    announced = models.JSONField(default=dict, help_text="For each notice: since when, in ms, and how many times.")

    @classmethod
    def of(cls, user: str) -> Self:
        return cls.objects.filter(user=user).first() or cls(user_id=user)
