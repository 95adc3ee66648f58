"""A server's background processes: they start when there is work, and are replaced when they die."""

import logging
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing import Pipe
from typing import Any, TypeVar, cast

from base import current_request
from base.background.environment import child_environment
from base.background.protocol import Outcome, Part
from base.errors import UNAVAILABLE, Reason
from base.exclusive import NEEDS_TOO_MUCH
from base.fair_queue import FairQueue, Limits

logger = logging.getLogger(__name__)

T = TypeVar("T")
Job = Callable[[], Any]
Wrapped = Callable[[], Generator[bytes, None, Any]]

JOBS = Limits(at_once=2, per_party=1, waiting=16, seconds=30)
"""Each job that runs has a process to itself. Operators have one more place, which no member can take."""
WORKBOOKS = Limits(at_once=2, per_party=1, waiting=16, seconds=45)
"""Uploaded workbooks have places of their own, so that none waits for a report or an export."""
MAX_WORKBOOK_SECONDS = 60
MAX_MEMORY_BYTES = 1_024 * 2**20
MAX_JOB_SECONDS = 600
IDLE_SECONDS = 600
SPARE_SECONDS = 5
"""A second process is kept idle for only this long."""
OWN_PARTY = "the exchange"
"""The party of a job that no request has asked for."""


class _Process:
    def __init__(self) -> None:
        self._connection, theirs = Pipe()
        with theirs:
            descriptor = theirs.fileno()
            command = [sys.executable, "-P", "-m", "base.background.child", str(descriptor), str(MAX_MEMORY_BYTES)]
            # A process group of its own keeps Ctrl-C from it, so its job can finish while the server stops.
            self.child = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, pass_fds=[descriptor], env=child_environment(), process_group=0
            )
        self.idle_since = time.monotonic()

    def run(self, job: Wrapped, write: Callable[[bytes], object], seconds: float) -> Outcome:
        """Raises EOFError if the process dies, and TimeoutError if the job takes too long."""
        deadline = time.monotonic() + seconds
        with suppress(ConnectionError):  # The process has died, which the next read tells.
            self._connection.send(job)
        while self._connection.poll(max(0, deadline - time.monotonic())):
            try:
                reply: Part | Outcome = self._connection.recv()
            except OSError:
                raise EOFError from None
            if isinstance(reply, Outcome):
                return reply
            write(reply.content)
        raise TimeoutError

    def end(self) -> None:
        self.child.kill()
        self.child.wait()
        self._connection.close()


class Background:
    """A job is a function of a module, with its arguments. The job and its result must pickle, and it may only read."""

    def __init__(self) -> None:
        self._queue, self._operators_queue = FairQueue(JOBS), FairQueue(replace(JOBS, at_once=1))
        self._workbooks_queue, self._urgent_queue = FairQueue(WORKBOOKS), FairQueue(replace(JOBS, at_once=1))
        self._lock = threading.Lock()
        self._idle: list[_Process] = []
        self._busy: set[_Process] = set()
        self._wrap: Callable[[Job], Wrapped] | None = None
        self._is_stopped = False

    @property
    def process_ids(self) -> list[int]:
        with self._lock:
            return [process.child.pid for process in (*self._idle, *self._busy)]

    def start(self, wrap: Callable[[Job], Wrapped]) -> None:
        """`wrap` adds to each job what it needs to know of this exchange. Only a server calls this."""
        self._wrap, self._is_stopped = wrap, False

    def stop(self) -> None:
        """End the processes. The jobs that are running or waiting are refused."""
        with self._lock:
            self._is_stopped = True
            for process in self._busy:
                process.child.kill()
        self.end_idle(seconds=0)

    def end_idle(self, seconds: float = IDLE_SECONDS) -> None:
        """End the processes that have had no job for so long, and collect those that have died."""
        with self._lock:
            for process in self._idle[:]:
                kept_for = min(seconds, SPARE_SECONDS) if len(self._idle) + len(self._busy) > 1 else seconds
                if process.child.poll() is not None or time.monotonic() - process.idle_since >= kept_for:
                    self._idle.remove(process)
                    process.end()

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        """Wait for the function's result. A command or a Celery worker serves no orders, so it runs the job itself."""
        if self._wrap is None:
            return function(*arguments)
        return cast(T, self._run(partial(function, *arguments), lambda _: None))

    def call_urgently(self, function: Callable[..., T], *arguments: object) -> T:
        """Do as `call` does, in a place that no report or export can take. It is for a timer's short jobs."""
        if self._wrap is None:
            return function(*arguments)
        job = partial(function, *arguments)
        return cast(T, self._run_in(self._urgent_queue, job, lambda _: None, MAX_JOB_SECONDS, NEEDS_TOO_MUCH))

    def stream(
        self, function: Callable[..., Generator[bytes, None, T]], *arguments: object, write: Callable[[bytes], object]
    ) -> T:
        """Pass what a generator yields to `write`, so that the server never holds all of it. Give what it returns."""
        return cast(T, self._run(partial(function, *arguments), write))

    def read_workbook(self, job: Callable[[], T], too_much: Reason) -> T:
        """Wait for a job that reads an upload. Unlike after `call`, the request then has its place again."""
        if self._wrap is None:
            return job()
        with current_request.waiting_aside():
            result = self._run_in(self._workbooks_queue, job, lambda _: None, MAX_WORKBOOK_SECONDS, too_much)
        return cast(T, result)

    def _run(self, job: Job, write: Callable[[bytes], object]) -> object:
        current_request.step_aside()
        queue = self._operators_queue if current_request.is_operators() else self._queue
        return self._run_in(queue, job, write, MAX_JOB_SECONDS, NEEDS_TOO_MUCH)

    def _run_in(
        self, queue: FairQueue, job: Job, write: Callable[[bytes], object], seconds: int, too_much: Reason
    ) -> object:
        assert self._wrap, "only a server has background processes"
        party = current_request.party() or OWN_PARTY
        with queue.enter_blocking(party):
            process, may_keep = self._take(), False
            try:
                outcome = process.run(self._wrap(job), write, seconds)
                may_keep = not outcome.is_last
            except EOFError:
                if not self._is_stopped:
                    logger.error("A background process has died during a job of %s.", party)
                raise UNAVAILABLE(cause="the process that reads and makes files has ended") from None
            except TimeoutError:
                logger.error("A background job of %s was stopped after %d s.", party, seconds)
                raise too_much(limit=f"{seconds} s") from None
            finally:
                self._give_back(process, party, may_keep=may_keep)
        if outcome.error and issubclass(outcome.error.kind, MemoryError):
            logger.error("A background job of %s has run out of memory.", party)
            raise too_much(limit=f"{MAX_MEMORY_BYTES // 2**20:,} MiB of memory")
        if outcome.error:
            raise outcome.error.rebuild()
        return outcome.result

    def _take(self) -> _Process:
        self.end_idle()
        with self._lock:
            if self._is_stopped:
                raise UNAVAILABLE(cause="the exchange is shutting down")
            process = self._idle.pop() if self._idle else _Process()
            self._busy.add(process)
        return process

    def _give_back(self, process: _Process, party: str, *, may_keep: bool) -> None:
        with self._lock:
            self._busy.remove(process)
            if may_keep and not self._is_stopped:
                process.idle_since = time.monotonic()
                # The next job takes the last one. That should be the one that has loaded the views already.
                self._idle.insert(0 if party == OWN_PARTY else len(self._idle), process)
            else:
                process.end()
