"""Deleting what the report no longer reaches."""

from datetime import datetime

from django.db.models import Exists, OuterRef

from journal.batch_deleter import BatchDeleter
from throttling.models import Start, StatusChange, StoredReport
from throttling.report import PERIOD


def delete_old(deleter: BatchDeleter, now: datetime) -> None:
    """A member's last change stays, as it says which status the member was last told of."""
    later = StatusChange.objects.filter(member=OuterRef("member"), id__gt=OuterRef("id"))
    for rows in (StatusChange.objects.filter(Exists(later)), Start.objects.all(), StoredReport.objects.all()):
        deleter.delete(rows.filter(at__lt=now - PERIOD))
