"""Deleting what the report no longer reaches."""

from datetime import datetime
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from journal.sessions import between_turns
from throttling.models import Start, StatusChange, StoredReport
from throttling.report import PERIOD

BATCH_ROWS = 500
MAX_BATCHES = 200
"""For each table in one run. The next run goes on with the rest."""


def delete_old(now: datetime) -> None:
    """A member's last change stays, as it says which status the member was last told of."""
    later = StatusChange.objects.filter(member=OuterRef("member"), id__gt=OuterRef("id"))
    for rows in (StatusChange.objects.filter(Exists(later)), Start.objects.all(), StoredReport.objects.all()):
        _delete(rows.filter(at__lt=now - PERIOD))


def _delete(rows: QuerySet[Any]) -> None:
    for _ in range(MAX_BATCHES):
        if not (batch := list(rows.values_list("pk", flat=True)[:BATCH_ROWS])):
            return
        with between_turns():
            rows.model.objects.filter(pk__in=batch).delete()
