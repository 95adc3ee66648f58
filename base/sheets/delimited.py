"""The rows of a CSV file."""

import csv
import re
from collections.abc import Iterator

from base.errors import MAX_LISTED_FAULTS, Faults
from base.sheets.decoding import decode
from base.sheets.refusals import BAD_ROW
from base.sheets.table import Record, Table, Width

SEPARATORS = ",;\t"
DECLARED = re.compile(r'"?sep=([,;\t|])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
BAD_QUOTE = 'has a quote that is not closed at the end of its cell. Quote the whole cell, and write "" for one inside'


def tables(content: bytes, width: Width) -> list[Table]:
    """The text split at each separator. The right one is that with which the header is found."""
    text = decode(content)
    declared = DECLARED.match(text)
    separators = dict.fromkeys(declared[1] + SEPARATORS if declared else SEPARATORS)
    start = declared.end() if declared else 0
    return [Table(_records(text, separator, start, width)) for separator in separators]


def _records(text: str, separator: str, at: int, width: Width) -> Iterator[Record]:
    # Left to find a row's end itself, `csv` lets one stray quote swallow the rows below, or, when strict,
    # refuses a space after a closing quote.
    cell = rf'(?: *+"(?:[^"]++|"")*+"[^\S\n{separator}]*+|(?! *+")[^\n{separator}]*+)'
    row = re.compile(rf'[^"\n]*+(?=\n|\Z)|{cell}(?:[{separator}]{cell})*+(?=\n|\Z)')
    blank = re.compile(rf'(?:[\s{separator}]++|" *+"(?!"))*+')
    line, broken = 1, []
    while True:
        skipped = blank.match(text, at)
        assert skipped
        if skipped.end() == len(text):
            return
        start = max(at, text.rfind("\n", at, skipped.end()) + 1)
        line += text.count("\n", at, start)
        found = row.match(text, start, start + width.characters + 1)
        if found and len(found[0]) <= width.characters:
            yield _record(line, found[0], separator, width)
            line += found[0].count("\n")
            at = found.end()
            continue
        at = end if (end := text.find("\n", start)) >= 0 else len(text)
        problem = width.too_long if at - start > width.characters else BAD_QUOTE
        broken.append(BAD_ROW.at(line, cause=problem))
        if len(broken) > MAX_LISTED_FAULTS:  # Each may have cost a search through the rows below it.
            raise Faults(broken)
        yield Record(line, (), problem)


def _record(line: int, row: str, separator: str, width: Width) -> Record:
    cells = next(csv.reader([row.rstrip(f" {separator}")], delimiter=separator, skipinitialspace=True))
    if "".join(cells[width.columns :]).strip():
        return Record(line, (), width.too_wide)
    return Record(line, list(map(str.strip, cells[: width.columns])))
