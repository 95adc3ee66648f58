"""What both formats are read into, before any column has a meaning."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

MAX_COLUMNS = 512
MAX_CELL_CHARACTERS = 20_000
SPREADSHEET_DIGITS = 15
HIDDEN_ROW = "is hidden, but has values. Unhide it or clear the filter, and delete it if it is not meant"


class Width(NamedTuple):
    """How wide a row may be, and what to do about a wider one."""

    columns: int = MAX_COLUMNS
    advice: str = "Delete those beside the table"

    @property
    def characters(self) -> int:
        return max(100_000, 50 * self.columns)

    @property
    def too_wide(self) -> str:
        return f"has more than {self.columns:,} columns. {self.advice}"

    @property
    def too_long(self) -> str:
        return f"is longer than {self.characters:,} characters. Shorten it"


USUAL_WIDTH = Width()


class Column(NamedTuple):
    name: str
    type: Literal["text", "integer", "decimal", "time", "day", "flag", "ignored"] = "text"
    """A time is given as 15:00, a day as 2027-01-31, and a flag as true or false.

    An ignored column's cells count as blank, whatever they hold.
    """
    required: bool = True
    """The header must have it. Its cells may still be blank."""
    takes_fractions: bool = False
    """A workbook's times keep their milliseconds in this column. In any other they are rounded to the second."""


class Stored(NamedTuple):
    """A cell that a workbook holds as something other than text. A moment is a date or a time, in ISO 8601."""

    kind: Literal["number", "moment", "error", "formula"]
    text: str
    unrounded: str = ""
    """A moment's text is rounded to the second, and this is the same moment with its fraction."""


Value = str | Stored


class Record(NamedTuple):
    """A row that is not empty, with its texts stripped, and the reason, if any, why it cannot be read."""

    line: int
    values: Sequence[Value]
    problem: str = ""
    covered: Sequence[range] = ()
    """A merged cell's value reaches over these positions from their left."""


class Table(NamedTuple):
    """One place to look for the header: a workbook's sheet, or a text split at one separator."""

    records: Iterator[Record]
    sheet: str | None = None
    separator: str | None = None
    hidden_columns: Sequence[range] = ()
