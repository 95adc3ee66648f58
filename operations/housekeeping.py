"""Housekeeping deletes the records that are older than their retention period."""

import threading
from contextlib import suppress
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Exists, OuterRef

from auctions import housekeeping as auctions
from base.clock import real_now
from clearinghouse.models import LimitFile
from clearinghouse.nominations import housekeeping as nominations
from clearinghouse.settlement import housekeeping as settlement
from journal.batch_deleter import BatchDeleter, Enough
from journal.journal import Journal, read_head
from journal.queries import first_seq_at
from markets.network import housekeeping as network
from members.logins.models import MAILS_KEPT, Mail
from messages.models import Notice
from reports.making import unreported_since
from reports.models import Report
from risk.models import CashLimit, LimitReset
from stream.models import SettlementPrice
from throttling import housekeeping as throttling
from trading import housekeeping as trading
from trading.history.filing import file_revisions, filed_seq
from trading.models import OrderFile, QuoteTime

BOTS = ("BOT01", "BOT02", "BOT03", "BOT04")
"""In a sandbox, each of these codes names a bot's member and its one user. Their records are deleted early."""


def keep_house(journal: Journal, stopping: threading.Event | None = None) -> None:
    """Clean the small tables first, as the log can use up a whole run. Orders are deleted after their events."""
    journal.refresh()  # A new worker learns a sandbox's clock from this.
    deleter, now = BatchDeleter(journal, stopping), journal.clock.now()

    def ago(kind: str) -> datetime:
        return now - timedelta(days=getattr(settings, f"{kind}_RETENTION_DAYS"))

    with suppress(Enough):
        throttling.delete_old(deleter, now)
        _delete_uploads(deleter, ago("UPLOAD"))
        auctions.delete_history(deleter, before=ago("HISTORY"))
        unreported = unreported_since() or now  # What a report that is still to be made needs must stay.
        _delete_reports(deleter, ago("REPORT"), unreported)
        nominations.delete_superseded(deleter, before=ago("REPORT"))
        _delete_notices(deleter, ago("NOTICE"))
        deleter.delete(Mail.objects.filter(queued_at__lt=real_now() - MAILS_KEPT))
        trading.delete_basket_keys(deleter, now=now)
        file_revisions(stopping)
        deleter.prune_log(before=min(first_seq_at(min(ago("STREAM"), unreported)), filed_seq() + 1))
        if (head := read_head()).is_sandbox and not head.is_copy:  # A real member may have a bot's code.
            _delete_bot_records(deleter, ago("STREAM"))
            trading.delete_closed_orders(deleter, before=min(ago("ORDER"), ago("STREAM")), only=BOTS)
        network.delete_capacities(deleter, before=ago("HISTORY"))
        trading.delete_history(deleter, before=ago("HISTORY"))
        trading.delete_closed_orders(deleter, before=min(ago("ORDER"), ago("HISTORY")))
        _delete_orders(deleter, ago("ORDER"))


def _delete_uploads(deleter: BatchDeleter, before: datetime) -> None:
    deleter.delete(OrderFile.objects.filter(at__lt=before))
    auctions.delete_files(deleter, before=before)
    deleter.delete(LimitFile.objects.filter(received_at__lt=before), is_bulky=True)


def _delete_reports(deleter: BatchDeleter, before: datetime, unreported: datetime) -> None:
    """The newest report of each kind stays, as it says which day is to be reported next."""
    later = Report.objects.filter(kind=OuterRef("kind"), day__gt=OuterRef("day"))
    deleter.delete(Report.objects.filter(Exists(later), made_at__lt=before), is_bulky=True)
    deleter.delete(QuoteTime.objects.filter(day__lt=before.date()), is_bulky=True)
    deleter.delete(LimitReset.objects.filter(Exists(LimitReset.objects.filter(id__gt=OuterRef("id"))), at__lt=before))
    deleter.delete(CashLimit.objects.filter(is_archived=True, valid_to__lt=min(before, unreported).date()))


def _delete_notices(deleter: BatchDeleter, before: datetime) -> None:
    """A notice with a higher number is never older, so the search ends at the first notice that stays."""
    kept = Notice.objects.filter(at__gte=before).order_by("seq").values_list("seq", flat=True).first()
    deleter.delete(Notice.objects.filter(at__lt=before, **({"seq__lt": kept} if kept else {})))


def _delete_bot_records(deleter: BatchDeleter, before: datetime) -> None:
    trading.delete_history(deleter, before=before, only=BOTS)
    settled_seq = LimitReset.objects.latest("id").after_seq
    for contract in trading.drop_trades_among(deleter, BOTS, before=before, settled_seq=settled_seq):
        deleter.delete(SettlementPrice.objects.filter(contract=contract))
    settlement.delete_orphans(deleter)


def _delete_orders(deleter: BatchDeleter, before: datetime) -> None:
    auctions.delete_cancelled_bids(deleter, before=before)
    settled = SettlementPrice.objects.filter(contract=OuterRef("id"))
    deleter.delete(trading.unused_contracts(before=before).exclude(Exists(settled)))
