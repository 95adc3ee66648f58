"""Deleting old rows in batches that are small enough not to hold up trading."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from django.db import connection, models
from django.db.models import QuerySet

from journal.journal import Journal, read_head
from journal.models import PRUNED, Event
from journal.turn import Turn

BATCH_ROWS = 1_000
BULKY_BATCH_ROWS = 1
MAX_BATCHES = 10_000
"""One run deletes at most this many batches. The next run goes on with the rest."""


class Enough(Exception):
    """This run has done its share, or its process is stopping."""


class BatchDeleter:
    """An instance is one run of deletions. Several may run at once, in any processes."""

    def __init__(self, journal: Journal, stopping: threading.Event | None = None) -> None:
        self._journal, self._stopping, self._batches = journal, stopping, 0

    @contextmanager
    def batch(self) -> Iterator[dict[str, int]]:
        """Run the block in a turn of its own, and give it the head's counters to record what it deletes."""
        with self.turn() as turn:
            yield turn.head.counters

    @contextmanager
    def turn(self) -> Iterator[Turn]:
        """Run a batch that needs its whole turn, because it changes a live state too."""
        if self._batches >= MAX_BATCHES or (self._stopping and self._stopping.is_set()):
            raise Enough
        self._batches += 1
        with self._journal.turn() as turn:
            yield turn
            turn.head.save(update_fields=["counters"])

    def delete(self, rows: QuerySet[Any], *, is_bulky: bool = False) -> None:
        """Delete rows and what depends on them. The rows are looked for outside the turn."""
        while keys := list(rows.values_list("pk", flat=True)[: BULKY_BATCH_ROWS if is_bulky else BATCH_ROWS]):
            with self.batch():
                rows.model.objects.filter(pk__in=keys).delete()

    def prune_log(self, *, before: int) -> None:
        """Delete the oldest events, but never the last one, by which processes recognise their history."""
        head = read_head()
        pruned, last = head.pruned, min(before, head.seq) - 1
        while pruned < last:
            with self.batch() as counters:
                pruned = counters[PRUNED] = max(counters.get(PRUNED, 0), min(last, pruned + BATCH_ROWS))
                Event.objects.filter(seq__lte=pruned).delete()


def delete_unchecked(model: type[models.Model], keys: Sequence[int]) -> int:
    """Delete and count rows without Django's cascade, which would scan the tables that name them with no index."""
    if not keys:
        return 0
    with connection.cursor() as cursor:
        cursor.execute(f"DELETE FROM {model._meta.db_table} WHERE id IN ({', '.join(['%s'] * len(keys))})", keys)
        count: int = cursor.rowcount
        return count
