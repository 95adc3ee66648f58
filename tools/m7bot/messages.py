"""Requests are written, and answers read, as plain elements without their namespace."""

import gzip
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, fromstring, tostring

NAMESPACE = "http://www.deutsche-boerse.com/m7/v6"
MANAGEMENT = {"OrdrEntry", "OrdrModify", "ModifyAllOrdrs", "TradeRecallReq", "ChgPwdReq", "PreArrangedOrdrProcess"}


class Refused(Exception):
    """The exchange has answered with an `ErrResp`."""

    def __init__(self, response: Element) -> None:
        self.errors = [(int(error.attrib["errCode"]), error.attrib["err"]) for error in response.iter("Error")]
        super().__init__(self.errors)


class SessionLost(Exception):
    """The session cannot go on, so the bot must connect again."""


def element(tag: str, *children: Element, **attributes: object) -> Element:
    """An attribute that is None is left out."""
    made = Element(tag, {name: _text(value) for name, value in attributes.items() if value is not None})
    made.extend(children)
    return made


def text_element(tag: str, value: object) -> Element:
    made = Element(tag)
    made.text = _text(value)
    return made


def write(request: Element, market: str) -> bytes:
    whole = element(request.tag, element("StandardHeader", marketId=market), *request, xmlns=NAMESPACE)
    whole.attrib |= request.attrib
    return tostring(whole, encoding="unicode").encode()


def read(body: bytes, content_encoding: str | None) -> Element:
    root = fromstring(gzip.decompress(body) if content_encoding == "gzip" else body)
    for node in root.iter():
        node.tag = node.tag.removeprefix(f"{{{NAMESPACE}}}")
    return root


def routing_key(request: str) -> str:
    if request == "ThrottlingStatusReq":
        return "m7.request.inquiry.throttling"
    return "m7.request.management" if request in MANAGEMENT else "m7.request.inquiry"


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
    return str(value).lower() if isinstance(value, bool) else str(value)
