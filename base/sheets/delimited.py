"""The rows of a CSV file."""

import csv
import re
from collections.abc import Iterator

from base.errors import MAX_LISTED_FAULTS, Faults
from base.sheets.decoding import decode
from base.sheets.refusals import BAD_ROW
from base.sheets.table import MAX_COLUMNS, TOO_WIDE, Record, Table

SEPARATORS = ",;\t"
MAX_ROW_CHARACTERS = 100_000
DECLARED = re.compile(r'"?sep=([,;\t|])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
TOO_LONG = f"is longer than {MAX_ROW_CHARACTERS:,} characters. Shorten it"
BAD_QUOTE = 'has a quote that is not closed at the end of its cell. Quote the whole cell, and write "" for one inside'


def tables(content: bytes) -> list[Table]:
    """The text split at each separator. The right one is that with which the header is found."""
    text = decode(content)
    declared = DECLARED.match(text)
    separators = dict.fromkeys(declared[1] + SEPARATORS if declared else SEPARATORS)
    return [Table(_records(text, separator, declared.end() if declared else 0)) for separator in separators]


def _records(text: str, separator: str, at: int) -> Iterator[Record]:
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
        found = row.match(text, start, start + MAX_ROW_CHARACTERS + 1)
        if found and len(found[0]) <= MAX_ROW_CHARACTERS:
            yield _record(line, found[0], separator)
            line += found[0].count("\n")
            at = found.end()
            continue
        at = end if (end := text.find("\n", start)) >= 0 else len(text)
        problem = TOO_LONG if at - start > MAX_ROW_CHARACTERS else BAD_QUOTE
        broken.append(BAD_ROW.at(line, cause=problem))
        if len(broken) > MAX_LISTED_FAULTS:  # Each may have cost a search through the rows below it.
            raise Faults(broken)
        yield Record(line, (), problem)


def _record(line: int, row: str, separator: str) -> Record:
    cells = next(csv.reader([row.rstrip(f" {separator}")], delimiter=separator, skipinitialspace=True))
    if "".join(cells[MAX_COLUMNS:]).strip():
        return Record(line, (), TOO_WIDE)
    return Record(line, list(map(str.strip, cells[:MAX_COLUMNS])))
