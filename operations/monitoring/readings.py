"""What processes and recurring tasks say of themselves. Instants are real time, in seconds since 1970."""

import os
import socket
from pathlib import Path
from typing import Literal

import msgspec

from pmi.broker.reading import LinkReading

PULSE_SECONDS = 2
SILENT_SECONDS = 10
"""A process that has not been heard for this long is missing."""


class Pulse(msgspec.Struct):
    kind: Literal["server", "worker", "beat"]
    host: str
    pid: int
    started_at: float
    at: float
    memory_bytes: int
    is_ready: bool = True
    queue_depth: int = 0
    sockets: int = 0
    feed_lag_seconds: float = 0.0
    broker: LinkReading | None = None

    def is_fresh(self, now: float) -> bool:
        return now - self.at <= SILENT_SECONDS


class Reading(msgspec.Struct):
    """A server process's pulse, and all that it has counted."""

    pulse: Pulse
    commands: list[tuple[tuple[str, int], int]]
    refusals: list[tuple[tuple[int, str], int]]
    http_answers: list[tuple[int, int]]
    orders: int
    trades: int
    turn_buckets: list[int]
    turn_seconds: float
    turn_failures: int
    cpu_seconds: float


class Run(msgspec.Struct):
    """A recurring task's run that has ended."""

    at: float
    seconds: float
    has_failed: bool


def own_pulse(kind: Literal["server", "worker", "beat"], *, started_at: float, now: float) -> Pulse:
    return Pulse(kind, socket.gethostname(), os.getpid(), started_at, now, _resident_bytes())


def _resident_bytes() -> int:
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return 0  # Only Linux tells.
