"""A member's rows as they are stored: a line of JSON for each, in a series of gzip streams.

A busy day has a million orders. Packed as they come, they fit in memory, and hold the turn that stores them briefly.
"""

import gzip
import hashlib
import io
from collections.abc import Iterator, Sequence
from decimal import Decimal

import msgspec

from base.sheets.writer import Cell

BYTES_AT_A_TIME = 128 * 1024

_encode = msgspec.json.Encoder(decimal_format="number").encode
_decode = msgspec.json.Decoder(list, float_hook=Decimal).decode


class Packer:
    def __init__(self) -> None:
        self.count = 0
        self._waiting, self._packed, self._hash = bytearray(), bytearray(), hashlib.sha256()

    def add(self, cells: Sequence[Cell]) -> None:
        self.count += 1
        self._waiting += _encode(cells) + b"\n"
        if len(self._waiting) >= BYTES_AT_A_TIME:
            self._pack()

    def finish(self) -> bytes:
        self._pack()
        return bytes(self._packed)

    @property
    def digest(self) -> str:
        """Of the rows, once they are finished."""
        return self._hash.hexdigest()

    def _pack(self) -> None:
        self._hash.update(self._waiting)
        self._packed += gzip.compress(self._waiting, compresslevel=6, mtime=0)
        self._waiting.clear()


def unpack(packed: bytes) -> Iterator[list[Cell]]:
    with gzip.open(io.BytesIO(packed)) as lines:
        yield from map(_decode, lines)
