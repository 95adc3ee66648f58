from celery import shared_task

from base.services import service
from clearinghouse.statements import issuing
from journal.journal import Journal


@shared_task(ignore_result=True)  # type: ignore[untyped-decorator]
def issue_statements() -> None:
    issuing.issue_due(service(Journal))
