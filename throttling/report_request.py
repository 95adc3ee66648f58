"""Getting the report for a request: from a Celery worker if one answers, and otherwise from a background process."""

import logging
import time
from contextlib import suppress
from uuid import uuid4

from django.conf import settings
from django.http import HttpResponse
from django.utils.module_loading import import_string
from kombu.exceptions import OperationalError
from redis import RedisError

from base.background.pool import Background
from base.errors import Refusal
from base.services import service
from base.transfers import download
from journal.journal import Journal, between_turns
from throttling import report
from throttling.models import StoredReport
from throttling.tasks import make_report

logger = logging.getLogger(__name__)

WAIT_SECONDS = 3
POLL_SECONDS = 0.05
_IMPATIENT = {"max_retries": 0, "socket_connect_timeout": 1, "socket_timeout": 1}


def download_report() -> HttpResponse:
    now = service(Journal).clock.now()
    name, content = (settings.REDIS_URL and _from_worker(now.isoformat())) or service(Background).call(report.make, now)
    return download(name.removesuffix(".csv"), "csv", content)


def _from_worker(until: str) -> tuple[str, bytes] | None:
    app, key = import_string(settings.TASKS_APP), str(uuid4())
    try:
        with app.connection_for_write(settings.REDIS_URL, transport_options=_IMPATIENT) as broker:
            options = {"connection": broker, "retry": False, "ignore_result": True, "expires": WAIT_SECONDS}
            app.send_task(make_report.name, (until, key), **options)
    except (OperationalError, RedisError) as error:
        logger.warning("The broker did not take the throttling report, so it is made here: %s", error)
        return None
    stored, deadline = StoredReport.objects.filter(key=key), time.monotonic() + WAIT_SECONDS
    while (row := stored.first()) is None:
        if time.monotonic() >= deadline:
            logger.warning("No worker made the throttling report in %s s, so it is made here.", WAIT_SECONDS)
            return None
        time.sleep(POLL_SECONDS)
    with suppress(Refusal), between_turns():  # If the exchange is too busy, housekeeping deletes it.
        stored.delete()
    return row.name, bytes(row.content)
