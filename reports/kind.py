"""What a kind of daily report declares."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias

from base.sheets.writer import Cell
from journal.memory import References
from members.directory import Caller
from members.roles import Right
from members.visibility import MemberSet

Row: TypeAlias = tuple[str, Sequence[Cell]]
"""The one member that may see it, and a cell for each of the kind's columns."""


@dataclass(frozen=True, kw_only=True)
class ReportDefinition:
    name: str
    title: str
    """As it stands in a sentence."""
    about: str
    right: Right
    columns: tuple[str, ...]
    rows: Callable[[References, date, MemberSet], Iterable[Row]]
    """This function gives a day's rows of these members. It is called in a snapshot."""
    seen_by: Callable[[Caller, Iterable[Row]], Iterable[Row]] = lambda caller, rows: rows
    """This function narrows the rows for a reader, where not every user of a member may see all of them."""
    looks_back: bool
    """Whether it tells what happened in a day, or else how things stand on it.

    The first is made when the day has ended, however late. The second is made on its day, and can be made again
    only then; if that day was missed, it tells how things stood at its end.
    """
    reads_history: bool = False
    """It then waits until the day's revisions of orders are filed, and cannot be made again once they are gone."""
    follows: str = ""
    """A counter of the journal's head. When that moves, today's report is made again."""
    is_ready: Callable[[References, date], bool] = lambda references, day: True

    @property
    def label(self) -> str:
        return self.title[0].upper() + self.title[1:]
