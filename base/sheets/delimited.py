"""This module reads the rows of a CSV file."""

import csv
import re
from collections.abc import Iterator
from itertools import islice, tee

import chardet

from base.errors import MAX_LISTED_FAULTS, Faults
from base.sheets.refusals import BAD_ROW, unreadable
from base.sheets.table import Record, Table, Width

UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
ENCODINGS = ("ascii", *UNICODE, "cp1252", "cp1250", "mac-roman")
SEPARATORS = ",;\t"
DECLARED = re.compile(r'"?sep=([,;\t|])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
DOCUMENT = re.compile(r'\s*(?:(?P<JSON>\{\s*["}]|\[\s*[]["{])|(?P<XML><\?xml)|(?P<HTML><!doctype|<html|<table))', re.I)
UP_TO_A_QUOTE = re.compile(r'[^"]*".*\n?|[^"]+')
"""This matches whole lines, up to the next one in which a quoted cell can end."""
NOT_TEXT = "is not text. It may be an .xls workbook, or one protected by a password"
BAD_QUOTE = 'has a quote that is not closed at the end of its cell. Quote the whole cell, and write "" for one inside'

csv.field_size_limit(2**31 - 1)  # The limit on a row's characters bounds a cell.


def tables(content: bytes, width: Width) -> list[Table]:
    """Split the text at each separator. The right one is that with which the header is found."""
    # Old Windows tools end a file with Ctrl-Z.
    text = _decoded(content).replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if document := DOCUMENT.match(text):
        raise unreadable(f"is {document.lastgroup}, and not a table")
    declared = DECLARED.match(text)
    separators = dict.fromkeys(declared[1] + SEPARATORS if declared else SEPARATORS)
    start = declared.end() if declared else 0
    return [Table(_records(text, separator, start, width), separator=separator) for separator in separators]


def _decoded(content: bytes) -> str:
    found = chardet.detect(content, max_bytes=len(content) + 1, include_encodings=ENCODINGS, no_match_encoding=None)
    if not found["encoding"]:
        raise unreadable("is a PDF" if found["mime_type"] == "application/pdf" else NOT_TEXT)
    try:
        return content.decode(found["encoding"])
    except UnicodeDecodeError:
        raise unreadable("is cut off in the middle of a character") from None


def _records(text: str, separator: str, at: int, width: Width) -> Iterator[Record]:
    # A spreadsheet may save a million empty rows, which are far quicker to skip than to parse.
    blank = re.compile(rf'(?:[\s{separator}]++|" *+"(?!"))*+')
    line, broken = 1, []
    while (skipped := blank.match(text, at)) and skipped.end() < len(text):
        start = max(at, text.rfind("\n", at, skipped.end()) + 1)
        line += text.count("\n", at, start)
        end = end if (end := text.find("\n", start)) >= 0 else len(text)
        if found := _row(text, start, end, separator, start + width.characters):
            cells, at = found
            if len(cells) > width.columns and "".join(cells[width.columns :]).strip():
                yield Record(line, (), width.too_wide)
            else:
                yield Record(line, list(map(str.strip, cells[: width.columns])))
            if at > end:
                line += text.count("\n", end, at)
            continue
        at = end  # Reading goes on with the next line, so that a stray quote costs only its own row.
        problem = width.too_long if at - start > width.characters else BAD_QUOTE
        broken.append(BAD_ROW.at(line, cause=problem))
        if len(broken) > MAX_LISTED_FAULTS:  # Each may have cost a search through the rows below it.
            raise Faults(broken)
        yield Record(line, (), problem)


def _row(text: str, start: int, end: int, separator: str, limit: int) -> tuple[list[str], int] | None:
    """Give the cells of the row whose first line this is, and its end, unless it is too long or has a stray quote."""
    if end > limit:
        return None
    if (cells := _strictly(text[start:end].rstrip(f" {separator}"), separator)) is not None:
        return cells, end
    # The row has a cell of several lines, a space after a closing quote, or a stray quote.
    lines, copies = tee(found[0] for found in UP_TO_A_QUOTE.finditer(text, start, limit + 1))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    cells = next(reader)
    row = "".join(islice(copies, reader.line_num)).removesuffix("\n")
    # Two stray quotes, such as ditto marks, make one cell of a line break and a whole row's separators.
    swallows_a_row = any("\n" in cell and cell.count(separator) >= len(cells) - 1 > 0 for cell in cells)
    if swallows_a_row or start + len(row) > limit or _strictly(row.replace(" ", ""), separator) is None:
        return None
    return cells, start + len(row)


def _strictly(row: str, separator: str) -> list[str] | None:
    try:
        return next(csv.reader([row], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return None
