"""This module stores and publishes each trade and each change of its state, and updates positions and statistics."""

from typing import NamedTuple

from msgspec.structs import replace

from journal import audiences
from journal.table import Table
from journal.turn import Turn
from markets import topics
from markets.listing import Listing
from members.visibility import members_of
from trading import models, queries, schemas
from trading.book.order import Order
from trading.book.trade import BOOK, CHANGING_COLUMNS, COLUMNS, UNDONE, Trade
from trading.engine import borders, positions
from trading.engine.order_store import OrderStore, SpanShown
from trading.engine.statistics import Statistics

TRADES = Table(models.Trade, COLUMNS, update=CHANGING_COLUMNS)


class PriceUndone(NamedTuple):
    """This request tells the higher apps that a trade which may have set a price in a book no longer stands."""

    contract: int
    market_area: str


class TradeStore:
    def __init__(self) -> None:
        self._unwritten: dict[int, Trade] = {}

    def find(self, trade_id: int) -> Trade | None:
        found = self._unwritten.get(trade_id)
        return found or next(map(queries.trade_of, models.Trade.objects.filter(id=trade_id)), None)

    def bought_by(self, member: str, order_id: int) -> Trade | None:
        """Give the last trade of a buy order."""
        found = next((trade for trade in reversed(self._unwritten.values()) if trade.buy_order_id == order_id), None)
        rows = models.Trade.objects.filter(buy_member=member, buy_order=order_id).order_by("-id")[:1]
        return found or next(map(queries.trade_of, rows), None)

    def add(self, turn: Turn, trade: Trade, *, buy: Order, sell: Order) -> None:
        self._store_and_publish(turn, trade)
        positions.add(turn, trade, buy=buy, sell=sell)
        if trade.sets_price:
            turn.live_state(Statistics).add(turn, trade)
        elif trade.type == BOOK and trade.last_contract_id and trade.other_market_area_id:
            # The block may never have rested in its own area, whose stream has yet to name the span.
            turn.ask(SpanShown(trade.contract_id, trade.last_contract_id, trade.other_market_area_id))

    def revise(self, turn: Turn, old: Trade, state: str) -> Trade:
        new = replace(old, state=state, revision=old.revision + 1, changed_seq=turn.next_seq, settlement_state=None)
        self._store_and_publish(turn, new)
        if state in UNDONE:
            buy, sell = turn.live_state(OrderStore).find_all([new.buy_order_id, new.sell_order_id])
            positions.add(turn, new, buy=buy, sell=sell, sign=-1)
            if new.route:
                borders.return_route(turn, new)
            if new.sets_price:
                turn.live_state(Statistics).recount(turn, new, unwritten=self._unwritten)
            # A settlement price that release 0.1.0 published may rest on a self-trade.
            if new.sets_price or new.is_self_trade:
                for market_area in new.market_areas:
                    turn.ask(PriceUndone(new.contract_id, market_area))
        return new

    def catch_up(self, since_seq: int) -> None:
        """A trade is read when it is asked for."""

    def write(self, turn: Turn) -> None:
        TRADES.write(list(self._unwritten.values()))
        self._unwritten.clear()

    def _store_and_publish(self, turn: Turn, trade: Trade) -> None:
        if earlier := self._unwritten.get(trade.id):
            turn.on_undo(self._unwritten.__setitem__, trade.id, earlier)
        else:
            turn.on_undo(self._unwritten.pop, trade.id, None)
        self._unwritten[trade.id] = trade
        listed = turn.references_at_start[Listing].contracts.get(trade.contract_id)
        contract = listed or queries.stored_contract(trade.contract_id)
        if trade.type == BOOK:
            for area in trade.market_areas:
                audience = audiences.book(trade.contract_id, area, trade.last_contract_id)
                topic = topics.of_book(turn, trade.contract_id, area)
                turn.emit(audience, "public_trade", schemas.show_public_trade(trade, contract, area), topic=topic)
        for member in dict.fromkeys((trade.buy_member_id, trade.sell_member_id)):
            turn.emit(audiences.member(member), "trade", schemas.show_trade(trade, contract, to=members_of(member)))
