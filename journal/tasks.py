from celery import shared_task

from base.services import service
from journal.journal import Journal


@shared_task(ignore_result=True)  # type: ignore[untyped-decorator]
def run_due() -> None:
    """Beat's one task. Schedules are data, so it only asks what is due."""
    service(Journal).run_due()
