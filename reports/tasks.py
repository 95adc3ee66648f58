from celery import shared_task

from base.services import service
from journal.journal import Journal
from members.logins.mailer import Mailer
from reports import mail, making


@shared_task(ignore_result=True)  # type: ignore[untyped-decorator]
def make_reports() -> None:
    journal = service(Journal)
    making.make_due(journal)
    mail.queue_waiting(journal)
    service(Mailer).send_reports()
