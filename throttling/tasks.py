from datetime import datetime

from celery import shared_task

from journal.journal import between_turns
from throttling import report
from throttling.models import StoredReport


@shared_task(ignore_result=True)  # type: ignore[untyped-decorator]
def make_report(until: str, key: str | None = None) -> tuple[str, bytes] | None:
    """Give the report to a direct caller, or store it under `key` for one in another process."""
    at = datetime.fromisoformat(until)
    name, content = report.make(at)
    if key is None:
        return name, content
    with between_turns():
        StoredReport.objects.bulk_create([StoredReport(key, at, name, content)], ignore_conflicts=True)
    return None
