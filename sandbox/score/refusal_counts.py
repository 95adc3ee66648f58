"""A sandbox counts refusals in memory, so that none waits for the database, and stores the counts now and then."""

import threading
from collections import Counter
from datetime import datetime, timedelta
from typing import NamedTuple

from django.conf import settings
from django.db import transaction
from django.db.models import F, Sum

from auctions.refusals import CHANGED_MEANWHILE
from base.errors import UNAVAILABLE, Errors
from journal.journal import PATIENCE_SECONDS, Journal, read_head
from risk.positions.holdings import floor_to_quarter
from sandbox.score.models import RefusalCount
from sandbox.score.period import Period
from sandbox.setup import SandboxSetup
from throttling.refusal_listener import RefusalListener
from throttling.rulebook import Rulebook

STORE_SECONDS = 5
NOT_COUNTED = (UNAVAILABLE.code, CHANGED_MEANWHILE.code)
"""The first is no fault of the member's, and may come from a reset. After the second, the exchange tries again."""


class _Key(NamedTuple):
    epoch: str
    """A reset starts another epoch, in which the earlier one's counts are void."""
    member: str
    start: datetime
    code: int
    key: str


class RefusalCounts(RefusalListener):
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._unstored: Counter[_Key] = Counter()
        self._counting = threading.Lock()
        self._storing = threading.Lock()
        """A reader holds this too, so that it finds each count either in memory or in the table."""

    def hear(self, member: str, refused: Errors) -> None:
        """A message with several faults counts once, for the first."""
        if (first := refused.errors[0]).code in NOT_COUNTED:
            return
        references = self._journal.references
        if references[SandboxSetup].is_sandbox:
            start = floor_to_quarter(self._journal.clock.now())
            with self._counting:
                self._unstored[_Key(references[Rulebook].epoch, member, start, first.code, first.key)] += 1

    def of(self, member: str, period: Period) -> Counter[tuple[int, str]]:
        """Count by code and key, over the quarter hours that the period touches. Call this outside a snapshot."""
        period, epoch = period._replace(start=floor_to_quarter(period.start)), self._journal.references[Rulebook].epoch
        rows = RefusalCount.objects.filter(period.condition("start"), member=member)
        with self._storing:
            sums = rows.values_list("code", "key").annotate(Sum("count"))
            found = Counter({(code, key): int(count) for code, key, count in sums})
            unstored = self._copy()
        for own, count in unstored.items():
            if own[:2] == (epoch, member) and period.covers(own.start):
                found[own.code, own.key] += count
        return found

    def store(self) -> None:
        """Move the counts into the table, which keeps them as long as notices are kept. No event tells of this."""
        if not self._unstored:
            return
        with self._storing, self._journal.mutex.held(timeout=PATIENCE_SECONDS):
            counts = self._copy()
            with transaction.atomic():
                self._write(counts)
            with self._counting:
                self._unstored -= counts

    def _write(self, counts: Counter[_Key]) -> None:
        present = read_head().epoch
        for (epoch, member, start, code, key), count in counts.items():
            if epoch == present:
                fields = {"member": member, "start": start, "code": code, "key": key}
                if not RefusalCount.objects.filter(**fields).update(count=F("count") + count):
                    RefusalCount.objects.create(**fields, count=count)
        kept_from = self._journal.clock.now() - timedelta(days=settings.NOTICE_RETENTION_DAYS)
        RefusalCount.objects.filter(start__lt=kept_from).delete()

    def _copy(self) -> Counter[_Key]:
        with self._counting:
            return self._unstored.copy()
