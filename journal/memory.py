"""Reference data in memory. The tables are the truth, and all of this is a cache."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol, Self, TypeVar

from journal.models import Head


class Reference(Protocol):
    """An app's reference data is loaded whole and never changed, so any thread may read it."""

    @classmethod
    def load(cls) -> Self: ...


R = TypeVar("R", bound=Reference)


def stamp_name(kind: type[Reference]) -> str:
    """Name the head's counter that holds the token of the commit which last changed this kind.

    All running processes must agree on the name, so a release that renames a kind allows no rolling restart.
    """
    return f"reference:{kind.__name__}"


@dataclass(frozen=True)
class References:
    """This holds every app's reference data at one version."""

    version: int
    parts: dict[type[Reference], Any]
    stamps: dict[type[Reference], int | None]

    @classmethod
    def at(cls, head: Head, parts: dict[type[Reference], Any]) -> Self:
        return cls(head.reference_version, parts, {kind: head.counters.get(stamp_name(kind)) for kind in parts})

    @classmethod
    def load(cls, head: Head, kinds: Iterable[type[Reference]], known: "References | None") -> Self:
        """Load only the kinds that have changed since `known`."""
        stamps = known.stamps if known else {}
        same = {kind for kind, stamp in stamps.items() if stamp == head.counters.get(stamp_name(kind))}
        return cls.at(head, {kind: known[kind] if known and kind in same else kind.load() for kind in kinds})

    def __getitem__(self, kind: type[R]) -> R:
        part: R = self.parts[kind]
        return part
