"""Opens a recording of either format."""

import zipfile
import zlib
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
    content = _content(path)
    try:
        # Only its size bounds a recording: it cannot have more rows than bytes.
        return read(content, columns, key=key, max_rows=MAX_BYTES, max_bytes=MAX_BYTES, allow_repeats=True)
    except Faults as faults:
        raise UnfitFile(path, faults.errors) from None
    except Refusal as refusal:
        raise ReplayError(f"{path}: {refusal.message}") from None


def _content(path: Path) -> bytes:
    """Read enough to show that a file is too large. EPEX delivers its history as a ZIP archive of one CSV file."""
    if zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as archive:
                # The Finder adds a hidden companion for each file.
                names = [name for name in archive.namelist() if name.lower().endswith(".csv") and "/._" not in name]
                if len(names) > 1:
                    raise ReplayError(f"{path} holds {len(names):,} CSV files. Unpack it, and replay one at a time.")
                if names:
                    with archive.open(names[0]) as member:
                        return member.read(MAX_BYTES + 1)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            raise ReplayError(f"{path} is damaged or has a password. Unpack it, and replay its CSV file.") from None
    with path.open("rb") as file:
        return file.read(MAX_BYTES + 1)
