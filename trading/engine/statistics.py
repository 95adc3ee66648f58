"""Each trade updates its book's last, high, low, volume and turnover here, so a read has nothing to add up."""

from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple, TypeAlias

from django.db.models import Count, Sum

from base.units import Price, Quantity, rounded
from journal.table import Table
from journal.turn import Turn
from markets.listing import Listing
from markets.models import Contract
from trading import models, queries
from trading.book.trade import UNDONE, Trade

Key: TypeAlias = tuple[int, str]
"""A book is identified by its contract and its market area."""


class Figures(NamedTuple):
    last: Price | None = None
    last_quantity: Quantity | None = None
    last_at: datetime | None = None
    high: Price | None = None
    low: Price | None = None
    volume: Quantity = 0
    trades: int = 0
    turnover: int = 0

    def adding(self, price: Price, quantity: Quantity, at: datetime | None, count: int = 1) -> "Figures":
        _, _, _, high, low, volume, trades, turnover = self
        high, low = (price, price) if high is None or low is None else (max(high, price), min(low, price))
        return Figures(price, quantity, at, high, low, volume + quantity, trades + count, turnover + price * quantity)


def weighted_average(turnover: int, volume: Quantity) -> Price | None:
    return rounded(turnover, volume) if volume else None


NO_TRADES = Figures()
_COLUMNS = (*Figures._fields, "changed_seq")
ROWS = Table(models.Statistics, ("contract_id", "market_area_id", *_COLUMNS), update=_COLUMNS)


class Statistics:
    def __init__(self) -> None:
        self._figures: dict[Key, Figures] = {}
        self._changed_at: dict[Key, int] = {}
        """These books are still to be written, each with the number of an event of this turn."""

    def last_price(self, contract: int, market_area: str) -> Price | None:
        return self._figures.get((contract, market_area), NO_TRADES).last

    def add(self, turn: Turn, trade: Trade) -> None:
        for market_area in trade.market_areas:
            figures = self._figures.get(key := (trade.contract_id, market_area), NO_TRADES)
            self._set(turn, key, figures.adding(trade.price, trade.quantity, trade.executed_at))

    def recount(self, turn: Turn, undone: Trade, *, unwritten: Mapping[int, Trade]) -> None:
        """Add a book's figures up again, because an undone trade may have been the last, the highest or the lowest."""
        own = [trade for trade in unwritten.values() if trade.contract_id == undone.contract_id and trade.sets_price]
        for area in undone.market_areas:
            self._recount(turn, (undone.contract_id, area), [trade for trade in own if area in trade.market_areas])

    def _recount(self, turn: Turn, key: Key, newer: list[Trade]) -> None:
        stored = queries.book_trades(*key).exclude(id__in=[trade.id for trade in newer if trade.state in UNDONE])
        figures = NO_TRADES
        if last := stored.first():
            for price, quantity, count in stored.order_by().values_list("price").annotate(Sum("quantity"), Count("id")):
                figures = figures.adding(price, quantity, None, count)
            figures = figures._replace(last=last.price, last_quantity=last.quantity, last_at=last.executed_at)
        for trade in newer:
            if trade.state not in UNDONE and trade.id > (last.id if last else 0):
                figures = figures.adding(trade.price, trade.quantity, trade.executed_at)
        self._set(turn, key, figures)

    def catch_up(self, since_seq: int) -> None:
        rows = models.Statistics.objects.filter(changed_seq__gt=since_seq)
        if not since_seq:
            rows = models.Statistics.objects.filter(contract__in=Contract.objects.filter(state=Contract.State.OPEN))
        for contract, market_area, *values, turnover in rows.values_list("contract", "market_area", *Figures._fields):
            self._figures[contract, market_area] = Figures._make((*values, int(turnover)))

    def forget_closed(self, turn: Turn) -> None:
        """As a contract closes, forget those that closed before it."""
        listed = turn.references_at_start[Listing].contracts
        for key in [key for key in self._figures if key[0] not in listed and key not in self._changed_at]:
            del self._figures[key]

    def write(self, turn: Turn) -> None:
        changed = ((key, self._figures[key], seq) for key, seq in self._changed_at.items())
        ROWS.write([(*key, *figures[:-1], str(figures.turnover), seq) for key, figures, seq in changed])
        self._changed_at.clear()

    def _set(self, turn: Turn, key: Key, figures: Figures) -> None:
        turn.on_undo(self._figures.__setitem__, key, self._figures.get(key, NO_TRADES))
        self._figures[key] = figures
        if key not in self._changed_at:
            self._changed_at[key] = turn.next_seq - 1
            turn.on_undo(self._changed_at.pop, key, None)
