from celery import shared_task

from trading.history.filing import file_revisions


@shared_task(ignore_result=True)  # type: ignore[untyped-decorator]
def file_history() -> None:
    file_revisions()
