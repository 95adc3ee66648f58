"""The memory of a server together with its child processes. Only Linux tells this."""

import os
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

SAMPLE_SECONDS = 0.2


def peak(server: int, seconds: float) -> int:
    """Give the highest sum of their resident bytes. Pages that they share count once for each."""
    highest, end = 0, time.monotonic() + seconds
    while time.monotonic() < end:
        highest = max(highest, _resident(server))
        time.sleep(SAMPLE_SECONDS)
    return highest


def _resident(server: int) -> int:
    children, pages = defaultdict[int, list[int]](list), dict[int, int]()
    for process in map(int, filter(str.isdigit, os.listdir("/proc"))):  # noqa: PTH208
        with suppress(OSError):  # The process has ended meanwhile.
            fields = Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()
            children[int(fields[1])].append(process)
            pages[process] = int(fields[21])
    family = [server]
    for process in family:
        family += children[process]
    return sum(pages[process] for process in family) * os.sysconf("SC_PAGE_SIZE")
