"""What a Celery worker and beat check as they start."""

from typing import Any

from celery import beat
from django.conf import settings
from django.core.management import CommandError
from django.db import connection

from m7site.startup import bootstrap


def _require_redis() -> None:
    if not settings.REDIS_URL:  # Celery would wait for a RabbitMQ on this machine.
        raise SystemExit("Celery needs Redis in REDIS_URL; without Redis, the server does this work itself.")


def prepare_worker() -> None:
    """Ends with SystemExit, as Celery would only log any other exception and go on."""
    _require_redis()
    try:
        with bootstrap.plain_errors():
            bootstrap.require_founded()
            bootstrap.migrate()
    except CommandError as error:
        raise SystemExit(str(error)) from None


def disconnect() -> None:
    """The worker's children must not inherit a connection, or a pool whose threads they lack."""
    connection.close()
    if close_pool := getattr(connection, "close_pool", None):
        close_pool()


class Scheduler(beat.Scheduler):  # type: ignore[misc]
    """Keeps no file, as every task only asks what is due."""

    def __init__(self, *args: Any, **options: Any) -> None:
        _require_redis()
        super().__init__(*args, **options)
