"""The Celery app, for an exchange with REDIS_URL: `celery -A m7site worker --beat`."""

import os
from typing import Any

from celery import Celery, signals
from django.db import close_old_connections

from m7site.config.logs import set_up_for_celery
from operations.monitoring import celery_pulses

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "m7site.settings")

app = Celery("m7site")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
celery_pulses.connect()
signals.setup_logging.connect(set_up_for_celery)


@signals.worker_init.connect  # type: ignore[untyped-decorator]
def _prepare_worker(**_: object) -> None:
    from m7site.startup import celery_start  # Django is not set up before this.

    try:
        celery_start.prepare_worker()
    finally:
        celery_start.disconnect()


@signals.task_postrun.connect  # type: ignore[untyped-decorator]
def _give_connection_back(task: Any, **_: object) -> None:
    """The pool checks it before the next task, so a restart of PostgreSQL fails none."""
    if not task.request.is_eager:  # Such a task runs on its caller's connection.
        close_old_connections()
