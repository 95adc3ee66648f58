"""The background process. It runs its server's jobs one after another, and ends when that server does."""

import gc
import os
import pickle
import resource
import sys
import threading
import traceback
from collections.abc import Callable, Generator
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue

import django
from django.core.exceptions import PermissionDenied
from django.db import Error as DatabaseError
from django.http import Http404

from base.background.protocol import Outcome, Part, Raised
from base.errors import Refusal

NICENESS = 5
RETIRE_AT_BYTES = 200 * 2**20
"""Python seldom gives memory back, so a process that still holds this much after a job is replaced."""
PASSED_ON = (Refusal, PermissionDenied, Http404, MemoryError)


def main(descriptor: int, max_bytes: int) -> None:
    server, jobs = Connection(descriptor), SimpleQueue[bytes]()
    threading.Thread(target=_listen, args=(server, jobs), daemon=True).start()
    os.nice(NICENESS)
    if sys.platform == "linux":  # Other systems do not count mapped memory toward this limit.
        inherited, _ = resource.getrlimit(resource.RLIMIT_DATA)
        limit = max_bytes if inherited == resource.RLIM_INFINITY else min(max_bytes, inherited)
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
    gc.set_threshold(50_000)  # Or the collector would walk the modules again and again as they load.
    django.setup(set_prefix=False)
    while True:
        server.send_bytes(_outcome(jobs.get(), server.send))


def _listen(server: Connection, jobs: SimpleQueue[bytes]) -> None:
    """The connection closes however the server ends, even while a job is running."""
    try:
        while True:
            jobs.put(server.recv_bytes())
    finally:
        os._exit(0)


def _outcome(job: bytes, send: Callable[[Part], None]) -> bytes:
    try:
        result = _send_parts(pickle.loads(job)(), send)
        return pickle.dumps(Outcome(result, None, _is_large()))
    except PASSED_ON as error:
        raised = Raised(type(error), error.args, vars(error))
    except DatabaseError as error:
        raised = Raised(type(error), (str(error),), {})
    except Exception:
        raised = Raised(RuntimeError, (f"A job failed in the background process:\n{traceback.format_exc()}",), {})
    return pickle.dumps(Outcome(None, raised, raised.kind is MemoryError or _is_large()))


def _send_parts(parts: Generator[bytes, None, object], send: Callable[[Part], None]) -> object:
    try:
        while True:
            send(Part(next(parts)))
    except StopIteration as end:
        return end.value


def _is_large() -> bool:
    """Only Linux tells this. `getrusage` would count the server's own memory too, from before this program began."""
    if sys.platform != "linux":
        return False
    pages = Path("/proc/self/statm").read_text(encoding="ascii").split()[1]
    return int(pages) * resource.getpagesize() > RETIRE_AT_BYTES


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
