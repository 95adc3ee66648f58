"""This module builds M7's XML as text, since a tree would cost more than the order that it reports."""

import gzip
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from itertools import starmap

from base.wire import plain
from pmi.wire.reading import NAMESPACE, ClientData

COMPRESS_FROM_BYTES = 16_384
_NOT_IN_XML = "\x00-\x1f\ud800-\udfff\ufffe\uffff"
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_SPECIAL = re.compile(f"[{''.join(_ESCAPES)}{_NOT_IN_XML}]")
_DECLARATION = "<?xml version='1.0' encoding='UTF-8'?>\n"


@dataclass(slots=True)
class Element:
    """The attributes and the content are XML already. Only this module's functions may write users' text into them."""

    tag: str
    attributes: str
    content: str

    def set(self, name: str, value: object) -> None:
        """Add an attribute that the element does not have yet."""
        self.attributes += _attribute(name, value)

    def xml(self) -> str:
        if self.content:
            return f"<{self.tag}{self.attributes}>{self.content}</{self.tag}>"
        return f"<{self.tag}{self.attributes}/>"


def element(tag: str, /, *children: Element | None, **attributes: object) -> Element:
    """Build an element. A child or an attribute that is None is left out."""
    content = "".join([child.xml() for child in children if child]) if children else ""
    return Element(tag, "".join(starmap(_attribute, attributes.items())), content)


def text_element(tag: str, value: object) -> Element:
    return Element(tag, "", _text(value))


def encode(root: Element, *, market: str, client_data: ClientData | None = None) -> tuple[bytes, str | None]:
    """Give a message's body, with the header, and its content encoding. The namespace has no prefix, as bots need."""
    start = f'{_DECLARATION}<{root.tag} xmlns="{NAMESPACE}"{root.attributes}>'
    body = f"{start}{_header(market, client_data)}{root.content}</{root.tag}>".encode()
    return (body, None) if len(body) < COMPRESS_FROM_BYTES else (gzip.compress(body, 1, mtime=0), "gzip")


@lru_cache(maxsize=4_096)
def instant(at: datetime) -> str:
    """Clients cannot parse a time without its milliseconds."""
    return at.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


@lru_cache(maxsize=256)
def _header(market: str, client_data: ClientData | None) -> str:
    echo = element("clientData", **plain(client_data)) if client_data else None
    return element("StandardHeader", echo, marketId=market).xml()


@lru_cache(maxsize=4_096, typed=True)
def _attribute(name: str, value: object) -> str:
    """Most attributes recur from one report to the next."""
    return "" if value is None else f' {name}="{_text(value)}"'


def _text(value: object) -> str:
    if isinstance(value, int):
        return str(value).lower()  # That covers a bool.
    if isinstance(value, datetime):
        return instant(value)
    return _SPECIAL.sub(_escaped, str(value))


def _escaped(found: re.Match[str]) -> str:
    return _ESCAPES.get(found[0], "\ufffd")
