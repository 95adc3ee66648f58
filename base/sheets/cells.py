"""A cell as the plain text of its column's type. A ValueError says what would be right."""

import re

from base.sheets import numbers
from base.sheets.escaping import ROUNDED_ID, unescape
from base.sheets.refusals import quoted
from base.sheets.table import MAX_CELL_CHARACTERS, Column, Stored, Value

TIME = re.compile(r"(\d\d?)(?::([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?\s?m\.?)?", re.IGNORECASE)


def convert(value: Value, column: Column, marks: set[str], *, is_key: bool) -> str:
    if isinstance(value, Stored):
        return _stored(value, column, is_key=is_key)
    text = unescape(value) if len(value) <= MAX_CELL_CHARACTERS + 1 else value
    if len(text) > MAX_CELL_CHARACTERS:
        raise ValueError(f"{quoted(text)} is too long. Write at most {MAX_CELL_CHARACTERS:,} characters")
    if "\0" in text:
        raise ValueError(f"{quoted(text)} contains a NUL character. Type the value again")
    if column.type == "text":
        if is_key and ROUNDED_ID.fullmatch(value):
            raise numbers.rounded(text)
        return text
    if column.type == "time":
        return _time(text)
    number = numbers.plain(numbers.written(text, marks, whole=column.type == "integer"))
    return _integer(number) if column.type == "integer" else number


def _stored(value: Stored, column: Column, *, is_key: bool) -> str:
    if value.kind == "formula":
        raise ValueError("This formula has no stored result. Save the file from a spreadsheet, or enter the value")
    if value.kind == "error":
        raise ValueError(f"This cell shows the error {quoted(value.text)}. Enter a value")
    if column.type == "time":
        return _time(value.text)
    if value.kind == "moment":
        # Spreadsheets make dates of what is typed as 1.5 or MAR1.
        if column.type != "text" or is_key:
            right = "text" if column.type == "text" else "a number"
            raise ValueError(f"{quoted(value.text)} is a date or a time. Format the cell as {right} and type it again")
        return value.text
    number = numbers.plain(numbers.stored(value.text))
    if column.type == "text":
        return numbers.shortest(number)
    return _integer(number) if column.type == "integer" else number


def _integer(number: str) -> str:
    if "." in (digits := numbers.shortest(number)):
        raise ValueError(f"{quoted(number)} is not a whole number. Write one such as 10")
    return digits


def _time(text: str) -> str:
    if found := TIME.fullmatch(text):
        hour, minute, seconds, half = int(found[1]), found[2], found[3], found[4]
        if seconds and seconds.strip("0.,"):
            raise ValueError(f"{quoted(text)} has seconds. Write a whole minute, such as 15:00")
        if half and 1 <= hour <= 12:
            return f"{hour % 12 + (12 if half in 'pP' else 0):02}:{int(minute or 0):02}"
        if minute and not half and hour < 24:
            return f"{hour:02}:{int(minute):02}"
    raise ValueError(f"{quoted(text)} is not a time of day. Write one from 00:00 to 23:59")
