"""A cell as the plain text of its column's type. A ValueError says what would be right."""

from collections.abc import Set
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple

from base.parsing import dates, flags, numbers
from base.sheets.escaping import ROUNDED_ID, unescape
from base.sheets.table import MAX_CELL_CHARACTERS, SPREADSHEET_DIGITS, Column, Stored, Value
from base.text import normalized, quoted

AS_SHOWN = Context(prec=SPREADSHEET_DIGITS, rounding=ROUND_HALF_UP)
MILLIONTH = Decimal("1E-6")
"""No price, quantity or amount is finer than this."""
RESIDUE = Decimal("5E-8")
"""Binary arithmetic on numbers of up to some hundred millions is off by less than this."""
TYPED_DECIMALS = 9
"""A number with no more decimals than this was typed so, and has no residue."""
SPELLED_TYPES = ("time", "day", "flag")
"""These are read from a cell's text, whether it was typed or a workbook stored it."""


class Conventions(NamedTuple):
    """A file's unambiguous values show how it writes numbers and dates."""

    decimal_marks: Set[str]
    """These are the marks that its numbers show or, failing that, the one that its format implies, if any."""
    date_orders: Set[dates.Order]
    is_mark_implied: bool = False


def convert(value: Value, column: Column, conventions: Conventions, *, is_key: bool) -> str:
    if isinstance(value, Stored):
        return _stored(value, column, is_key=is_key)
    text = normalized(unescape(value)) if len(value) <= MAX_CELL_CHARACTERS + 1 else value
    if len(text) > MAX_CELL_CHARACTERS:
        raise ValueError(f"{quoted(text)} is too long. Write at most {MAX_CELL_CHARACTERS:,} characters")
    if "\0" in text:
        raise ValueError(f"{quoted(text)} contains a NUL character. Type the value again")
    if column.type == "text":
        if is_key and ROUNDED_ID.fullmatch(value):
            raise numbers.rounded(text)
        return text
    if column.type in SPELLED_TYPES:
        return _spelled(text, column, conventions.date_orders)
    # A whole number needs better evidence than the format, since 1.000 is hardly meant as 1.
    is_whole = column.type == "integer"
    marks = frozenset() if is_whole and conventions.is_mark_implied else conventions.decimal_marks
    return numbers.plain(numbers.number(text, marks, whole=is_whole))


def _stored(value: Stored, column: Column, *, is_key: bool) -> str:
    if value.kind == "formula":
        raise ValueError("This formula has no stored result. Save the file from a spreadsheet, or enter the value")
    if value.kind == "error":
        raise ValueError(f"This cell shows the error {quoted(value.text)}. Enter a value")
    if column.type in SPELLED_TYPES:
        return _spelled(value.text, column, dates.UNKNOWN)
    if value.kind == "moment":
        # Spreadsheets make dates of what is typed as 1.5 or MAR1.
        if column.type != "text" or is_key:
            right = "text" if column.type == "text" else "a number"
            raise ValueError(f"{quoted(value.text)} is a date or a time. Format the cell as {right} and type it again")
        return value.unrounded if column.takes_fractions and value.unrounded else value.text
    number = _as_shown(value.text)
    if column.type == "text":
        return numbers.shortest(numbers.plain(number))
    return numbers.plain(numbers.as_whole(number) if column.type == "integer" else number)


def _as_shown(text: str) -> Decimal:
    """Give a workbook's float without the residue of binary arithmetic, which makes =50.3-50 a little under 0.3."""
    if len(text) > numbers.MAX_CHARACTERS or not numbers.NUMBER.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a number in range. Type the value again")
    number = Decimal(text)
    if number.adjusted() >= SPREADSHEET_DIGITS:
        raise numbers.rounded(text)
    nearest = number.quantize(MILLIONTH)
    if number != round(number, TYPED_DECIMALS) and abs(number - nearest) < RESIDUE:
        return nearest.normalize(AS_SHOWN)
    return number if len(number.as_tuple().digits) <= SPREADSHEET_DIGITS else number.normalize(AS_SHOWN)


def _spelled(text: str, column: Column, date_orders: Set[dates.Order]) -> str:
    if column.type == "time":
        return f"{dates.whole_minute(text):%H:%M}"
    if column.type == "day":
        return str(dates.day(text, date_orders))
    return str(flags.flag(text)).lower()
