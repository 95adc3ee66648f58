"""How the processes of one `serve --workers N` see each other's counts: a file each, which needs no other service.

A process that has died leaves its file, so the sums never fall while the server runs.
"""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from operations.monitoring.readings import Reading

VARIABLE = "M7_WORKERS_DIR"


@contextmanager
def shared_folder() -> Iterator[None]:
    """For the process that starts the workers."""
    with TemporaryDirectory(prefix="m7site-workers-", ignore_cleanup_errors=True) as folder:
        os.environ[VARIABLE] = folder
        try:
            yield
        finally:
            del os.environ[VARIABLE]


class Siblings:
    def __init__(self) -> None:
        folder = os.environ.get(VARIABLE)
        self._file = Path(folder, f"{secrets.token_hex(8)}.json") if folder else None

    def tell(self, reading: Reading) -> None:
        if self._file:
            with suppress(OSError):  # On a full disk the others count this process as missing.
                draft = self._file.with_suffix(".draft")
                draft.write_bytes(msgspec.json.encode(reading))
                draft.replace(self._file)

    def others(self) -> list[Reading]:
        readings = []
        for file in self._file.parent.glob("*.json") if self._file else ():
            if file != self._file:
                with suppress(OSError, msgspec.DecodeError):
                    readings.append(msgspec.json.decode(file.read_bytes(), type=Reading))
        return readings
