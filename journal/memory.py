"""How the apps above the journal keep state in it. The tables are the truth; all of this is a cache."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeAlias, TypeVar

if TYPE_CHECKING:
    from journal.models import Head
    from journal.turn import Turn


class Reference(Protocol):
    """An app's reference data: loaded whole and never changed, so any thread may read it."""

    @classmethod
    def load(cls) -> Self: ...


R = TypeVar("R", bound=Reference)


def stamp_name(kind: type[Reference]) -> str:
    """The head's counter that holds the token of the commit which last changed this kind."""
    return f"reference:{kind.__name__}"


@dataclass(frozen=True)
class References:
    """Every app's reference data at one version."""

    version: int
    parts: dict[type[Reference], Any]
    stamps: dict[type[Reference], int | None]

    @classmethod
    def at(cls, head: "Head", parts: dict[type[Reference], Any]) -> Self:
        return cls(head.reference_version, parts, {kind: head.counters.get(stamp_name(kind)) for kind in parts})

    @classmethod
    def load(cls, head: "Head", kinds: Iterable[type[Reference]], known: "References | None") -> Self:
        """Load only the kinds that have changed since `known`."""
        stamps = known.stamps if known else {}
        same = {kind for kind, stamp in stamps.items() if stamp == head.counters.get(stamp_name(kind))}
        return cls.at(head, {kind: known[kind] if known and kind in same else kind.load() for kind in kinds})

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
