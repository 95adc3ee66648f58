"""Marks that keep text as it is in a spreadsheet. The writer adds them and the reader takes them off."""

import re

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
ROUNDED_ID = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")
# Apostrophes are looked past, so that '=1 gets a second one and comes back, while 's-Hertogenbosch needs none.
_MISTAKABLE = re.compile(rf"'*+[\t\r]|['\s]*+(?:[=+\-@]|(?i:sep=)|{ROUNDED_ID.pattern}\s*$)")
_CHARACTER_CODE = re.compile(r"_x005F(_x[0-9A-Fa-f]{4}_)|_x([0-9A-Fa-f]{4})_")
_CONTROL_CODE = re.compile(r"_x(00[01][0-9A-Fa-f])_")


def escape(text: str) -> str:
    return f"'{text}" if _MISTAKABLE.match(text) else text


def unescape(text: str) -> str:
    return text[1:].strip() if text.startswith("'") and _MISTAKABLE.match(text, 1) else text


def from_xml(text: str) -> str:
    """A workbook spells a character that XML forbids as _x0001_, and puts _x005F before text that looks like that."""
    return without_surrogates(_CHARACTER_CODE.sub(lambda found: found[1] or chr(int(found[2], 16)), text))


def from_shared_string(text: str) -> str:
    """openpyxl has taken _x005F off a shared string already, so only a control character's code is surely one."""
    return _CONTROL_CODE.sub(lambda found: chr(int(found[1], 16)), text).strip()


def without_surrogates(text: str) -> str:
    """Join surrogate pairs, and replace a lone half, which neither a database nor XML would store."""
    return text if text.isascii() else text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
