from celery import shared_task

from base.services import service
from journal.journal import Journal
from reports import mail, making


@shared_task(ignore_result=True)  # type: ignore[untyped-decorator]
def make_reports() -> None:
    journal = service(Journal)
    making.make_due(journal)
    mail.send_waiting(journal)
