"""This module numbers the changes of books, and gathers them into as few messages as their size allows."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from journal.memory import References
from markets.listing import Listing
from markets.m7_names import Names
from pmi.groups import Group
from pmi.messages.books import writing
from pmi.messages.books.tables import Figures
from pmi.wire.amounts import shifts_of
from pmi.wire.bulk import encode_with
from pmi.wire.writing import element
from trading.book.area_view import Seen
from trading.book.reach import BookKey

DELTA = "PblcOrdrBooksDeltaRprt"
MAX_DELTA_ENTRIES = 2_000


class Delta(NamedTuple):
    group: Group
    body: bytes
    encoding: str | None


class Deltas:
    def __init__(self, references: References, revisions: Mapping[BookKey, Counter[str]]) -> None:
        """`revisions` gives any book's revision in each delivery area, which each delta raises."""
        self._listing, self._names, self._revisions = references[Listing], references[Names], revisions
        self._books: dict[Group, list[str]] = defaultdict(list)
        self._entries: Counter[Group] = Counter()
        self._encoded: list[Delta] = []

    def add(self, key: BookKey, groups: Sequence[Group], figures: Figures, entries: list[Seen]) -> None:
        """Add a change of one market area's book. With no entries, it tells only of the figures."""
        assert groups[0].product
        shifts, revisions = shifts_of(self._listing.products[groups[0].product]), self._revisions[key]
        for start in range(0, len(entries) or 1, MAX_DELTA_ENTRIES):
            part = entries[start : start + MAX_DELTA_ENTRIES]
            content, size = writing.content(key, shifts, figures, part), len(part) or 1
            for group in groups:
                assert group.area
                if self._entries[group] + size > MAX_DELTA_ENTRIES:
                    self._encode(group)
                revisions[group.area] += 1
                m7_area = self._names.areas.m7[group.area]
                self._books[group].append(writing.book(key, m7_area, revisions[group.area], content))
                self._entries[group] += size

    def finish(self) -> list[Delta]:
        for group in list(self._books):
            self._encode(group)
        return self._encoded

    def _encode(self, group: Group) -> None:
        content = writing.book_list(self._books.pop(group))
        self._encoded.append(Delta(group, *encode_with(element(DELTA), content, market=self._names.market)))
        del self._entries[group]
