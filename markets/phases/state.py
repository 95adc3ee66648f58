"""The live state of the phases."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, TypeVar

from journal.table import Table
from journal.turn import Turn
from markets.listing import Listing
from markets.models import ContractPhase
from markets.phases import CONTINUOUS

V = TypeVar("V")


class BookPhase(NamedTuple):
    """This is one book's row. `ContractPhase` describes the fields."""

    phase: str
    cause: str
    started_at: datetime
    ends_at: datetime | None
    next_phase: str
    position: datetime
    revision: int
    interrupted: str = ""
    interrupted_until: datetime | None = None

    def resumes_at(self, instant: datetime) -> str | None:
        """Give the operator's phase that this call auction has interrupted, unless it is over by then."""
        is_over = self.interrupted_until and self.interrupted_until <= instant
        return None if is_over else self.interrupted or None


@dataclass(frozen=True)
class PhaseChanged:
    """A book has gone into another phase, which `Phases` shows already."""

    contract: int
    market_area: str
    old: str
    new: str
    old_cause: str


_CHANGING = (*BookPhase._fields, "changed_seq")
_ROWS = Table(ContractPhase, ("contract_id", "market_area_id", *_CHANGING), update=_CHANGING)


class Phases:
    """A book with no row trades continuously. A contract that has not opened is in the phase that it will open in."""

    def __init__(self) -> None:
        self.special: dict[int, dict[str, str]] = {}
        """This has the phases of only the books that do not trade continuously, by contract and market area."""
        self.books: dict[int, dict[str, BookPhase]] = {}
        self._unwritten: dict[tuple[int, str], int] = {}
        """Each changed row has the number of an event that follows its change."""
        self._ending: dict[datetime, set[tuple[int, str]]] = {}
        self._next_end: datetime | None = None
        self._listing: Listing | None = None

    def of(self, contract: int, market_area: str) -> str:
        books = self.special.get(contract)
        return books.get(market_area, CONTINUOUS) if books else CONTINUOUS

    def book(self, contract: int, market_area: str) -> BookPhase | None:
        return self.books.get(contract, {}).get(market_area)

    @property
    def next_end(self) -> datetime | None:
        if self._next_end is None and self._ending:
            self._next_end = min(self._ending)
        return self._next_end

    def is_behind(self, now: datetime) -> bool:
        """Say whether any phase is over and still waits for its switch, as a turn makes only so many."""
        return bool(self._ending) and (self.next_end or now) <= now

    def is_overdue(self, contract: int, now: datetime) -> bool:
        return any(book.ends_at and book.ends_at <= now for book in self.books.get(contract, {}).values())

    def ended(self, now: datetime) -> Iterator[tuple[int, str]]:
        """Give the books whose phase is over, the earliest first. The caller may change them meanwhile."""
        for at in sorted(at for at in self._ending if at <= now):
            yield from sorted(self._ending.get(at, ()))

    def set(self, turn: Turn, contract: int, market_area: str, book: BookPhase | None) -> None:
        """Change a row. An event must follow in this turn, or other processes would miss the change."""
        key = contract, market_area
        turn.on_undo(self._put, *key, self.book(*key))
        turn.on_undo(self._mark, key, self._unwritten.get(key))
        self._put(*key, book)
        self._mark(key, turn.next_seq if book else None)

    def delete(self, turn: Turn, contract: int) -> None:
        """Delete the rows of a contract that closes. A queued command may not call this."""
        if books := self.books.get(contract):
            for market_area in list(books):
                self.set(turn, contract, market_area, None)
            ContractPhase.objects.filter(contract=contract).delete()

    def follow(self, listing: Listing) -> None:
        """Forget the contracts that another process has closed, as a deleted row leaves nothing to catch up from."""
        if listing is not self._listing:
            self._listing = listing
            for contract in self.books.keys() - listing.contracts.keys():
                for market_area in list(self.books[contract]):
                    self._put(contract, market_area, None)

    def catch_up(self, since_seq: int) -> None:
        rows = ContractPhase.objects.filter(changed_seq__gt=since_seq) if since_seq else ContractPhase.objects.all()
        for contract, market_area, *fields in rows.values_list("contract", "market_area", *BookPhase._fields):
            self._put(contract, market_area, BookPhase(*fields))

    def write(self, turn: Turn) -> None:
        if unwritten := self._unwritten:
            _ROWS.write([(c, area, *self.books[c][area], seq) for (c, area), seq in unwritten.items()])
            turn.on_undo(setattr, self, "_unwritten", unwritten)
            self._unwritten = {}

    def _mark(self, key: tuple[int, str], seq: int | None) -> None:
        if seq is None:
            self._unwritten.pop(key, None)
        else:
            self._unwritten[key] = seq

    def _put(self, contract: int, market_area: str, book: BookPhase | None) -> None:
        if (old := self.book(contract, market_area)) and old.ends_at:
            self._ending[old.ends_at].remove((contract, market_area))
            if not self._ending[old.ends_at]:
                del self._ending[old.ends_at]
        if book and book.ends_at:
            self._ending.setdefault(book.ends_at, set()).add((contract, market_area))
        self._next_end = None
        _place(self.books, contract, market_area, book)
        _place(self.special, contract, market_area, book.phase if book and book.phase != CONTINUOUS else None)


def _place(index: dict[int, dict[str, V]], contract: int, market_area: str, value: V | None) -> None:
    if value:
        index.setdefault(contract, {})[market_area] = value
    elif contract in index:
        index[contract].pop(market_area, None)
        if not index[contract]:
            del index[contract]
