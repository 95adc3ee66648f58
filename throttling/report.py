"""The report of DFS230 section 6."""

import csv
import heapq
import io
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import islice
from operator import itemgetter

from journal.database import snapshot
from members.models import NOT_DELETED, Member
from throttling.models import Start, StatusChange
from throttling.rule import Status

PERIOD = timedelta(days=15)
MAX_ROWS = 200_000
HEADER = ("member", "eventTimestamp", "orderThrottlingEvent", "shortRuleStatus", "longRuleStatus")


def make(now: datetime) -> tuple[str, bytes]:
    """The file's name and content. Of too many rows it has the newest, and its name says so."""
    end = now.astimezone(UTC)
    with snapshot():
        rows = list(islice(_newest_first(end - PERIOD, end), MAX_ROWS + 1))
    text = io.StringIO()
    lines = csv.writer(text, lineterminator="\n")
    lines.writerow(HEADER)
    lines.writerows(
        (member, at.astimezone(UTC).isoformat()[:19], *statuses) for member, at, *statuses in reversed(rows[:MAX_ROWS])
    )
    partial = "_partial" if len(rows) > MAX_ROWS else ""
    return f"ESU_Report_{end - PERIOD:%Y%m%d}_{end:%Y%m%d}{partial}.csv", text.getvalue().encode()


def _newest_first(start: datetime, end: datetime) -> Iterator[tuple[str, datetime, str, str, str]]:
    changes = StatusChange.objects.filter(at__range=(start, end)).exclude(event="").order_by("-at", "-id")
    events = list(changes.values_list("member", "at", "event", "short_status", "long_status")[: MAX_ROWS + 1])
    # A member that has been deleted since still needs the row from which its events start.
    codes = {*Member.objects.filter(NOT_DELETED).values_list("code", flat=True), *(event[0] for event in events)}
    members, free = sorted(codes, reverse=True), Status.NO_RESTRICTION.name
    starts = Start.objects.filter(at__range=(start, end)).order_by("-at").values_list("at", flat=True)
    beginnings = ((member, at, free, free, free) for at in starts[: MAX_ROWS + 1] for member in members)
    # The merge is stable, so read forwards a start comes before the events of its instant.
    return iter(heapq.merge(events, beginnings, key=itemgetter(1), reverse=True))
