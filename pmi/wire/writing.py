"""This module builds M7's XML as text, since a tree would cost more than the order that it reports."""

import gzip
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

from base.wire import plain
from pmi.wire.reading import NAMESPACE, ClientData

COMPRESS_FROM_BYTES = 16_384
_NOT_IN_XML = "[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]"
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_SPECIAL = re.compile(f"[{''.join(_ESCAPES)}]|{_NOT_IN_XML}")
_DECLARATION = "<?xml version='1.0' encoding='UTF-8'?>\n"


@dataclass(slots=True)
class Element:
    """The attributes and the content are XML already. Only this module's functions may write users' text into them."""

    tag: str
    attributes: str
    content: str

    def set(self, name: str, value: object) -> None:
        """Add an attribute that the element does not have yet."""
        self.attributes += f' {name}="{_text(value)}"'

    def xml(self) -> str:
        if self.content:
            return f"<{self.tag}{self.attributes}>{self.content}</{self.tag}>"
        return f"<{self.tag}{self.attributes}/>"


def element(tag: str, /, *children: Element | None, **attributes: object) -> Element:
    """Build an element. A child or an attribute that is None is left out."""
    written = [
        f' {name}="{value if type(value) is int else _escaped(value) if type(value) is str else _text(value)}"'
        for name, value in attributes.items()
        if value is not None
    ]
    return Element(tag, "".join(written), "".join([child.xml() for child in children if child]) if children else "")


def text_element(tag: str, value: object) -> Element:
    return Element(tag, "", _text(value))


def encode(root: Element, *, market: str, client_data: ClientData | None = None) -> tuple[bytes, str | None]:
    """Give a message's body, with the header, and its content encoding. The namespace has no prefix, as bots need."""
    header = element("StandardHeader", client_data and element("clientData", **plain(client_data)), marketId=market)
    whole = Element(root.tag, f' xmlns="{NAMESPACE}"{root.attributes}', header.xml() + root.content)
    body = (_DECLARATION + whole.xml()).encode()
    return (body, None) if len(body) < COMPRESS_FROM_BYTES else (gzip.compress(body, 1, mtime=0), "gzip")


@lru_cache(maxsize=4_096)
def instant(at: datetime) -> str:
    """Clients cannot parse a time without its milliseconds."""
    return at.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return instant(value) if isinstance(value, datetime) else _escaped(str(value))


@lru_cache(maxsize=4_096)
def _escaped(text: str) -> str:
    return _SPECIAL.sub(lambda found: _ESCAPES.get(found[0], "\ufffd"), text)
