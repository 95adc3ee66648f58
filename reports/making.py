"""Makes reports. Their rows are worked out from a snapshot, and only storing them takes a turn."""

import hashlib
import logging
from collections import defaultdict
from datetime import date, datetime, timedelta
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from django.db import Error as DatabaseError
from django.db import connection
from django.db.models import Max

from base.background.pool import Background
from base.clock import trading_day
from base.errors import UNAVAILABLE, Refusal
from base.services import service
from base.wire import encode
from journal.journal import Journal, read_head
from journal.memory import References
from journal.turn import Turn
from members.directory import SYSTEM, Caller, Directory, require
from members.roles import Right
from members.visibility import ALL_MEMBERS
from reports import refusals, subscriptions
from reports.days import Day
from reports.kind import ReportDefinition
from reports.kinds import KINDS
from reports.models import Part, Report
from reports.packing import Packer
from reports.queries import find_report
from risk.models import LimitReset
from trading.history import revisions
from trading.history.filing import file_revisions

logger = logging.getLogger(__name__)

MAX_DAYS_PER_RUN = 7
MAX_VERSIONS = 100
DAY = timedelta(days=1)
NEW_KINDS_FROM = "reports_from"
"""The head's counter in which a migration has put the first day, as an ordinal, of the kinds that came with it."""
ADD_PART = f'INSERT INTO {Part._meta.db_table} (report_id, member_id, "count", "rows") VALUES (%s, %s, %s, %s)'


class Draft(NamedTuple):
    kind: ReportDefinition
    day: date
    made_at: datetime
    parts: list[tuple[str, int, bytes]]
    """Each a member, and how many rows it has, and those."""
    digest: str


def make_due(journal: Journal) -> None:
    """Twice, late or beside another process does no harm: whoever stores a day's report first has made it."""
    references = journal.refresh()
    for kind in KINDS.values():
        try:
            today = trading_day(journal.clock.now())
            if all(_make_first(journal, kind, day) for day in _due_days(kind, references, today)) and kind.follows:
                _follow(journal, kind, today)
        except Exception as error:  # One kind that is faulty or too large must not hold up the others.
            if isinstance(error, DatabaseError) or (isinstance(error, Refusal) and error.status >= 500):
                raise
            logger.exception("Could not make the %s", kind.title)


def remake(journal: Journal, *, actor: Caller, report_id: int) -> tuple[Report, bool]:
    """Add a version to a report's day, unless it would say the same. Give the newest, and whether it is new."""
    journal.refresh()[Directory].require(actor, Right.OPERATE)
    asked = find_report(actor, report_id)
    kind, day = KINDS[asked.kind], asked.day
    if kind.reads_history and not file_revisions():
        raise UNAVAILABLE(cause="the orders' history is still being filed")
    check_remake(kind, day, journal.clock.now())
    newest = Report.objects.filter(kind=kind.name, day=day).latest("version")
    draft = _draft(kind, day)
    check_remake(kind, day, draft.made_at)  # The draft may have had to wait.
    if draft.digest == newest.digest:
        return newest, False
    if newest.version >= MAX_VERSIONS:
        raise refusals.TOO_MANY_VERSIONS(title=kind.title, day=day, limit=MAX_VERSIONS)
    with journal.turn() as turn:
        require(turn, actor, Right.OPERATE)
        report = _store(turn, draft, newest.version + 1)
        if report is None:
            raise refusals.MADE_MEANWHILE(title=kind.title, day=day)
        _audit(turn, actor, report)
    return report, True


def check_remake(kind: ReportDefinition, day: date, now: datetime) -> None:
    if not can_be_made(kind, day, now):
        raise refusals.DAY_IS_OVER(title=kind.title, day=day)
    if kind.reads_history and (since := revisions.whole_since()) and Day.of(day).start < since:
        raise refusals.HISTORY_IS_GONE(title=kind.title, day=day)


def can_be_made(kind: ReportDefinition, day: date, now: datetime) -> bool:
    """Whether a report that exists can be made again."""
    return day < trading_day(now) if kind.looks_back else day == trading_day(now)


def unreported_since() -> datetime | None:
    """The start of the oldest day that still lacks a report."""
    days = [day for kind in KINDS.values() if (day := _next_day(kind))]
    return Day.of(min(days)).start if days else None


def _newest_day(kind: ReportDefinition) -> date | None:
    newest: date | None = Report.objects.filter(kind=kind.name).aggregate(day=Max("day"))["day"]
    return newest


def _next_day(kind: ReportDefinition) -> date | None:
    if newest := _newest_day(kind):
        return newest + DAY
    if upgraded := read_head().counters.get(NEW_KINDS_FROM):
        return date.fromordinal(upgraded)
    # An exchange's first turn resets its limits.
    return LimitReset.objects.order_by("id").values_list("day", flat=True).first()


def _last_day(kind: ReportDefinition, today: date) -> date:
    return today - DAY if kind.looks_back else today


def _due_days(kind: ReportDefinition, references: References, today: date) -> list[date]:
    """Oldest first, and they are stored in that order, so none is missing before the newest."""
    first = _next_day(kind)
    count = min((_last_day(kind, today) - first).days + 1, MAX_DAYS_PER_RUN) if first else 0
    return list(takewhile(partial(kind.is_ready, references), (first + DAY * n for n in range(count) if first)))


def _make_first(journal: Journal, kind: ReportDefinition, day: date) -> bool:
    """Say whether the day has its report now."""
    # A trade of the day's last moment may not be committed yet. It is, once a later turn has begun.
    with journal.turn() as turn:
        # After a downtime, a full turn may have left orders that are still to be ended as of that day.
        is_ready = day <= _last_day(kind, trading_day(turn.now)) and not turn.is_full
    if not is_ready or (kind.reads_history and not file_revisions()):
        return False
    if Report.objects.filter(kind=kind.name, day=day).exists():
        return True
    draft = _draft(kind, day)
    with journal.turn() as turn:
        _store(turn, draft, 1)
    return True


def _follow(journal: Journal, kind: ReportDefinition, today: date) -> None:
    """Add a version to today's report if the counter that it follows has moved, and its rows with that."""
    counters, followed = read_head().counters, f"reported:{kind.name}"
    if (count := counters.get(kind.follows, 0)) == counters.get(followed, 0):
        return
    newest = Report.objects.filter(kind=kind.name, day=today).order_by("version").last()
    if newest is None or not kind.is_ready(journal.refresh(), today):
        return
    draft = _draft(kind, today)
    with journal.turn() as turn:
        if draft.digest != newest.digest and newest.version < MAX_VERSIONS:
            if not (report := _store(turn, draft, newest.version + 1)):
                return  # The next run compares with the version that was stored meanwhile.
            _audit(turn, SYSTEM, report)
        turn.set_counter(followed, count)


def _audit(turn: Turn, actor: Caller, report: Report) -> None:
    turn.audit(
        "report.remade", actor=actor.code, subject=f"{report.kind} {report.day}", new={"version": report.version}
    )


def _draft(kind: ReportDefinition, day: date) -> Draft:
    """A server has a background process work out the rows. Call this outside any snapshot or turn."""
    return Draft(kind, day, *service(Background).call(_pack, kind.name, day))


def _pack(kind_name: str, day: date) -> tuple[datetime, list[tuple[str, int, bytes]], str]:
    journal, kind, packers = service(Journal), KINDS[kind_name], defaultdict[str, Packer](Packer)
    with journal.reading() as references:
        now = journal.clock.now()
        for member, cells in kind.rows(references, day, ALL_MEMBERS):
            packers[member].add(cells)
    parts = [(member, packers[member].count, packers[member].finish()) for member in sorted(packers)]
    digests = [(member, packers[member].digest) for member in sorted(packers)]
    return now, parts, hashlib.sha256(encode([kind.columns, digests])).hexdigest()


def _store(turn: Turn, draft: Draft, version: int) -> Report | None:
    """Give None if that version is there already."""
    key = {"kind": draft.kind.name, "day": draft.day, "version": version}
    if Report.objects.filter(**key).exists():
        return None
    readers = subscriptions.subscribers(turn.reference(Directory), draft.kind)
    report = Report.objects.create(
        **key, made_at=draft.made_at, columns=draft.kind.columns, digest=draft.digest, awaits_mail=bool(readers)
    )
    with connection.cursor() as cursor:
        cursor.executemany(ADD_PART, [(report.id, *part) for part in draft.parts])
    subscriptions.tell(turn, report, readers)
    return report
