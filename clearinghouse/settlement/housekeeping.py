"""A sandbox deletes its bots' old trades, and this module their settlement states."""

from django.db.models import Exists, OuterRef

from clearinghouse.settlement.models import Settlement
from journal.batch_deleter import BATCH_ROWS, BatchDeleter
from trading.models import Trade


def delete_orphans(deleter: BatchDeleter) -> None:
    orphans = Settlement.objects.exclude(Exists(Trade.objects.filter(id=OuterRef("trade"))))
    while trades := list(orphans.values_list("trade", flat=True)[:BATCH_ROWS]):
        with deleter.batch():
            Settlement.objects.filter(trade__in=trades).delete()
