"""For commands that take a table as an argument."""

from pathlib import Path

from django.core.management import CommandError

from base.errors import Error, Faults
from base.sheets import reader


def read_file(path: Path) -> bytes:
    """No more than shows the reader that it is too large."""
    try:
        with path.open("rb") as opened:
            return opened.read(reader.MAX_BYTES + 1)
    except OSError as error:
        raise CommandError(f"Cannot read {path}: {error.strerror}.") from None


def fault_report(faults: Faults) -> str:
    return "\n".join([faults.message, *map(_fault, faults.errors)])


def _fault(error: Error) -> str:
    place = ", ".join(f"{name} {value}" for name, value in (("line", error.line), ("column", error.column)) if value)
    return f"  {place}: {error.message}" if place else f"  {error.message}"
