"""Housekeeping deletes the limits and flows of old quarter hours, with their history."""

from datetime import datetime

from journal import batch_deleter as batches
from journal.batch_deleter import BatchDeleter
from journal.journal import read_head
from markets import quarters
from markets.models import Capacity, CapacityChange

KEPT_FROM = "swept:capacities"
"""This counter on the journal's head is the first quarter hour whose records are whole, where `verify` begins."""


def give_up_until(counters: dict[str, int], quarter: int) -> None:
    """Let the quarter hours before this one go. They must have been delivered."""
    counters[KEPT_FROM] = max(counters.get(KEPT_FROM, 0), quarter)


def delete_capacities(deleter: BatchDeleter, *, before: datetime) -> None:
    """Delete the quarter hours that ended by then or were given up. A change stays as long as its last one."""
    kept_from = max(quarters.number_of(before), read_head().counters.get(KEPT_FROM, 0))
    old = Capacity.objects.filter(start__lt=quarters.start_of(kept_from))
    while starts := list(old.order_by("start").values_list("start", flat=True)[: batches.BATCH_ROWS]):
        with deleter.batch() as counters:
            give_up_until(counters, quarters.number_of(starts[-1]) + 1)
            old.filter(start__lte=starts[-1]).delete()
    deleter.delete(CapacityChange.objects.filter(end__lte=quarters.start_of(kept_from)))
