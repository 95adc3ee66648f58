"""Deleting the auctions' old rows."""

from datetime import datetime

from auctions.models import BidVersion, BlockOrder, LinearOrder, Session, Submission
from journal.batch_deleter import BatchDeleter

OVER = (Session.State.PUBLISHED, Session.State.CANCELLED)


def delete_files(deleter: BatchDeleter, *, before: datetime) -> None:
    deleter.delete(Submission.objects.filter(at__lt=before, session__state__in=OVER), is_bulky=True)


def delete_cancelled_bids(deleter: BatchDeleter, *, before: datetime) -> None:
    """Their versions stay in the history."""
    for model in (LinearOrder, BlockOrder):
        deleter.delete(model.objects.filter(session__state=Session.State.CANCELLED, session__closes_at__lt=before))


def delete_history(deleter: BatchDeleter, *, before: datetime) -> None:
    """A session's versions are all kept from its gate closure, so that no order's history is left in part."""
    old = Session.objects.filter(state__in=OVER, closes_at__lt=before)
    deleter.delete(BidVersion.objects.filter(session__in=old))
