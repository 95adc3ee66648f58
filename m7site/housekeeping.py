"""What is deleted when. `docs/production.md` has the table."""

import threading
from contextlib import suppress
from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import Exists, OuterRef

from auctions import housekeeping as auctions
from clearinghouse.models import LimitFile
from journal.broom import Broom, Enough
from journal.journal import Journal, read_head
from journal.queries import first_seq_at
from m7site.sandbox.market import BOTS
from messages.models import Notice
from reports.making import unreported_since
from reports.models import Report
from risk.models import CashLimit, LimitReset
from stream.models import SettlementPrice
from throttling import housekeeping as throttling
from trading import housekeeping as trading
from trading.filing import file_revisions, filed_seq
from trading.models import OrderFile


def keep_house(journal: Journal, stopping: threading.Event | None = None) -> None:
    """The small tables come first, as the log can use up a whole run. Orders follow their events."""
    journal.refresh()  # A new worker learns a sandbox's clock from this.
    broom, now = Broom(journal, stopping), journal.clock.now()

    def ago(kind: str) -> datetime:
        return now - timedelta(days=getattr(settings, f"{kind}_RETENTION_DAYS"))

    with suppress(Enough):
        throttling.delete_old(broom, now)
        _uploads(broom, ago("UPLOAD"))
        auctions.delete_history(broom, before=ago("HISTORY"))
        unreported = unreported_since() or now  # What a report that is still to be made needs must stay.
        _reports(broom, ago("REPORT"), unreported)
        _notices(broom, ago("NOTICE"))
        trading.delete_basket_keys(broom, now=now)
        file_revisions(stopping)
        broom.prune_log(before=min(first_seq_at(min(ago("STREAM"), unreported)), filed_seq() + 1))
        if read_head().is_sandbox:
            _bots(broom, ago("STREAM"))
            trading.delete_closed_orders(broom, before=min(ago("ORDER"), ago("STREAM")), only=BOTS)
        trading.delete_history(broom, before=ago("HISTORY"))
        trading.delete_closed_orders(broom, before=min(ago("ORDER"), ago("HISTORY")))
        _orders(broom, ago("ORDER"))


def _uploads(broom: Broom, before: datetime) -> None:
    broom.delete(OrderFile.objects.filter(at__lt=before))
    auctions.delete_files(broom, before=before)
    broom.delete(LimitFile.objects.filter(received_at__lt=before), is_bulky=True)


def _reports(broom: Broom, before: datetime, unreported: datetime) -> None:
    """The newest of a kind stays, as it says which day is next."""
    later = Report.objects.filter(kind=OuterRef("kind"), day__gt=OuterRef("day"))
    broom.delete(Report.objects.filter(Exists(later), made_at__lt=before), is_bulky=True)
    broom.delete(LimitReset.objects.filter(Exists(LimitReset.objects.filter(id__gt=OuterRef("id"))), at__lt=before))
    broom.delete(CashLimit.objects.filter(is_archived=True, valid_to__lt=min(before, unreported).date()))


def _notices(broom: Broom, before: datetime) -> None:
    """Time never falls along their numbers, so the search ends at the first that stays."""
    kept = Notice.objects.filter(at__gte=before).order_by("seq").values_list("seq", flat=True).first()
    broom.delete(Notice.objects.filter(at__lt=before, **({"seq__lt": kept} if kept else {})))


def _bots(broom: Broom, before: datetime) -> None:
    trading.delete_history(broom, before=before, only=BOTS)
    settled_seq = LimitReset.objects.latest("id").after_seq
    for contract in trading.drop_trades_among(broom, BOTS, before=before, settled_seq=settled_seq):
        broom.delete(SettlementPrice.objects.filter(contract=contract))


def _orders(broom: Broom, before: datetime) -> None:
    auctions.delete_cancelled_bids(broom, before=before)
    settled = SettlementPrice.objects.filter(contract=OuterRef("id"))
    broom.delete(trading.unused_contracts(before=before).exclude(Exists(settled)))
