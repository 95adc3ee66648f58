"""The live orders and their books in memory. Every revision of an order passes through `Market.store`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

from msgspec.structs import replace

from base.units import Quantity
from journal import audiences
from journal.database import Table
from journal.turn import MAX_WORK, Turn
from markets.listing import Listing
from members.requests import Expire, Hibernate, Revalue, Sweep
from risk.ledger import Ledger
from trading import cash, models, queries, shapes
from trading.book import Book
from trading.order import ACTIVE, BUY, CHANGING_COLUMNS, COLUMNS, ENDED, HIBERNATED, SELL, Order
from trading.positions import Positions
from trading.trade import COLUMNS as TRADE_COLUMNS
from trading.trade import Trade

ORDERS = Table(models.Order, COLUMNS, update=CHANGING_COLUMNS)
TRADES = Table(models.Trade, TRADE_COLUMNS)


def next_revision(turn: Turn, old: Order, last_action: str, **changes: Any) -> Order:
    return replace(
        old,
        last_action=last_action,
        revision=old.revision + 1,
        updated_at=turn.now,
        changed_seq=turn.next_seq,
        **changes,
    )


class Market:
    def __init__(self) -> None:
        self._live: dict[int, Order] = {}
        self._of_member: dict[str, set[int]] = defaultdict(set)
        self._of_contract: dict[int, set[int]] = defaultdict(set)
        self._books: dict[int, dict[str, Book]] = defaultdict(lambda: defaultdict(Book))
        self._active: dict[tuple[str, str], dict[int, Quantity]] = defaultdict(dict)
        self._unwritten_orders: dict[int, Order] = {}
        self._unwritten_trades: dict[int, Trade] = {}

    def book(self, order: Order) -> Book:
        return self._books[order.contract_id][order.market_area_id]

    def find(self, order_id: int) -> Order | None:
        """An order as it stands, also if it has ended."""
        order = self._live.get(order_id) or self._unwritten_orders.get(order_id)
        return order or next(iter(queries.orders_of(models.Order.objects.filter(id=order_id))), None)

    def count_of(self, member: str) -> int:
        return len(self._of_member[member])

    def active_quantities(self, member: str, side: str) -> Mapping[int, Quantity]:
        """What a member's active orders of one side have open, by contract."""
        return self._active[member, side]

    def orders_of(self, turn: Turn, member: str) -> list[Order]:
        """A member's active and hibernated orders, oldest first."""
        turn.count_work(self.count_of(member))
        return [self._live[order_id] for order_id in sorted(self._of_member[member])]

    def revise(self, turn: Turn, old: Order, last_action: str, **changes: Any) -> Order:
        new = next_revision(turn, old, last_action, **changes)
        self.store(turn, old, new)
        return new

    def hibernate(self, turn: Turn, orders: list[Order], last_action: str = "SHIB") -> None:
        for order in orders:
            self.revise(turn, order, last_action, state=HIBERNATED, priority=0)

    def store(self, turn: Turn, old: Order | None, new: Order) -> None:
        """Put a revision into memory, the next write, the log and its member's cash."""
        turn.count_work(1)
        self._swap(old, new)
        turn.on_undo(self._take_back, old, new, self._unwritten_orders.get(new.id))
        self._unwritten_orders[new.id] = new
        turn.emit(audiences.member(new.member_id), "order", shapes.show_order(new))
        if old and old.priority and old.priority != new.priority:
            _publish(turn, old, "book", shapes.show_book_change("remove", old))
        if new.priority:
            action = "change" if old and old.priority == new.priority else "add"
            _publish(turn, new, "book", shapes.show_book_change(action, new))
        cash.reserve(turn, old, new)

    def store_trade(self, turn: Turn, trade: Trade) -> None:
        self._unwritten_trades[trade.id] = trade
        turn.on_undo(self._unwritten_trades.pop, trade.id, None)
        turn.keeper(Positions).add(turn, trade)
        _publish(turn, trade, "public_trade", shapes.show_public_trade(trade))
        for member in dict.fromkeys((trade.buy_member_id, trade.sell_member_id)):
            turn.emit(audiences.member(member), "trade", shapes.show_trade(trade, to_member=member))

    def carry_out(self, turn: Turn, request: object) -> None:
        match request:
            case Hibernate():
                self.hibernate(turn, self._covered_by(turn, request), request.last_action)
                turn.keeper(Ledger).enforce(turn)
            case Sweep():
                self.hibernate(turn, list(islice(self._under_halt(turn.reference(Listing)), MAX_WORK)))
                self._sweep_breaches(turn)
                turn.keeper(Ledger).enforce(turn)
            case Expire(contract):
                for order_id in sorted(islice(self._of_contract[contract], MAX_WORK)):
                    self.revise(turn, self._live[order_id], "SDEL", state=ENDED, priority=0)
                turn.keeper(Ledger).enforce(turn)
                self._forget_if_empty([contract])
            case Revalue():
                cash.revalue(turn, self._live.values())

    def catch_up(self, since_seq: int) -> None:
        rows = models.Order.objects.filter(changed_seq__gt=since_seq) if since_seq else queries.live_orders()
        orders = sorted(queries.orders_of(rows), key=lambda order: order.priority)
        for order in orders:
            self._swap(self._live.get(order.id), order)
        self._forget_if_empty({order.contract_id for order in orders})

    def write(self, turn: Turn) -> None:
        ORDERS.write(list(self._unwritten_orders.values()))
        TRADES.write(list(self._unwritten_trades.values()))
        self._unwritten_orders.clear()
        self._unwritten_trades.clear()

    def _covered_by(self, turn: Turn, request: Hibernate) -> list[Order]:
        contracts = turn.reference(Listing).contracts
        return [
            order
            for order in self.orders_of(turn, request.member)
            if order.state == ACTIVE
            and request.user in (None, order.user_id)
            and request.group in (None, order.group_id)
            and request.currency in (None, contracts[order.contract_id].product.currency)
        ]

    def _sweep_breaches(self, turn: Turn) -> None:
        ledger = turn.keeper(Ledger)
        for member, currency in [key for key, balance in ledger.balances.items() if balance.is_breached]:
            if turn.is_full:
                return
            orders = self._covered_by(turn, Hibernate(member=member, currency=currency))
            self.hibernate(turn, orders[:MAX_WORK])
            if len(orders) <= MAX_WORK:
                ledger.end_breach(turn, (member, currency))

    def _under_halt(self, listing: Listing) -> Iterator[Order]:
        for contract in listing.contracts.values():
            halted = {area for area in contract.product.areas if listing.obstacle(contract, area)}
            books = self._books.get(contract.id, {})
            for market_area in sorted({listing.areas[area].market_area for area in halted}.intersection(books)):
                for side in (BUY, SELL):
                    yield from (order for order in books[market_area].resting(side) if order.area_id in halted)

    def _swap(self, old: Order | None, new: Order) -> None:
        if old and old.priority and old.priority != new.priority:
            self.book(old).remove(old)
        if new.priority:
            self.book(new).put(new)
        if added := (new.quantity if new.state == ACTIVE else 0) - (old.quantity if old and old.state == ACTIVE else 0):
            active = self._active[new.member_id, new.side]
            if left := active.pop(new.contract_id, 0) + added:
                active[new.contract_id] = left
        if new.state == ENDED:
            self._live.pop(new.id, None)
            self._of_member[new.member_id].discard(new.id)
            self._of_contract[new.contract_id].discard(new.id)
        else:
            self._live[new.id] = new
            self._of_member[new.member_id].add(new.id)
            self._of_contract[new.contract_id].add(new.id)

    def _take_back(self, old: Order | None, new: Order, unwritten: Order | None) -> None:
        self._swap(new, old or replace(new, state=ENDED, priority=0))
        if unwritten:
            self._unwritten_orders[new.id] = unwritten
        else:
            self._unwritten_orders.pop(new.id, None)

    def _forget_if_empty(self, contracts: Iterable[int]) -> None:
        for contract in contracts:
            if not self._of_contract[contract]:
                del self._of_contract[contract]
                self._books.pop(contract, None)


def _publish(turn: Turn, about: Order | Trade, type_: str, data: object) -> None:
    turn.emit(audiences.book(about.contract_id, about.market_area_id), type_, data, topic=about.market_area_id)
