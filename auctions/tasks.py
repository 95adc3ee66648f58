from celery import shared_task

from auctions.results.worker import clear_next
from base.services import service
from journal.journal import Journal


@shared_task(ignore_result=True)  # type: ignore[untyped-decorator]
def clear_sessions() -> None:
    """Requests are rows, so a message that is lost or delivered twice does no harm."""
    journal = service(Journal)
    journal.refresh()  # A new worker learns a sandbox's clock from this.
    clear_next(journal)
