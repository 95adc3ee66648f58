"""Checks the portfolio and the bidding level that a row names against those in which its trader may bid."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from auctions import delivering, queries, refusals
from auctions.bids import block_code
from auctions.files.sent import S, Sent, SentBlock, SentLinear
from auctions.files.spellings import Spellings
from auctions.models import Session
from base.errors import Error
from base.text import quoted
from members.directory import Caller

MAX_CHOICES_NAMED = 10


class Places:
    """The portfolios and levels of one trader in one session."""

    def __init__(self, trader: Caller, session: Session) -> None:
        self.open = queries.places_of(trader, session)
        """The portfolios that the trader may bid for, each with its levels."""
        self.readable = set(queries.portfolios_of(trader).values_list("name", flat=True))
        self.level_ids = dict(session.auction.levels.order_by("id").values_list("name", "id"))
        self._writable = set(queries.portfolios_of(trader, to_write=True).values_list("name", flat=True))
        self._obstacles = delivering.obstacles(self.open)
        self._spellings = Spellings(self.readable, self.level_ids)

    def respelled(self, sent: Sent[S]) -> Sent[S]:
        """Give the file with its portfolios and levels spelled as the set-up has them."""
        orders, fragments, unidentified = (
            [self._spellings.applied_to(row) for row in rows]
            for rows in (sent.orders, sent.fragments, sent.unidentified)
        )
        return replace(sent, orders=orders, fragments=fragments, unidentified=unidentified)

    def exists(self, row: SentLinear | SentBlock) -> bool:
        """Another member's portfolio counts as one that does not exist."""
        return row.portfolio in self.readable and row.level in self.level_ids

    def is_open(self, row: SentLinear | SentBlock) -> bool:
        return row.level in self.open.get(row.portfolio, ())

    def is_read_only(self, row: SentLinear | SentBlock) -> bool:
        return row.portfolio in self.readable and row.portfolio not in self._writable

    def faults(self, row: SentLinear | SentBlock) -> Iterator[Error]:
        """Give each reason why the trader may not enter or change this row's order."""
        levels = self.open.get(row.portfolio)
        if levels is None:
            yield self._portfolio_fault(row)
            if row.level not in self.level_ids:
                yield refusals.NO_SUCH_LEVEL.at(
                    row.line, "BiddingLevel", level=quoted(row.level), choice=_choice(self.level_ids, "It has none")
                )
            return
        if row.level not in levels:
            slots = {"portfolio": row.portfolio, "level": quoted(row.level), "choice": _choice(levels, "")}
            yield refusals.UNKNOWN_LEVEL.at(row.line, "BiddingLevel", **slots)
            return
        if cause := self._obstacles.get((row.portfolio, row.level)):
            yield refusals.CANNOT_DELIVER.at(
                row.line, "Portfolio", portfolio=row.portfolio, level=row.level, cause=cause
            )
        type_ = "linear" if isinstance(row, SentLinear) else block_code(row.parent, row.exclusive, row.loop)
        if type_ not in (types := levels[row.level].order_types):
            allowed = " and ".join(types) or "none"
            column = "BiddingLevel" if type_ in ("linear", "C01") else "BlockCode"
            yield refusals.TYPE_NOT_ALLOWED.at(
                row.line, column, level=row.level, type=type_, choice=f"It takes {allowed}"
            )

    def _portfolio_fault(self, row: SentLinear | SentBlock) -> Error:
        if self.is_read_only(row):
            return refusals.READ_ONLY_PORTFOLIO.at(row.line, "Portfolio", portfolio=row.portfolio)
        choice = _choice(self.open, "You have none that is active in this auction; ask a Market Operator")
        return refusals.UNKNOWN_PORTFOLIO.at(row.line, "Portfolio", portfolio=quoted(row.portfolio), choice=choice)


def _choice(names: Collection[str], if_none: str) -> str:
    listed = ", ".join(list(names)[:MAX_CHOICES_NAMED]) + " or another" * (len(names) > MAX_CHOICES_NAMED)
    return f"Write {'one of ' * (len(names) > 1)}{listed}" if names else if_none
