"""Numbers as people write them and as spreadsheets store them. A ValueError says what would be right."""

import re
from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Context, Decimal

from base.sheets.refusals import quoted

SPREADSHEET_DIGITS = 15
GENERAL_FORMAT_DIGITS = 11
"""A spreadsheet shows a longer number rounded, and saves to CSV what it shows."""
MAX_CHARACTERS = 64
NUMBER = re.compile(r"[-+]?(?=[.,]?\d)\d*+(?:([.,])\d*+)?([eE][-+]?\d{1,2})?", re.ASCII)
MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
THOUSANDS = re.compile(r"[-+]?\d{1,3}(?:[.,'\u2019\s]\d{2,3})*[.,'\u2019\s]\d{3}(?:[.,]\d*)?")
AS_SHOWN = Context(prec=SPREADSHEET_DIGITS, rounding=ROUND_HALF_UP)


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that some number uses where they cannot separate thousands."""
    numbers = (NUMBER.fullmatch(_signed(text)) for text in texts)
    return {found[1] for found in numbers if found and found[1] and not MAYBE_THOUSANDS.fullmatch(found[0])}


def written(text: str, marks: set[str], *, whole: bool) -> Decimal:
    """A number in a file whose other numbers show these decimal marks."""
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"{quoted(text)} is too long for a number. Write at most {MAX_CHARACTERS} characters")
    text = _signed(text)
    found = NUMBER.fullmatch(text)
    if not found and THOUSANDS.fullmatch(text):
        raise ValueError(f"{quoted(text)} has a thousands separator. Write the number without it")
    if not found:
        raise ValueError(f"{quoted(text)} is not a number. Write one such as {'10' if whole else '45.50'}")
    mark, exponent = found.groups()
    number = Decimal(text.replace(",", "."))
    # A point is the default mark, except in a whole number, where 1.000 is hardly meant as 1.
    if MAYBE_THOUSANDS.fullmatch(text) and marks != {mark} and (marks or whole or mark == ","):
        fraction = f"{number:.0f}" if number == int(number) else f"{text}0"
        raise ValueError(
            f"{quoted(text)} may have a thousands separator. Write {text.replace(mark, '')} or {fraction}, "
            "whichever is meant"
        )
    lacks_digits = exponent and number.adjusted() >= len(number.as_tuple().digits)
    if lacks_digits and (whole or number.adjusted() >= GENERAL_FORMAT_DIGITS):
        raise rounded(text)
    return number


def stored(text: str) -> Decimal:
    """A workbook's float as a spreadsheet shows it, without the noise of binary arithmetic."""
    if len(text) > MAX_CHARACTERS or "," in text or not NUMBER.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a number in range. Type the value again")
    number = Decimal(text)
    if number.adjusted() >= SPREADSHEET_DIGITS:
        raise rounded(text)
    return number if len(number.as_tuple().digits) <= SPREADSHEET_DIGITS else number.normalize(AS_SHOWN)


def rounded(text: str) -> ValueError:
    return ValueError(f"{quoted(text)} looks rounded by a spreadsheet. Format the column as text and enter every digit")


def plain(number: Decimal) -> str:
    return f"{number if number else number.copy_abs():f}"


def shortest(text: str) -> str:
    return text.rstrip("0").removesuffix(".") if "." in text else text


def _signed(text: str) -> str:
    return text.replace("\N{MINUS SIGN}", "-")
