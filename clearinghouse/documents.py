"""The XML that goes out, for REST and the pages alike."""

import zlib
from datetime import datetime
from typing import Any

import msgspec
from django.http import HttpResponse
from lxml import etree

from base.transfers import attachment
from clearinghouse import queries, reader, refusals
from clearinghouse.schemas import LimitFileAnswer, show_answer

XML = "application/xml"


def answer_xml(answer: LimitFileAnswer) -> bytes:
    default_namespace: Any = {None: reader.NAMESPACE}
    root = etree.Element(f"{{{reader.NAMESPACE}}}Answer", _attributes(answer), default_namespace)
    for name, parts in (("Error", answer.errors), ("Breach", answer.breaches), ("Note", answer.notes)):
        for part in parts:
            element = etree.SubElement(root, f"{{{reader.NAMESPACE}}}{name}", _attributes(part))
            element.text = getattr(part, "message", None)
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _attributes(part: msgspec.Struct) -> dict[str, str]:
    """Its single values, in camel case."""
    attributes = {}
    for name, value in msgspec.structs.asdict(part).items():
        if name != "message" and value is not None and not isinstance(value, list):
            start, _, rest = name.partition("_")
            attributes[start + rest.capitalize()] = value.isoformat() if isinstance(value, datetime) else str(value)
    return attributes


def schema() -> HttpResponse:
    return attachment("external-limits.xsd", reader.SCHEMA, XML)


def sample() -> HttpResponse:
    return attachment("external-limits-sample.xml", reader.SAMPLE, XML)


def answer(number: int) -> HttpResponse:
    return attachment(f"limit-file-{number}-answer.xml", answer_xml(show_answer(queries.find_file(number))), XML)


def original(number: int) -> HttpResponse:
    """It may hold anything, so no browser is told that it is XML."""
    kept = queries.find_file(number).original
    if kept is None:
        raise refusals.NOT_KEPT(number=number)
    return attachment(f"limit-file-{number}.xml", zlib.decompress(kept))
