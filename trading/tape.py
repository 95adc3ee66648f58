"""The keeper of the trades: it stores and announces each, and each change of its state."""

from typing import NamedTuple

from msgspec.structs import replace

from journal import audiences
from journal.table import Table
from journal.turn import Turn
from markets import topics
from trading import models, queries, shapes
from trading.positions import Positions
from trading.statistics import Statistics
from trading.trade import BOOK, CHANGING_COLUMNS, COLUMNS, UNDONE, Trade

TRADES = Table(models.Trade, COLUMNS, update=CHANGING_COLUMNS)


class PriceUndone(NamedTuple):
    """Told to every keeper: a trade that may have set a price in this book no longer stands."""

    contract: int
    market_area: str


class Tape:
    def __init__(self) -> None:
        self._unwritten: dict[int, Trade] = {}

    def find(self, trade_id: int) -> Trade | None:
        found = self._unwritten.get(trade_id)
        return found or next(map(queries.trade_of, models.Trade.objects.filter(id=trade_id)), None)

    def bought_by(self, member: str, order_id: int) -> Trade | None:
        """The last trade of a buy order."""
        found = next((trade for trade in reversed(self._unwritten.values()) if trade.buy_order_id == order_id), None)
        rows = models.Trade.objects.filter(buy_member=member, buy_order=order_id).order_by("-id")[:1]
        return found or next(map(queries.trade_of, rows), None)

    def add(self, turn: Turn, trade: Trade) -> None:
        self._store(turn, trade)
        turn.keeper(Positions).add(turn, trade)
        if trade.sets_price:
            turn.keeper(Statistics).add(turn, trade)

    def revise(self, turn: Turn, old: Trade, state: str) -> Trade:
        new = replace(old, state=state, revision=old.revision + 1, changed_seq=turn.next_seq)
        self._store(turn, new)
        if state in UNDONE:
            turn.keeper(Positions).add(turn, new, sign=-1)
            if new.sets_price:
                turn.keeper(Statistics).recount(turn, new, unwritten=self._unwritten)
            # A settlement price that release 0.1.0 published may rest on a self-trade.
            if new.sets_price or new.is_self_trade:
                turn.ask(PriceUndone(new.contract_id, new.market_area_id))
        return new

    def catch_up(self, since_seq: int) -> None:
        """A trade is read when it is asked for."""

    def carry_out(self, turn: Turn, request: object) -> None:
        """No lower app asks anything of the trades."""

    def write(self, turn: Turn) -> None:
        TRADES.write(list(self._unwritten.values()))
        self._unwritten.clear()

    def _store(self, turn: Turn, trade: Trade) -> None:
        if earlier := self._unwritten.get(trade.id):
            turn.on_undo(self._unwritten.__setitem__, trade.id, earlier)
        else:
            turn.on_undo(self._unwritten.pop, trade.id, None)
        self._unwritten[trade.id] = trade
        if trade.type == BOOK:
            audience = audiences.book(trade.contract_id, trade.market_area_id, trade.last_contract_id)
            topic = topics.of_book(turn, trade.contract_id, trade.market_area_id)
            turn.emit(audience, "public_trade", shapes.show_public_trade(trade), topic=topic)
        for member in dict.fromkeys((trade.buy_member_id, trade.sell_member_id)):
            turn.emit(audiences.member(member), "trade", shapes.show_trade(trade, to_member=member))
