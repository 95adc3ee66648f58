"""Runs a load's clients in a process of their own, so that they do not disturb the timing of the others."""

import multiprocessing
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.queues import SimpleQueue

import httpx

from tools.benchmarks.stalls.load import Load

NO_ANSWER = 0
"""Counted in place of a status."""
OVERTIME_SECONDS = 30
"""The clients stop by themselves this long after the load should have ended."""


@contextmanager
def sending(load: Load, seconds: float) -> Iterator[Counter[int]]:
    """Give the statuses that the load gets in its first `seconds`. They are filled in when the block ends."""
    context, statuses = multiprocessing.get_context("fork"), Counter[int]()
    results: SimpleQueue[Counter[int]] = context.SimpleQueue()
    process = context.Process(target=_send, args=(load, seconds, results), daemon=True)
    process.start()
    try:
        yield statuses
        statuses.update(results.get())
    finally:
        process.kill()
        process.join()


def _send(load: Load, seconds: float, results: "SimpleQueue[Counter[int]]") -> None:
    statuses: list[int] = []

    def loop() -> None:
        with load.exchange.client(load.user, timeout=60) as client:
            while True:
                try:
                    statuses.append(load.send(client).status_code)
                except httpx.TransportError:
                    statuses.append(NO_ANSWER)

    for _ in range(load.clients):
        threading.Thread(target=loop, daemon=True).start()
    time.sleep(seconds)
    results.put(Counter(statuses[:]))
    time.sleep(OVERTIME_SECONDS)
