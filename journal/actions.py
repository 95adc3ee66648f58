"""Changes to the journal's own row."""

from datetime import datetime, timedelta

from django.db import transaction

from base.clock import Clock, instant_text, real_now
from journal.head import lock
from journal.journal import between_turns, read_head
from journal.models import Head


class ClockGoesBack(Exception):
    """A sandbox was asked to return to an instant that it has passed."""


def set_sandbox_clock(*, to: datetime | None = None, speed: float | None = None) -> None:
    """Set the clock before a start: forward, or anywhere if nothing has happened yet. What is left out stays.

    The clock then stands until the server has started, so that a new sandbox is made at one instant.
    Naming the same instant as last time changes nothing, so the same command resumes a sandbox.
    This does not run in a turn, because a turn would first apply what is due by the old clock.
    """
    read_head()
    with transaction.atomic():
        head, real_time = lock()
        real_time, clock = real_time or real_now(), Clock()
        head.set_clock(clock)
        now, to = max(head.at, clock.now(real_time)), None if to == head.clock_set_to else to
        if not to and speed in (None, head.clock_speed):
            return
        if to:
            if head.seq and to < now:
                raise ClockGoesBack(f"The exchange's clock stands at {instant_text(now)} and only moves forward.")
            now = head.clock_set_to = to
        head.clock_speed = head.clock_speed if speed is None else speed
        head.clock_stands_at = now
        head.save(update_fields=["clock_set_to", "clock_stands_at", "clock_speed"])


def clear_clock() -> None:
    """Call this before an exchange is founded, as a `demo` that was broken off may have left its clock here."""
    Head.objects.update(clock_offset=timedelta(0), clock_set_to=None, clock_stands_at=None, clock_speed=1)


def store_clock(clock: Clock) -> None:
    """Store the settings of the clock that this process drives."""
    with between_turns():
        Head.objects.update(clock_offset=clock.offset, clock_stands_at=clock.stands_at, clock_speed=clock.speed)
