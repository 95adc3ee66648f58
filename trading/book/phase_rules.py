"""This table says what orders do in each trading phase. The checks, the matching and the books' views all read it."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from markets.phases import AUCTION, BALANCING, CLOSED, CONTINUOUS, SAME_AREA


class PhaseRules(NamedTuple):
    matches: bool = False
    """An ordinary order starts a match, and a trade triggers stops. Otherwise orders rest, and the book may cross."""
    within_area: bool = False
    """Orders meet only those of their own delivery area."""
    across_borders: bool = False


RULES = {
    CLOSED: PhaseRules(),
    AUCTION: PhaseRules(),
    BALANCING: PhaseRules(),
    SAME_AREA: PhaseRules(matches=True, within_area=True),
    CONTINUOUS: PhaseRules(matches=True, across_borders=True),
}
"""The strictest phase comes first."""
_STRICTNESS = list(RULES)


def strictest(books: Iterable[Mapping[str, str]]) -> dict[str, str]:
    """Give a span's phase in each market area, from those of its contracts: a block obeys the strictest."""
    found: dict[str, str] = {}
    for phases in books:
        for area, phase in phases.items():
            found[area] = min(phase, found.get(area, phase), key=_STRICTNESS.index)
    return found
