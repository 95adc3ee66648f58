from celery import shared_task

from base.services import service
from journal.journal import Journal


@shared_task(ignore_result=True)  # type: ignore[untyped-decorator]
def run_due() -> None:
    """Apply what has fallen due. Schedules are data, so Celery beat needs only this one task for them all."""
    service(Journal).run_due()
