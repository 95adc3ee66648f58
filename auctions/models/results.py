from django.db import models

from auctions.models.sessions import Session
from markets.models import Interconnector


class Run(models.Model):
    """A session's latest request to clear, and how far it has got."""

    class State(models.TextChoices):
        WAITING = "waiting"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    session = models.OneToOneField(Session, models.CASCADE, primary_key=True, related_name="run")
    bids_version = models.PositiveIntegerField()
    state = models.CharField(max_length=7, choices=State)
    requested_by = models.CharField(max_length=32)
    requested_at = models.DateTimeField()
    attempts = models.PositiveIntegerField(default=0)
    started_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(null=True)
    lease = models.CharField(max_length=32, blank=True, help_text="Known only to the worker that has claimed it.")
    lease_until = models.DateTimeField(null=True)
    failure = models.TextField(blank=True, help_text="Why the last attempt gave no result.")


class Result(models.Model):
    """It counts while its session is cleared or published. The texts are JSON: see `results/cleared.py`."""

    session = models.OneToOneField(Session, models.CASCADE, primary_key=True, related_name="result")
    number = models.PositiveIntegerField(help_text="Rises each time that the session is cleared.")
    cleared_at = models.DateTimeField()
    published_at = models.DateTimeField(null=True, db_index=True)
    members = models.JSONField(help_text="The member of each portfolio that has bid.")
    zones = models.JSONField(
        default=dict, help_text="If it is coupled, the market area of each level and transit area."
    )
    # Publishing freezes these three, so that a later change of the set-up moves no position.
    groups = models.JSONField(default=dict, help_text="The balancing group of each such portfolio that has one.")
    areas = models.JSONField(default=dict, help_text="The delivery area of each bidding level that has one.")
    commodity = models.CharField(max_length=5, default="power")
    outcome = models.TextField()
    executions = models.TextField()
    curves = models.TextField()


class BookedFlow(models.Model):
    """A row is what a session's publication added to an interconnector's flow, in each quarter hour of one period."""

    id = models.BigAutoField(primary_key=True)
    session = models.ForeignKey(Session, models.CASCADE, related_name="booked_flows")
    interconnector = models.ForeignKey(Interconnector, models.PROTECT, related_name="+", db_index=False)
    start = models.DateTimeField()
    end = models.DateTimeField(db_index=True)
    flow = models.BigIntegerField(help_text="In millionths of MW. A flow backward is negative.")
