"""Marks that keep text as it is in a spreadsheet. The writer adds them and the reader takes them off."""

import re

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
ROUNDED_ID = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")
# Apostrophes are looked past, so that '=1 gets a second one and comes back, while 's-Hertogenbosch needs none.
_MISTAKABLE = re.compile(rf"'*+[\t\r]|['\s]*+(?:[=+\-@]|(?i:sep=)|{ROUNDED_ID.pattern}\s*$)")
_UNFIT_FOR_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_CHARACTER_CODE = re.compile(r"_x([0-9A-Fa-f]{4})_")


def escape(text: str) -> str:
    return f"'{text}" if _MISTAKABLE.match(text) else text


def unescape(text: str) -> str:
    return text[1:].strip() if text.startswith("'") and _MISTAKABLE.match(text, 1) else text


def to_xml(text: str) -> str:
    """A workbook spells a character that XML forbids as _x0001_."""
    return _UNFIT_FOR_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def from_xml(text: str) -> str:
    if "_x" not in text:
        return text
    text = _CHARACTER_CODE.sub(lambda found: chr(int(found[1], 16)), text)
    # Joins surrogate pairs, and replaces a lone half, which no database would store.
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
