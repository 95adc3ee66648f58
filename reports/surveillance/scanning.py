"""The recurring scan examines the events that are new since its cursor, stores the alerts, and tells the operators.

The cursor moves in the same commit as the alerts, so a second process, a restart or a restore repeats nothing.
"""

import threading
from datetime import datetime, timedelta

from django.db import transaction

from base.background.pool import Background
from base.services import service
from journal import audiences
from journal.head import lock
from journal.journal import Journal, between_turns, read_head
from journal.models import Event
from journal.table import Table
from messages.actions import announce
from reports.surveillance import episodes, notices
from reports.surveillance.models import CLOSED, Alert, Settings
from reports.surveillance.reading import Stretch
from reports.surveillance.schemas import KIND_TITLES
from trading.history.filing import FILED, file_revisions

SCANNED = "scanned"
"""This counter on the journal's head is the event up to which surveillance has looked."""
BATCH_EVENTS = 200_000
BATCHES_PER_RUN = 20
LIGHT_EVENTS = 25_000
"""A scan that reads no further back than this many events takes milliseconds, and needs no background process."""
FILING_PATIENCE = timedelta(seconds=20)
"""A busy server puts off filing the orders' revisions. The scan files those that have waited this long."""
NOTICES_PER_RUN = 5

_PROLONGED = ("id", "last_at", "omitted")
_GROWN = (*_PROLONGED, "first_at", "orders", "trades", "evidence", "revision")
_PROLONGED_ROWS, _GROWN_ROWS = Table(Alert, _PROLONGED), Table(Alert, _GROWN)


def scan(journal: Journal, stopping: threading.Event | None = None) -> None:
    journal.refresh()  # A new worker learns a sandbox's clock from this.
    head = read_head()
    waiting = Event.objects.filter(seq=head.counters.get(FILED, 0) + 1, at__lte=journal.clock.now() - FILING_PATIENCE)
    if head.counters.get(FILED, 0) < head.seq and waiting.exists():
        file_revisions(stopping)
        head = read_head()
    after, filed = head.counters.get(SCANNED, 0), head.counters.get(FILED, 0)
    for _ in range(BATCHES_PER_RUN):
        if after >= filed or (stopping and stopping.is_set()):
            break
        stretch = Stretch(after, min(filed, after + BATCH_EVENTS), Settings.current().thresholds)
        after = store(stretch, _plan(stretch, journal.clock.now()))
    _announce(journal)


def _plan(stretch: Stretch, now: datetime) -> episodes.Plan:
    if _is_heavy(stretch):
        return service(Background).call_urgently(episodes.plan, stretch, now)
    return episodes.plan(stretch, now)


def _is_heavy(stretch: Stretch) -> bool:
    """Say whether the stretch, with the time that the detectors look back, has many events."""
    first, far = stretch.after + 1, stretch.last - LIGHT_EVENTS
    if far >= first:
        return True
    at = dict(Event.objects.filter(seq__in=(first, far)).values_list("seq", "at"))
    look_back = timedelta(seconds=max(stretch.thresholds.round_trip_seconds, stretch.thresholds.spoofing_seconds))
    return far in at and at[first] - at[far] <= look_back


def store(stretch: Stretch, plan: episodes.Plan) -> int:
    """Store a plan unless it is out of date, and give the cursor. A turn would first catch up, so this takes none."""
    with between_turns(), transaction.atomic():
        head, _ = lock()
        cursor: int = head.counters.get(SCANNED, 0)
        continued = [alert.id for alert in plan.grown + plan.prolonged]
        if cursor != stretch.after or Alert.objects.filter(id__in=continued, state=CLOSED).exists():
            return cursor
        Alert.objects.bulk_create(plan.new)
        for table, columns, alerts in (
            (_GROWN_ROWS, _GROWN, plan.grown),
            (_PROLONGED_ROWS, _PROLONGED, plan.prolonged),
        ):
            table.amend([tuple(getattr(alert, name) for name in columns) for alert in alerts])
        head.counters[SCANNED] = stretch.last
        head.save(update_fields=["counters"])
    return stretch.last


def _announce(journal: Journal) -> None:
    new = Alert.objects.filter(is_announced=False)
    if not new.exists():
        return
    with journal.turn() as turn:
        named = list(new.defer("evidence").order_by("id")[:NOTICES_PER_RUN])
        for alert in named:
            about = {"what": KIND_TITLES[alert.kind].lower(), "members": " and ".join(alert.members)}
            announce(turn, notices.RAISED, audiences.OPERATORS, alert=alert.id, **about)
        if more := new.update(is_announced=True) - len(named):
            announce(turn, notices.MORE_RAISED, audiences.OPERATORS, count=more)
