"""Celery's workers and beat each report to the process registry, so that either is seen to be missing."""

import threading
import time
from functools import cache
from typing import Any

from celery import signals
from django.conf import settings

from base.clock import real_seconds
from base.request_id import request_id
from operations.monitoring.process_registry import ProcessRegistry
from operations.monitoring.readings import PULSE_SECONDS, own_pulse


@cache
def _registry() -> ProcessRegistry:
    return ProcessRegistry(settings.REDIS_URL)


class Worker:
    """A thread reports, so that a worker whose processes are all busy is not taken for dead."""

    def __init__(self) -> None:
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._report, name="pulse", daemon=True)

    def start(self, **_: Any) -> None:
        self._thread.start()

    def stop(self, **_: Any) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _report(self) -> None:
        started_at = real_seconds()
        while True:
            _registry().report(pulse := own_pulse("worker", started_at=started_at, now=real_seconds()))
            if self._stopping.wait(PULSE_SECONDS):
                break
        _registry().leave(pulse)


class Beat:
    """It reports as it sends a task, so that one that hangs is missing too."""

    def start(self, **_: Any) -> None:
        self._started_at, self._reported = real_seconds(), -float("inf")
        signals.after_task_publish.connect(self._sent, weak=False)

    def _sent(self, **_: Any) -> None:
        if time.monotonic() - self._reported >= PULSE_SECONDS:
            self._reported = time.monotonic()
            _registry().report(own_pulse("beat", started_at=self._started_at, now=real_seconds()))


class Runs:
    def __init__(self) -> None:
        self._running: dict[str, tuple[str, float]] = {}

    def start(self, task_id: str, task: Any, **_: Any) -> None:
        request_id.set(task_id)
        for name, entry in settings.CELERY_BEAT_SCHEDULE.items():
            if entry["task"] == task.name:
                self._running[task_id] = name, _registry().task_started(name)

    def end(self, task_id: str, state: str | None = None, **_: Any) -> None:
        request_id.set("")
        if found := self._running.pop(task_id, None):
            _registry().task_ended(found[0], started_at=found[1], has_failed=state != "SUCCESS")


def connect() -> None:
    worker, beat, runs = Worker(), Beat(), Runs()
    signals.worker_ready.connect(worker.start, weak=False)
    signals.worker_shutdown.connect(worker.stop, weak=False)
    signals.beat_init.connect(beat.start, weak=False)
    signals.task_prerun.connect(runs.start, weak=False)
    signals.task_postrun.connect(runs.end, weak=False)
