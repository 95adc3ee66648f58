import secrets
from datetime import timedelta

from django.db import models

from base.clock import EPOCH, Clock

TOPIC = "topic:"
"""This starts the name of a topic's counter."""
PRUNED = "pruned"
IS_COPY = "is_copy"
RESTORED = "exchange.restored"
"""This is the audit trail's action for a restore."""


def new_epoch() -> str:
    return secrets.token_hex(8)


class Head(models.Model):
    """The head is the journal's one sequence row. Whoever holds its lock has the turn."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    epoch = models.CharField(max_length=32, help_text="Names this history; a restore starts another.")
    seq = models.BigIntegerField(default=0, help_text="The last event's number.")
    token = models.BigIntegerField(default=0, help_text="The last event's token.")
    at = models.DateTimeField(default=EPOCH, help_text="The last turn's time; no later turn is earlier.")
    reference_version = models.BigIntegerField(default=0)
    counters = models.JSONField(default=dict, help_text="The last order id, trade id and topic numbers.")
    is_sandbox = models.BooleanField(default=False)
    clock_offset = models.DurationField(default=timedelta(0))
    clock_set_to = models.DateTimeField(null=True)
    clock_stands_at = models.DateTimeField(null=True, help_text="While this is set, the offset does not count.")
    clock_speed = models.FloatField(default=1)

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_head")]

    @property
    def pruned(self) -> int:
        """Housekeeping has deleted the events up to this one."""
        pruned: int = self.counters.get(PRUNED, 0)
        return pruned

    @property
    def is_copy(self) -> bool:
        """Say whether this is a sandbox that was made from the backup of a real exchange."""
        return IS_COPY in self.counters

    def set_clock(self, clock: Clock) -> None:
        """Give a clock the stored settings. One that was stopped may have been moved on to the last turn since."""
        stands_at = self.clock_stands_at and max(self.clock_stands_at, self.at)
        clock.offset, clock.stands_at, clock.speed = self.clock_offset, stands_at, self.clock_speed

    def last_in(self, topic: str) -> int:
        last: int = self.counters.get(TOPIC + topic, 0)
        return last


class Event(models.Model):
    """An event tells of something that happened, and is complete in itself. Events are numbered from 1 with no gap."""

    # The turn gives the number. The field is automatic only because SQLite then needs no index for it.
    seq = models.BigAutoField(primary_key=True)
    audience = models.CharField(max_length=80)
    type = models.CharField(max_length=20)
    data = models.TextField(help_text="JSON, exactly as it is sent.")
    topic = models.CharField(max_length=64, blank=True, help_text="For a public event, its series.")
    topic_seq = models.BigIntegerField(
        null=True, help_text="The last of its numbers within the topic, which have no gap."
    )
    at = models.DateTimeField()
    token = models.BigIntegerField(help_text="Random for each commit: tells one history from another.")

    class Meta:
        indexes = [
            models.Index(fields=["audience", "seq"], name="event_by_audience"),
            models.Index(
                fields=["topic", "topic_seq"], name="event_by_topic", condition=models.Q(topic_seq__isnull=False)
            ),
        ]


class AuditEntry(models.Model):
    """An audit entry says who changed what. It holds no secrets."""

    at = models.DateTimeField(db_index=True)
    actor = models.CharField(max_length=32)
    action = models.CharField(max_length=64, help_text="A stable dotted code, such as member.created.")
    subject = models.CharField(max_length=80, db_index=True)
    old = models.JSONField(null=True)
    new = models.JSONField(null=True)
