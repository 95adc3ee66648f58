"""The XML parts of an .xlsx file, unpacked and parsed within bounds."""

import io
import posixpath
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from base.sheets.refusals import UNPACKS_TOO_LARGE, unreadable

MAX_UNPACKED_BYTES = 50 * 1024 * 1024
MAX_PARTS = 2_000
MAX_TAGS = 3_000_000
MAX_SETTINGS_TAGS = 200_000
"""For a part that is read whole before any row: the styles, or the list of sheets."""
MAX_NODES = 1_000_000
"""The elements and attributes of such a part, of one row or shared string, or of all that stands beside those."""
MAX_DEPTH = 100
MAX_NAMES = 2_000
"""The parser keeps each name of an element, an attribute or a prefix that it has met."""
MAX_NAMESPACE_BYTES = 256
"""The parser copies a namespace into every name that is in it."""
LONG_NAMESPACE = re.compile(
    rb"""xmlns(?:(?!xmlns)[^\s=<])*+\s*+=\s*+(?:"[^"<]{%d}|'[^'<]{%d})""" % ((MAX_NAMESPACE_BYTES + 1,) * 2)
)
CHUNK = 256 * 1024
"""More than the longest text that a spreadsheet holds in a cell."""

DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error, EOFError, NotImplementedError),
    *(ParseError, LookupError, ValueError, ArithmeticError),
)


@contextmanager
def refusing_damage() -> Iterator[None]:
    try:
        yield
    except DAMAGE:
        raise unreadable("is a damaged workbook") from None


class Package:
    def __init__(self, content: bytes) -> None:
        # Counted beforehand, because ZipFile lists all entries when it opens.
        if content.count(b"PK\x01\x02") > MAX_PARTS:
            raise UNPACKS_TOO_LARGE(limit=f"{MAX_PARTS:,} parts")
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self._bytes_left, self._tags_left = MAX_UNPACKED_BYTES, MAX_TAGS
        names = self._archive.namelist()
        if "_rels/.rels" not in names:
            raise unreadable("is an OpenDocument file, such as .ods" if "mimetype" in names else "is a ZIP archive")

    def read(self, name: str, max_tags: int = MAX_TAGS) -> bytes:
        entry = self._archive.getinfo(name)
        if entry.flag_bits & 1:
            raise unreadable("is protected by a password")
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("ZipFile unpacks other methods with no bound")
        # The declared size may be false, so only what comes out counts.
        entry.file_size = 2**62
        with self._archive.open(entry) as part:
            xml = part.read(self._bytes_left + 1)
        self._bytes_left -= len(xml)
        if self._bytes_left < 0:
            raise UNPACKS_TOO_LARGE(limit=f"{MAX_UNPACKED_BYTES:,} bytes")
        tags = xml.count(b"<")
        self._tags_left -= tags
        if self._tags_left < 0 or tags > max_tags:
            raise UNPACKS_TOO_LARGE(limit=f"{MAX_TAGS if self._tags_left < 0 else max_tags:,} XML tags")
        # With no DTD there are no entities to expand or fetch. A zero byte means UTF-16, which would hide one.
        if b"<!DOCTYPE" in xml or b"\0" in xml:
            raise ValueError("no spreadsheet writes this")
        if LONG_NAMESPACE.search(xml):
            raise UNPACKS_TOO_LARGE(limit=f"{MAX_NAMESPACE_BYTES} bytes for one XML namespace")
        return xml

    def settings(self, name: str) -> Element:
        [root] = elements(self.read(name, MAX_SETTINGS_TAGS))
        return root

    def links(self, name: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by id."""
        folder, file = posixpath.split(name)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self.settings(posixpath.join(folder, "_rels", f"{file}.rels"))
        }


def elements(xml: bytes, tag: str | None = None) -> Iterator[Element]:
    """Each element with this tag as it ends, or else the root. It parses no further than asked, and keeps no other."""
    parser: XMLPullParser[Element] = XMLPullParser(("start", "end", "start-ns"))
    path: list[Element] = []
    names: set[str] = set()
    nodes, unwanted, depth_of_wanted = 0, 0, 0
    for start in range(0, len(xml), CHUNK):
        parser.feed(xml[start : start + CHUNK])
        has_ended = False
        for event, found in cast("Iterator[tuple[str, Any]]", parser.read_events()):
            if event == "start":
                path.append(found)
                if len(path) > MAX_DEPTH:
                    raise UNPACKS_TOO_LARGE(limit=f"{MAX_DEPTH} levels of XML")
                if not depth_of_wanted and tag in (found.tag, None):
                    unwanted, nodes, depth_of_wanted = nodes, 0, len(path)
                names.add(found.tag)
                names.update(attributes := found.keys())
                nodes += 1 + len(attributes)
            elif event == "end":
                has_ended = True
                if len(path) == depth_of_wanted:
                    _check_size(nodes, names)
                    nodes, depth_of_wanted = unwanted, 0
                    yield found
                path.pop()
            else:
                names.add(f"xmlns:{found[0]}")
        _check_size(nodes, names)
        if not has_ended and start + CHUNK < len(xml):
            raise UNPACKS_TOO_LARGE(limit=f"{CHUNK:,} bytes for one cell")
        for outer in path[: depth_of_wanted - 1] if depth_of_wanted else path:
            del outer[:]
    parser.close()


def _check_size(nodes: int, names: set[str]) -> None:
    if nodes > MAX_NODES:
        raise UNPACKS_TOO_LARGE(limit=f"{MAX_NODES:,} XML elements and attributes in one place")
    if len(names) > MAX_NAMES:
        raise UNPACKS_TOO_LARGE(limit=f"{MAX_NAMES:,} different XML names")
