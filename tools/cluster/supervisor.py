"""Runs programs, and starts again any that ends, as systemd would."""

import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

RESTART_AFTER_SECONDS = 0.5
START_SECONDS = 120
STOP_SECONDS = 30
POLL_SECONDS = 0.05


class ClusterError(Exception):
    """Its text is a sentence for the user."""


@dataclass(eq=False)
class Program:
    name: str
    command: Sequence[str]
    log: Path
    is_ready: Callable[[], bool] = lambda: True
    options: Mapping[str, Any] = field(default_factory=dict)
    """For `subprocess.Popen`."""
    stop_signal: signal.Signals = signal.SIGTERM
    process: subprocess.Popen[bytes] = field(init=False)

    def spawn(self) -> None:
        """In a session of its own, so that Ctrl-C reaches the supervisor alone, which stops things in order."""
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True, **self.options
            )

    def kill(self) -> None:
        """With its children."""
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)

    def wait_until_ready(self) -> None:
        process, deadline = self.process, time.monotonic() + START_SECONDS
        while not self.is_ready():
            if process.poll() is not None or time.monotonic() > deadline:
                last = self.log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise ClusterError(f"{self.name} did not start. {self.log} ends with: {last}")
            time.sleep(2 * POLL_SECONDS)


class Supervisor:
    def __init__(self, tell: Callable[[str], object]) -> None:
        self._tell = tell
        self._kept: dict[Program, float | None] = {}
        """For one that has ended, when to start it again."""
        self._lock = threading.Lock()
        self._closed = threading.Event()
        threading.Thread(target=self._watch, name="supervisor", daemon=True).start()

    def start(self, *programs: Program) -> None:
        """Return once they are ready."""
        with self._lock:
            if self._closed.is_set():
                raise ClusterError("The cluster is stopping.")
            for program in programs:
                program.spawn()
                self._kept[program] = None
        for program in programs:
            program.wait_until_ready()

    def stop(self, *programs: Program, how: signal.Signals | None = None) -> list[int]:
        """Stop those that run, for good. Give their exit statuses."""
        with self._lock:
            running = [program for program in programs if program in self._kept]
            for program in running:
                del self._kept[program]
                program.process.send_signal(how or program.stop_signal)
        for program in running:
            try:
                program.process.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                self._tell(f"{program.name} has not stopped in {STOP_SECONDS} s, and is killed.")
                program.kill()
        return [program.process.wait() for program in running]

    def close(self) -> None:
        """Start nothing again from now on."""
        with self._lock:
            self._closed.set()

    def _watch(self) -> None:
        while not self._closed.wait(POLL_SECONDS):
            with self._lock:
                for program, restart_at in self._kept.items():
                    if restart_at is None and (status := program.process.poll()) is not None:
                        program.kill()  # A worker's children outlive it.
                        self._tell(f"{program.name} ended with status {status}, and is started again.")
                        self._kept[program] = time.monotonic() + RESTART_AFTER_SECONDS
                    elif restart_at is not None and restart_at <= time.monotonic():
                        program.spawn()
                        self._kept[program] = None
