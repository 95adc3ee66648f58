"""A file of JSON lines to which `stream_tail` adds, and from whose end it resumes."""

import os
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import msgspec

from stream.tail import MAX_MESSAGE_BYTES, Ended, read_json

if sys.platform != "win32":
    import fcntl

LINE_START = b'{"subs":'
BLOCK_BYTES = 65_536


@contextmanager
def recording(path: Path, subjects: Collection[str]) -> Iterator[tuple[BinaryIO, dict[str, int]]]:
    """Open a file to go on after its last complete line, and give the last number that it has of each subject."""
    if path.exists() and not path.is_file():
        raise Ended(f"{path} is no ordinary file.")
    with path.open("a+b") as file:
        if sys.platform != "win32":
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Ended(f"Another process is recording to {path}.") from None
        size, last = file.seek(0, os.SEEK_END), dict[str, int]()
        lines = _lines_from_the_end(file)
        try:
            torn = next(lines)
            if not LINE_START.startswith(torn[: len(LINE_START)]):
                raise ValueError
            for message in map(read_json, lines):
                if not (message.subs and message.seq):
                    raise ValueError
                if message.subs in subjects:
                    last.setdefault(message.subs, message.seq)
                    if len(last) == len(subjects):
                        break
        except (ValueError, msgspec.DecodeError):
            raise Ended(f"{path} holds something other than a recording, and is left as it is.") from None
        file.seek(file.truncate(size - len(torn)))
        yield file, last


def _lines_from_the_end(file: BinaryIO) -> Iterator[bytes]:
    """The first is what follows the last line break."""
    end, rest = file.seek(0, os.SEEK_END), b""
    while end:
        start = file.seek(max(0, end - BLOCK_BYTES))
        rest, *lines = (file.read(end - start) + rest).split(b"\n")
        if len(rest) > MAX_MESSAGE_BYTES:
            raise ValueError
        yield from reversed(lines)
        end = start
    yield rest
