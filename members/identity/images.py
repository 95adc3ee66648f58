"""This module checks that an upload is a PNG or JPEG image of a bounded size. It decodes no pixels."""

import struct
import zlib
from typing import NamedTuple

from base.errors import Refusal
from members.identity.refusals import LOGO_NOT_AN_IMAGE, LOGO_TOO_LARGE

MAX_LOGO_BYTES = 512 * 1_024
MAX_LOGO_PIXELS = 2_000
"""Neither side may be longer, because a small file can unpack to an image that exhausts a browser."""

PNG_START, JPEG_START, JPEG_END = b"\x89PNG\r\n\x1a\n", b"\xff\xd8", b"\xff\xd9"
JPEG_FRAMES, JPEG_SCAN = (0xC0, 0xC1, 0xC2), 0xDA
"""These markers start the kinds of frame that browsers can show, and the image's data."""


class Image(NamedTuple):
    content: bytes
    content_type: str


def read_logo(content: bytes) -> Image:
    """Refuse anything but such an image. The content decides, and not the name or type that came with it."""
    if len(content) > MAX_LOGO_BYTES:
        raise _too_large()
    is_png = content.startswith(PNG_START)
    try:
        sides = _png_sides(content) if is_png else _jpeg_sides(content)
    except struct.error:  # The file ends too early.
        sides = None
    if not sides or not all(sides):
        raise LOGO_NOT_AN_IMAGE(field="file")
    if max(sides) > MAX_LOGO_PIXELS:
        raise _too_large()
    return Image(content, "image/png" if is_png else "image/jpeg")


def _too_large() -> Refusal:
    return LOGO_TOO_LARGE(field="file", size=MAX_LOGO_BYTES // 1_024, pixels=f"{MAX_LOGO_PIXELS:,}")


def _png_sides(content: bytes) -> tuple[int, ...] | None:
    at, kinds = len(PNG_START), list[bytes]()
    while kinds[-1:] != [b"IEND"]:
        length, kind = struct.unpack_from(">I4s", content, at)
        end = at + 8 + length
        if struct.unpack_from(">I", content, end) != (zlib.crc32(content[at + 4 : end]),):
            return None
        kinds.append(kind)
        at = end + 4
    is_whole = kinds[0] == b"IHDR" and b"IDAT" in kinds
    return struct.unpack_from(">II", content, len(PNG_START) + 8) if is_whole else None


def _jpeg_sides(content: bytes) -> tuple[int, ...] | None:
    at, sides = len(JPEG_START), None
    while content.startswith(JPEG_START):
        prefix, marker, length = struct.unpack_from(">BBH", content, at)
        if prefix != 0xFF:
            break
        if marker == JPEG_SCAN:
            return sides if JPEG_END in content[at:] else None
        if marker in JPEG_FRAMES:
            sides = sides or struct.unpack_from(">HH", content, at + 5)
        at += 1 if marker == 0xFF else 2 + length  # Any number of filling bytes may come before a marker.
    return None
