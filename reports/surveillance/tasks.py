from celery import shared_task

from base.services import service
from journal.journal import Journal
from reports.surveillance.scanning import scan


@shared_task(ignore_result=True)  # type: ignore[untyped-decorator]
def watch_market() -> None:
    scan(service(Journal))
