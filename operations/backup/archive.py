"""The backup file: gzip of JSON lines. A header, then each table's batches of rows, then an end.

gzip's checksum finds damage, and the end a file that was cut off and packed again.
"""

import gzip
import os
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec
from django.core.management import CommandError

FORMAT = 1
MAX_LINE_BYTES = 256 * 1_048_576


class Header(msgspec.Struct, tag="m7site backup", tag_field="is"):
    format: int
    made_at: datetime
    seq: int
    migrations: list[tuple[str, str]]
    """Those that had been applied, which say what tables the rows fit."""


class Rows(msgspec.Struct, tag="rows", tag_field="is"):
    table: str
    columns: list[str]
    rows: list[Any]


class End(msgspec.Struct, tag="end", tag_field="is"):
    rows: int


_decode = msgspec.json.Decoder(Header | Rows | End).decode


def write(path: Path, header: Header, batches: Iterable[Rows]) -> int:
    """Give the number of rows. The file is private, and appears only when it is whole and on disk."""
    if path.exists():
        raise CommandError(f"{path} exists already. Name a new file.")
    try:
        with tempfile.NamedTemporaryFile(dir=path.parent, prefix=f".{path.name}.", delete=False) as draft:
            try:
                count = _pack(draft, header, batches)
                os.fsync(draft.fileno())
                Path(draft.name).replace(path)
            finally:
                Path(draft.name).unlink(missing_ok=True)
    except OSError as error:
        raise CommandError(f"Cannot write {path}: {error.strerror}.") from None
    return count


def _pack(file: Any, header: Header, batches: Iterable[Rows]) -> int:
    count = 0
    with gzip.GzipFile("", "wb", compresslevel=3, fileobj=file) as packed:
        packed.write(msgspec.json.encode(header) + b"\n")
        for batch in batches:
            packed.write(msgspec.json.encode(batch) + b"\n")
            count += len(batch.rows)
        packed.write(msgspec.json.encode(End(count)) + b"\n")
    file.flush()
    return count


def check(path: Path) -> Header:
    """Read it through, so that a damaged one is refused before anything is begun."""
    lines, count = _lines(path), 0
    header = next(lines, None)
    if not isinstance(header, Header):
        raise damaged(path)
    if header.format > FORMAT:
        raise CommandError(f"{path} was made by a newer version of m7site. Restore it with that.")
    last: object = None
    for last in lines:
        count += len(last.rows) if isinstance(last, Rows) else 0
    if last != End(count):
        raise damaged(path)
    return header


def batches(path: Path) -> Iterator[Rows]:
    return (line for line in _lines(path) if isinstance(line, Rows))


def damaged(path: Path) -> CommandError:
    return CommandError(f"{path} is damaged, or is no backup of m7site. Nothing was restored.")


def _lines(path: Path) -> Iterator[Header | Rows | End]:
    try:
        with gzip.open(path) as file:
            while line := file.readline(MAX_LINE_BYTES):
                yield _decode(line)
    except (gzip.BadGzipFile, EOFError, zlib.error, msgspec.DecodeError, UnicodeError, RecursionError):
        raise damaged(path) from None
