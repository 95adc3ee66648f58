"""This module reads a request's XML into the shape that its root element names."""

import zlib
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from typing import Annotated, Any, NamedTuple, TypeVar

import msgspec
from lxml import etree
from msgspec import Meta, field, inspect

from base.errors import INVALID_FIELD, MALFORMED, TOO_LARGE, Refusal
from base.wire import convert

NAMESPACE = "http://www.deutsche-boerse.com/m7/v6"
MAX_REQUEST_BYTES = 262_144
MAX_TAGS = 5_000
"""A request is read in the event loop, and each of its elements costs time."""
_PREFIX = f"{{{NAMESPACE}}}"
_PARSER = etree.XMLParser(encoding="utf-8", resolve_entities=False, remove_comments=True, remove_pis=True)
"""A request may not choose another encoding, in which a DOCTYPE could hide."""

Int = Annotated[int, Meta(ge=-(2**31), lt=2**31)]
Long = Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)]
Name = Annotated[str, Meta(max_length=255)]


class Shape(msgspec.Struct, frozen=True, kw_only=True, rename="camel"):
    """A shape declares an element. A field that is a shape or a list is a child, and any other is an attribute.

    M7's schema admits unknown attributes, so those are ignored. An unknown child is refused.
    """


class ClientData(Shape, frozen=True, kw_only=True):
    client_data_int: Int | None = None
    client_data_string: Name | None = None
    client_correlation_id: Name | None = None


class Header(Shape, frozen=True, kw_only=True):
    market_id: Name
    on_behalf_user_id: Int | None = None
    client_data: ClientData | None = None


class Asked(Shape, frozen=True, kw_only=True):
    """Each request's shape extends this one, and is named like its root element."""

    header: Header = field(name="StandardHeader")


A = TypeVar("A", bound=Asked)


class _Child(NamedTuple):
    shape: type[Shape] | None
    """A child with no shape holds text."""
    repeats: bool


def parse(body: bytes, content_encoding: str | None) -> etree._Element:
    """Give the root of a request's XML, or refuse it with the cause."""
    if content_encoding == "gzip" and len(body) <= MAX_REQUEST_BYTES:
        try:
            body = zlib.decompressobj(wbits=31).decompress(body, MAX_REQUEST_BYTES + 1)
        except zlib.error as error:
            raise MALFORMED(cause=f"it is not valid gzip ({error})") from None
    if len(body) > MAX_REQUEST_BYTES:
        raise TOO_LARGE(limit=MAX_REQUEST_BYTES)
    if b"<!DOCTYPE" in body:  # Only parsing one can take seconds.
        raise MALFORMED(cause="it has a DOCTYPE, which could declare entities")
    if body.count(b"<") > MAX_TAGS:
        raise MALFORMED(cause=f"it has more than {MAX_TAGS} tags")
    try:
        root = etree.fromstring(body, _PARSER)
    except etree.XMLSyntaxError as error:
        raise MALFORMED(cause=f"it is not well-formed XML in UTF-8 ({error.msg[:150]})") from None
    if not root.tag.startswith(_PREFIX):
        raise MALFORMED(cause=f"its root element is not in the namespace {NAMESPACE}")
    return root


def name_of(node: etree._Element) -> str:
    return node.tag.removeprefix(_PREFIX)[:100]


def read(root: etree._Element, shape: type[A]) -> A:
    return convert(_values(root, shape), shape)


def client_data_in(root: etree._Element) -> ClientData | None:
    """Give what can be echoed of a request that breaks the schema."""
    if (node := root.find("StandardHeader/clientData", {"": NAMESPACE})) is not None:
        with suppress(Refusal):
            return convert(_attributes(node, ClientData), ClientData)
    return None


def in_utc(sent: datetime) -> datetime:
    """A time in a request may lack its offset, and then counts as UTC."""
    return sent if sent.tzinfo else sent.replace(tzinfo=UTC)


def _values(node: etree._Element, shape: type[Shape]) -> dict[str, Any]:
    children, values = _children_of(shape), _attributes(node, shape)
    for each in node:
        name = name_of(each)
        if not (child := children.get(name)) or not each.tag.startswith(_PREFIX):
            raise INVALID_FIELD(field=name, cause=f"is not an element of {name_of(node)}")
        value = _values(each, child.shape) if child.shape else (each.text or "").strip()
        if child.repeats:
            values.setdefault(name, []).append(value)
        elif values.setdefault(name, value) is not value:
            raise INVALID_FIELD(field=name, cause=f"must stand only once in {name_of(node)}")
    return values


def _attributes(node: etree._Element, shape: type[Shape]) -> dict[str, Any]:
    """Ask for the known ones. To list them all takes lxml quadratic time, which is seconds for a full request."""
    return {name: text for name in _attributes_of(shape) if (text := node.get(name)) is not None}


@cache
def _attributes_of(shape: type[Shape]) -> list[str]:
    return [each.encode_name for each in msgspec.structs.fields(shape) if each.encode_name not in _children_of(shape)]


@cache
def _children_of(shape: type[Shape]) -> Mapping[str, _Child]:
    described, children = inspect.type_info(shape), {}
    assert isinstance(described, inspect.StructType)
    for each in described.fields:
        kind = each.type.types[0] if isinstance(each.type, inspect.UnionType) else each.type
        item = kind.item_type if isinstance(kind, inspect.ListType) else kind
        if isinstance(item, inspect.StructType):
            children[each.encode_name] = _Child(item.cls, repeats=item is not kind)  # type: ignore[arg-type]
        elif item is not kind:
            children[each.encode_name] = _Child(None, repeats=True)
    return children
