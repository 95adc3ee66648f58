from datetime import datetime

from celery import shared_task

from journal.journal import between_turns
from throttling import report
from throttling.models import StoredReport


@shared_task(ignore_result=True)  # type: ignore[untyped-decorator]
def make_report(until: str, key: str) -> None:
    """Store the report under `key`, for the server that has asked for it."""
    at = datetime.fromisoformat(until)
    name, content = report.make(at)
    with between_turns():
        StoredReport.objects.bulk_create([StoredReport(key, at, name, content)], ignore_conflicts=True)
