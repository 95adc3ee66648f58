"""Opens a recording of either format."""

from collections.abc import Sequence
from pathlib import Path

from base.errors import Error, Faults, Refusal
from base.sheets.reader import Column, Sheet, read

MAX_BYTES = 50_000_000


class ReplayError(Exception):
    """Why a recording cannot be sent."""


class UnfitFile(ReplayError):
    def __init__(self, path: Path, faults: Sequence[Error]) -> None:
        first = faults[0]
        line = f", line {first.line}" if first.line else ""
        column = f", column {first.column}" if first.column else ""
        super().__init__(f"{path}{line}{column}: {first.message}")
        self.faults = faults


def read_sheet(path: Path, columns: Sequence[Column], *, key: str) -> Sheet:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    try:
        # Only its size bounds a recording: it cannot have more rows than bytes.
        return read(content, columns, key=key, max_rows=MAX_BYTES, max_bytes=MAX_BYTES, allow_repeats=True)
    except Faults as faults:
        raise UnfitFile(path, faults.errors) from None
    except Refusal as refusal:
        raise ReplayError(f"{path}: {refusal.message}") from None
