"""A report as a spreadsheet, with only the rows that the caller may see."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from itertools import islice
from operator import itemgetter

from django.db.models import Sum
from django.http import HttpResponse
from django.utils import timezone

from base import transfers
from base.clock import trading_day
from base.current_request import hand_over
from base.sheets import writer
from base.wire import Label
from journal.journal import Journal
from members.directory import Caller, Directory
from reports import refusals
from reports.kind import Row
from reports.kinds import KINDS, find_kind
from reports.packing import unpack
from reports.queries import find_report
from risk.queries import members_asked_for

MAX_ROWS = {"csv": 500_000, "xlsx": 50_000}
"""A file is put together in memory. One member's stored CSV has no limit, or there would be no way to get it."""
MAX_PROVISIONAL_ROWS = 50_000


class ReportFileQuery(transfers.ExportQuery):
    member: Label | None = None


def stored(journal: Journal, caller: Caller, report_id: int, query: ReportFileQuery) -> HttpResponse:
    hand_over()
    members = members_asked_for(journal.references[Directory], caller, query.member)
    report = find_report(caller, report_id)
    parts = report.parts.filter(members.condition())
    if query.type != "csv" or not members.only:
        _check_size(parts.aggregate(rows=Sum("count"))["rows"] or 0, query.type)
    packed = sorted(parts.values_list("member", "rows"))
    unpacked = ((code, cells) for code, content in packed for cells in unpack(bytes(content)))
    rows = KINDS[report.kind].seen_by(caller, unpacked)
    content = _write(query.type, report.columns, rows, report.day, report.version, report.made_at)
    return transfers.download(_name(report.kind, report.day, members.only, f"v{report.version}"), query.type, content)


def provisional(journal: Journal, caller: Caller, kind_name: str, query: ReportFileQuery) -> HttpResponse:
    """Give the report of today so far, without storing it."""
    hand_over()
    kind = find_kind(caller, kind_name)
    with journal.reading() as references:
        members, now = members_asked_for(references[Directory], caller, query.member), journal.clock.now()
        day = trading_day(now)
        own = (row for row in kind.rows(references, day, members) if row[0] in members)
        rows = list(islice(kind.seen_by(caller, own), MAX_PROVISIONAL_ROWS + 1))
    if len(rows) > MAX_PROVISIONAL_ROWS:
        raise refusals.PROVISIONAL_TOO_LARGE(limit=MAX_PROVISIONAL_ROWS)
    content = _write(query.type, kind.columns, sorted(rows, key=itemgetter(0)), day, "provisional", now)
    return transfers.download(_name(kind.name, day, members.only, "provisional"), query.type, content)


def _check_size(count: int, file_format: transfers.Format) -> None:
    if count > MAX_ROWS[file_format]:
        raise refusals.TOO_LARGE(count=count, limit=MAX_ROWS[file_format], type=file_format.upper())


def _write(
    file_format: transfers.Format,
    columns: Sequence[str],
    rows: Iterable[Row],
    day: date,
    version: int | str,
    made_at: datetime,
) -> bytes:
    made = timezone.localtime(made_at).isoformat(timespec="seconds")
    lines = ([str(day), member, *cells, version, made] for member, cells in rows)
    return writer.write(file_format, ["day", "member", *columns, "version", "made_at"], lines)


def _name(*parts: object) -> str:
    return "_".join(str(part) for part in parts if part)
