"""Names of portfolios and bidding levels are the same whatever their case, spacing and encoding of accents."""

from collections.abc import Iterable
from functools import cache

from auctions.files.sent import S
from base.text import folded


class Spellings:
    """Gives each name one spelling: the known one, or else the first that is asked about."""

    def __init__(self, portfolios: Iterable[str] = (), levels: Iterable[str] = ()) -> None:
        self._portfolios = {folded(name): name for name in portfolios}
        self._levels = {folded(name): name for name in levels}
        self.of = cache(self._of)
        """Spell a portfolio and a level. A large file repeats a few such pairs."""

    def _of(self, portfolio: str, level: str) -> tuple[str, str]:
        return self._portfolios.setdefault(folded(portfolio), portfolio), self._levels.setdefault(folded(level), level)

    def applied_to(self, row: S) -> S:
        portfolio, level = self.of(row.portfolio, row.level)
        is_spelled_so = (portfolio, level) == (row.portfolio, row.level)
        return row if is_spelled_so else row._replace(portfolio=portfolio, level=level)
