"""This module builds M7's XML."""

import gzip
import re
from datetime import UTC, datetime
from functools import lru_cache
from typing import TypeAlias

from lxml import etree

from base.wire import plain
from pmi.wire.reading import NAMESPACE, ClientData

Element: TypeAlias = etree._Element

COMPRESS_FROM_BYTES = 16_384
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def element(tag: str, /, *children: Element | None, **attributes: object) -> Element:
    """Build an element. A child or an attribute that is None is left out."""
    built = etree.Element(tag, {name: _text(value) for name, value in attributes.items() if value is not None})
    built.extend([child for child in children if child is not None])
    return built


def text_element(tag: str, value: object) -> Element:
    built = etree.Element(tag)
    built.text = _text(value)
    return built


def encode(root: Element, *, market: str, client_data: ClientData | None = None) -> tuple[bytes, str | None]:
    """Put the header into a message, and give its body and its content encoding."""
    root.set("xmlns", NAMESPACE)  # Clients fail on a prefix.
    echo = element("clientData", **plain(client_data)) if client_data else None
    root.insert(0, element("StandardHeader", echo, marketId=market))
    body = etree.tostring(root, encoding="UTF-8", xml_declaration=True)
    return (body, None) if len(body) < COMPRESS_FROM_BYTES else (gzip.compress(body, 1, mtime=0), "gzip")


def _text(value: object) -> str:
    if isinstance(value, str):
        return value if value.isprintable() else _NOT_IN_XML.sub("\ufffd", value)
    if isinstance(value, bool):
        return "true" if value else "false"
    return _instant(value) if isinstance(value, datetime) else str(value)


@lru_cache(maxsize=4_096)
def _instant(at: datetime) -> str:
    """Clients cannot parse a time without its milliseconds."""
    return at.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
