"""Reads the clearing house's XML into records, with every fault that shows without the exchange's data."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from importlib.resources import files
from typing import Any, NamedTuple

from lxml import etree

from base.errors import Refusal
from base.sheets.reader import MAX_FAULTS
from base.text import quoted, shortened
from base.wire import Amount, encode
from clearinghouse import refusals
from clearinghouse.schemas import Fault
from journal.preparing import giving_way
from risk.actions.limit_changes import Terms

NAMESPACE = "urn:m7site:external-limits:1"
SCHEMA = files("clearinghouse").joinpath("xml/external-limits.xsd").read_bytes()
SAMPLE = files("clearinghouse").joinpath("xml/external-limits-sample.xml").read_bytes()
MAX_BYTES = 8 * 1024 * 1024
MAX_RECORDS = 30_000
MAX_ELEMENTS = 2 * MAX_RECORDS
"""A file that has only somewhat too many records is still read for its id."""
MAX_ATTRIBUTES = 16
MAX_CAUSE_CHARACTERS = 300
MAX_NAMESPACE_BYTES = 256
"""The parser copies a namespace into every name that is in it."""

_ROOT, _LIMIT, _DELETE = (f"{{{NAMESPACE}}}{name}" for name in ("LimitFile", "Limit", "Delete"))
_SPACES = re.compile(r"[ \t\r\n]+")
_ATTRIBUTE = re.compile(r"attribute '([^']*)'")
_WIDE_ENCODING = re.compile(rb"<\?xml[^>]*encoding\W+(utf-?16|utf-?32|ucs|unicode)", re.IGNORECASE)
_FORMS = {
    "amount": "a number with a decimal point and no thousands separator, such as 750000.00",
    **dict.fromkeys(("validFrom", "validTo"), "a day written as year, month and day, such as 2027-01-31"),
}


class Record(NamedTuple):
    """With no terms, a deletion."""

    line: int
    id: str
    member: str = ""
    currency: str = ""
    terms: Terms | None = None


@dataclass
class Reading:
    file_id: str = ""
    records: list[Record] = field(default_factory=list)
    """Those without a fault."""
    faults: list[Fault] = field(default_factory=list)

    @cached_property
    def digest(self) -> str:
        """Blank if the records are not the whole file."""
        said = [(*r[1:4], r.terms and (r.terms.amount.number.normalize(), *r.terms[1:])) for r in self.records]
        return "" if self.faults else hashlib.sha256(encode(said)).hexdigest()


class _Screening:
    """A parser's target that builds nothing. It stops at a DOCTYPE, and at what would cost far more than its bytes."""

    _elements = 0

    def start_ns(self, prefix: str, uri: str) -> None:
        if len(uri.encode()) > MAX_NAMESPACE_BYTES:
            raise refusals.AGAINST_SCHEMA(cause=f"A namespace has more than {MAX_NAMESPACE_BYTES} bytes")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._elements += 1
        if self._elements > MAX_ELEMENTS:
            raise refusals.TOO_MANY_RECORDS(limit=MAX_RECORDS)
        if len(attributes) > MAX_ATTRIBUTES:
            name = quoted(tag.rpartition("}")[2])
            raise refusals.AGAINST_SCHEMA(cause=f"An element {name} has more than {MAX_ATTRIBUTES} attributes")

    def doctype(self, *_: object) -> None:
        raise refusals.HAS_DOCTYPE()

    def close(self) -> None:
        pass


def read(content: bytes) -> Reading:
    try:
        root = _parse(content)
    except Refusal as refusal:
        return Reading(faults=[Fault.of(refusal)])
    except etree.XMLSyntaxError as error:
        cause = _wrong_encoding(content) or _cause(error.msg)
        return Reading(faults=[Fault.of(refusals.MALFORMED(cause=cause), error.lineno)])
    if root.tag != _ROOT:
        cause = f"The root element must be LimitFile in the namespace {NAMESPACE}, and is {quoted(root.tag)}"
        return Reading(faults=[Fault.of(refusals.AGAINST_SCHEMA(cause=cause), root.sourceline)])
    # A schema keeps the log of its last run, so requests cannot share one.
    schema, reading = etree.XMLSchema(etree.fromstring(SCHEMA)), Reading()
    if len(root) > MAX_RECORDS:
        reading.faults.append(Fault.of(refusals.TOO_MANY_RECORDS(limit=MAX_RECORDS)))
    else:
        _read_records(root, schema, reading)
    del root[:]
    own = list(_against_schema(root, schema))
    reading.faults += [Fault.of(refusal, root.sourceline) for refusal in own]
    reading.file_id = "" if any(refusal.field == "id" for refusal in own) else _token(root, "id")
    return reading


def _parse(content: bytes) -> Any:
    if len(content) > MAX_BYTES:
        raise refusals.TOO_LARGE(limit=MAX_BYTES)
    if not content:
        raise refusals.MALFORMED(cause="it is empty")
    closed: dict[str, Any] = {"resolve_entities": False, "load_dtd": False, "no_network": True}
    first_pass: dict[str, Any] = {"target": _Screening()}
    etree.fromstring(content, etree.XMLParser(**first_pass, **closed))
    return etree.fromstring(content, etree.XMLParser(remove_comments=True, remove_pis=True, **closed))


def _read_records(root: Any, schema: Any, reading: Reading) -> None:
    """Each is validated apart: on the whole file, libxml2 would stop at the first element that it does not expect."""
    firsts: dict[str, Any] = {}
    for element in giving_way(root):
        limit_id, line = _token(element, "id"), element.sourceline
        if element.tag in (_LIMIT, _DELETE):
            found = list(_against_schema(element, schema))
        else:
            cause = f"{quoted(element.tag.rpartition('}')[2])} is not Limit or Delete in the namespace {NAMESPACE}"
            found = [refusals.AGAINST_SCHEMA(cause=cause)]
        if stray := (element.tail or "").strip(" \t\r\n"):
            found.append(refusals.AGAINST_SCHEMA(cause=f"The text {quoted(stray)} stands between the records"))
        if limit_id and (first := firsts.setdefault(limit_id, element)) is not element:
            found.append(refusals.REPEATED_ID(field="id", first=first.sourceline))
        if not found:
            try:
                reading.records.append(_record(element, line, limit_id))
            except ValueError as error:
                found.append(refusals.AGAINST_SCHEMA(field="amount", cause=f"amount {error}"))
        reading.faults += [Fault.of(refusal, line, limit_id[:64] or None) for refusal in found]
        if len(reading.faults) > MAX_FAULTS:
            return


def _record(element: Any, line: int, limit_id: str) -> Record:
    if element.tag == _DELETE:
        return Record(line, limit_id)
    first, last = _token(element, "validFrom"), _token(element, "validTo")
    terms = Terms(
        Amount(_token(element, "amount")), date.fromisoformat(first), date.fromisoformat(last) if last else None
    )
    return Record(line, limit_id, _token(element, "member"), _token(element, "currency"), terms)


def _against_schema(element: Any, schema: Any) -> Iterator[Refusal]:
    for entry in () if schema.validate(element) else schema.error_log:
        name = found[1] if (found := _ATTRIBUTE.search(entry.message)) else ""
        cause = _cause(entry.message)
        if name in _FORMS and element.tag == _LIMIT and name in element.attrib:
            cause = f"{name} is {quoted(element.get(name))}, and must be {_FORMS[name]}"
        yield refusals.AGAINST_SCHEMA(field=shortened(name) or None, cause=cause)


def _token(element: Any, name: str) -> str:
    return _SPACES.sub(" ", element.get(name, "")).strip(" ")


def _wrong_encoding(content: bytes) -> str:
    """.NET declares UTF-16 in a text that is later saved as UTF-8, and libxml2's complaint does not name that."""
    if declared := _WIDE_ENCODING.match(content[:100]):
        return f'it declares the encoding {declared[1].decode()}, but is not saved in it. Declare encoding="utf-8"'
    return ""


def _cause(complaint: str) -> str:
    """libxml2 quotes the file, at any length and with any character."""
    text = complaint.replace(f"{{{NAMESPACE}}}", "")[:MAX_CAUSE_CHARACTERS]
    return " ".join("".join(char if char.isprintable() else " " for char in text).split()).rstrip(".")
