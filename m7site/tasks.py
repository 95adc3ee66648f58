from celery import shared_task

from base.services import service
from journal.journal import Journal
from operations import housekeeping


@shared_task(ignore_result=True)  # type: ignore[untyped-decorator]
def keep_house() -> None:
    housekeeping.keep_house(service(Journal))
