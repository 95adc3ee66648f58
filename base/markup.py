"""These functions keep any text harmless in XML that is written as strings, which is how large files are made."""

import re
from xml.sax.saxutils import escape

XML = "application/xml"
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_FORBIDDEN = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def text(value: str) -> str:
    """Escape an element's text. A control character becomes a space, as XML has no way to write most of them."""
    return escape(_FORBIDDEN.sub(" ", value))


def comment(sentence: str) -> str:
    """Write a comment on a line of its own. Two hyphens in a row could end it, so a space goes between them."""
    return f"<!-- {re.sub('-(?=-)', '- ', text(sentence))} -->\n"
