"""What both formats are read into, before any column has a meaning."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

MAX_COLUMNS = 512
MAX_CELL_CHARACTERS = 20_000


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
    type: Literal["text", "integer", "decimal", "time", "ignored"] = "text"
    """An ignored column's cells count as blank, whatever they hold."""
    required: bool = True
    """The header must have it. Its cells may still be blank."""


class Stored(NamedTuple):
    """A cell that a workbook holds as something other than text. A moment is a date or a time, in ISO 8601."""

    kind: Literal["number", "moment", "error", "formula"]
    text: str


Value = str | Stored


class Record(NamedTuple):
    """A row that is not empty, with its texts stripped, or else the reason why it has no cells."""

    line: int
    values: Sequence[Value]
    problem: str = ""


class Table(NamedTuple):
    """One place to look for the header: a workbook's sheet, or a text split at one separator."""

    records: Iterator[Record]
    sheet: str | None = None
    known_records: int = 0
    """There are at least so many, which spares reading a sheet that is too long."""
