"""This module reads numbers with a decimal point or a decimal comma, and refuses one that has two readings."""

import re
from collections.abc import Iterable, Set
from decimal import Decimal

from base.text import quoted

GENERAL_FORMAT_DIGITS = 11
"""A spreadsheet shows a longer number rounded, and saves to CSV what it shows."""
MAX_CHARACTERS = 64
NUMBER = re.compile(r"[-+]?(?=[.,]?\d)\d*(?:([.,])\d*)?([eE][-+]?\d{1,2})?", re.ASCII)
MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
THOUSANDS = re.compile(r"[-+]?\d{1,3}(?:[.,'\u2019\s]\d{2,3})*[.,'\u2019\s]\d{3}(?:[.,]\d*)?")


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """Give the marks that some of these numbers use in a place where they cannot separate thousands."""
    numbers = (NUMBER.fullmatch(_signed(text)) for text in texts if len(text) <= MAX_CHARACTERS)
    return {found[1] for found in numbers if found and found[1] and not MAYBE_THOUSANDS.fullmatch(found[0])}


def number(text: str, marks: Set[str] = frozenset(), *, whole: bool = False) -> Decimal:
    """Read a number. A mark before exactly three digits is a decimal mark only if it is the only one in `marks`."""
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"{quoted(text)} is too long for a number. Write at most {MAX_CHARACTERS} characters")
    text = _signed(text)
    found = NUMBER.fullmatch(text)
    if not found and THOUSANDS.fullmatch(text):
        raise ValueError(f"{quoted(text)} has a thousands separator. Write the number without it")
    if not found:
        raise ValueError(f"{quoted(text)} is not a number. Write one such as {'10' if whole else '45.50'}")
    mark, exponent = found.groups()
    value = Decimal(text.replace(",", "."))
    if MAYBE_THOUSANDS.fullmatch(text) and marks != {mark}:
        fraction = text.rstrip("0").rstrip(mark) if text.endswith("0") else f"{text}0"
        readings = f"{text.replace(mark, '')} or {fraction}"
        raise ValueError(f"{quoted(text)} may have a thousands separator. Write {readings}, whichever is meant")
    lacks_digits = exponent and value.adjusted() >= len(value.as_tuple().digits)
    if lacks_digits and (whole or value.adjusted() >= GENERAL_FORMAT_DIGITS):
        raise rounded(text)
    return as_whole(value) if whole else value


def typed_number(text: str, *, has_three_decimals: bool = False) -> Decimal:
    """Read a number in a form's field, where no other number shows the decimal mark.

    `1.255` has a decimal point, since a field either needs its three decimals or refuses them. `1.250` would pass as
    1.25 in any field, so it is ambiguous. A field that shows its own values with three decimals takes either mark.
    """
    if has_three_decimals:
        return number(text, set(text) & {".", ","})
    return number(text, set() if text.endswith("0") else {"."})


def as_whole(value: Decimal) -> Decimal:
    if value != value.to_integral_value():
        raise ValueError(f"{quoted(plain(value))} is not a whole number. Write one such as 10")
    return value.to_integral_value()


def rounded(text: str) -> ValueError:
    return ValueError(f"{quoted(text)} looks rounded by a spreadsheet. Format the column as text and enter every digit")


def plain(value: Decimal) -> str:
    """Write a number with a decimal point, no exponent and no negative zero."""
    return f"{value if value else value.copy_abs():f}"


def shortest(text: str) -> str:
    """Drop the trailing zeros of a plain number's decimals."""
    return text.rstrip("0").removesuffix(".") if "." in text else text


def _signed(text: str) -> str:
    return text.replace("\N{MINUS SIGN}", "-")
