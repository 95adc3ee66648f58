"""Housekeeping deletes old revisions. A schedule's newest one stays, as it holds the number to go on from."""

from datetime import datetime

from clearinghouse.nominations.models import Revision
from journal.batch_deleter import BatchDeleter


def delete_superseded(deleter: BatchDeleter, *, before: datetime) -> None:
    deleter.delete(Revision.objects.filter(superseded_at__lt=before), is_bulky=True)
