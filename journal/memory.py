"""How the apps above the journal keep state in it. The tables are the truth; all of this is a cache."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeAlias, TypeVar

if TYPE_CHECKING:
    from journal.turn import Turn


class Reference(Protocol):
    """An app's reference data: loaded whole and never changed, so any thread may read it."""

    @classmethod
    def load(cls) -> Self: ...


R = TypeVar("R", bound=Reference)


@dataclass(frozen=True)
class References:
    """Every app's reference data at one version."""

    version: int
    parts: dict[type[Reference], Any]

    @classmethod
    def load(cls, version: int, kinds: Iterable[type[Reference]]) -> Self:
        return cls(version, {kind: kind.load() for kind in kinds})

    def __getitem__(self, kind: type[R]) -> R:
        part: R = self.parts[kind]
        return part


class Keeper(Protocol):
    """Live state that only a turn reads and changes, such as the books. It starts empty."""

    def catch_up(self, since_seq: int) -> None:
        """Read the rows that changed after `since_seq`; from 0, the live ones."""

    def carry_out(self, turn: "Turn", request: object) -> None:
        """Act on a lower app's request, if it is of a kind that this keeper serves."""

    def write(self, turn: "Turn") -> None:
        """Write the rows that the turn has changed so far."""


@dataclass(frozen=True)
class Due:
    """Something that a schedule wants done from an instant on."""

    at: datetime
    name: str
    run: Callable[["Turn"], object]
    precedes_commands: bool = False
    """No command may run before it, even if earlier items have filled the turn."""


Schedule: TypeAlias = Callable[[References, datetime], Iterable[Due]]
"""Lists what is due by an instant. Every turn asks, so it must be quick when nothing is."""


class Timer(Protocol):
    """A schedule whose instants are live state, such as the orders' own expiry times."""

    def is_due(self, now: datetime) -> bool:
        """Whether to start a turn. Asked outside one, so from the tables."""

    def due(self, turn: "Turn") -> Iterable[Due]:
        """Every turn asks, so from memory."""
