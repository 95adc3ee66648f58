"""This module adds a quote's time to its day's row whenever one of its sides is revised.

The sums outlast the orders, and do not depend on where a commit falls, which in a sandbox varies.
"""

from datetime import date
from typing import NamedTuple

from journal.table import Table
from journal.turn import Turn
from trading.book.live_orders import LiveOrders
from trading.book.merged_book import OPPOSITE
from trading.book.order import ACTIVE, Order
from trading.makers.sums import Sums, standing
from trading.models import QuoteTime

ROWS_KEPT = 10_000


class _Key(NamedTuple):
    day: date
    group_id: str
    product_id: int
    market_area_id: str


_ROWS = Table(QuoteTime, (*_Key._fields, *Sums._fields), update=Sums._fields)


class QuoteTimes:
    def __init__(self) -> None:
        self._rows: dict[_Key, Sums] = {}
        """These rows have been used since another process last wrote."""
        self._unwritten: set[_Key] = set()

    def note(self, turn: Turn, live: LiveOrders, old: Order, new: Order, *, product: int) -> None:
        """End the span for which the old revision of a side has stood opposite the other side."""
        other = live.by_id.get(
            live.quotes.get((old.group_id, old.contract_id, old.market_area_id, OPPOSITE[old.side]), 0)
        )
        if not other or (old.state, other.state) != (ACTIVE, ACTIVE):
            return
        for day, added in standing(old, other, until=new.updated_at):
            key = _Key(day, old.group_id, product, old.market_area_id)
            before = self._rows.get(key) or _stored(key)
            turn.on_undo(self._put, key, before, key in self._unwritten)
            self._put(key, before.plus(added), True)

    def catch_up(self, since_seq: int) -> None:
        self._rows.clear()

    def write(self, turn: Turn) -> None:
        if unwritten := self._unwritten:
            _ROWS.write([(*key, *map(str, self._rows[key])) for key in sorted(unwritten)])
            turn.on_undo(vars(self).update, {"_unwritten": unwritten, "_rows": self._rows})
            self._unwritten, self._rows = set(), self._rows if len(self._rows) < ROWS_KEPT else {}

    def _put(self, key: _Key, sums: Sums, is_unwritten: bool) -> None:
        self._rows[key] = sums
        (self._unwritten.add if is_unwritten else self._unwritten.discard)(key)


def _stored(key: _Key) -> Sums:
    row = QuoteTime.objects.filter(**key._asdict()).values_list(*Sums._fields).first()
    return Sums(*map(int, row or ()))
