"""Changes to the journal's own row."""

from datetime import datetime

from django.db import transaction

from base.clock import instant_text, real_now
from journal.head import lock
from journal.journal import read_head


class ClockGoesBack(Exception):
    """A sandbox was asked to return to an instant that it has passed."""


def set_sandbox_clock(to: datetime) -> None:
    """Move the clock forward, or anywhere if nothing has happened yet.

    Naming the same instant as last time changes nothing, so the same command resumes a sandbox.
    This does not run in a turn, because a turn would first apply what is due by the old clock.
    """
    read_head()
    with transaction.atomic():
        head, real_time = lock()
        real_time = real_time or real_now()
        if to == head.clock_set_to:
            return
        now = max(head.at, real_time + head.clock_offset)
        if head.seq and to < now:
            raise ClockGoesBack(f"The exchange's clock stands at {instant_text(now)} and only moves forward.")
        head.clock_offset, head.clock_set_to = to - real_time, to
        head.save(update_fields=["clock_offset", "clock_set_to"])
