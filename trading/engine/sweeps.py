"""What the exchange does to orders by itself: on a halt, a suspension, a breach, a close or an order's own expiry."""

from collections.abc import Iterator
from datetime import datetime
from functools import cache
from itertools import islice

from base.errors import UNAVAILABLE
from journal.schedules import Due
from journal.turn import MAX_WORK, Turn
from markets.listing import Listing
from members.directory import Directory
from members.requests import Expire, Hibernate, RequireSwept, Revalue, Sweep
from risk.ledger import Ledger
from trading import models
from trading.book.live_orders import LiveOrders
from trading.book.order import ACTIVE, BUY, HIBERNATED, SELL, Order
from trading.brokers import overtaking
from trading.engine import blocks, revaluation
from trading.engine.order_store import Change, OrderStore
from trading.engine.statistics import Statistics
from trading.engine.withdrawals import Withdrawals, stop_activations
from trading.notices import notifications

BREACHED_IN_A_TURN = 100


def hibernate_orders(turn: Turn, request: Hibernate) -> None:
    stop_activations(turn, request.member)
    user = turn.reference(Directory).users.get(request.user or "")
    if not (user and user.is_broker):
        groups = [request.group] if request.group else user.groups if user else None
        overtaking.note_withdrawal(turn, request.member, groups)
    with turn.set_up_by(request.member):
        orders = _covered_by(turn, request)
        turn.live_state(Withdrawals).withdraw_by_member(turn, orders, Change(HIBERNATED, request.last_action))
    live = turn.live_state(OrderStore).live
    notifications.tell_withdrawn(turn, [order for order in orders if order.id in live.by_id])
    turn.live_state(Ledger).enforce(turn)


def sweep_orders(turn: Turn, request: Sweep) -> None:
    """Hibernate the next batch of the orders that are under a halt or whose member has breached its limit."""
    store = turn.live_state(OrderStore)
    store.hibernate(turn, list(islice(_under_halt(store.live, turn.reference(Listing)), MAX_WORK)))
    _sweep_breaches(turn)
    turn.live_state(Ledger).enforce(turn)


def require_swept(turn: Turn, request: RequireSwept) -> None:
    if next(_under_halt(turn.live_state(OrderStore).live, turn.reference(Listing)), None):
        raise UNAVAILABLE(cause="a halt is still hibernating orders")


def forget_old_statistics(turn: Turn, request: Expire) -> None:
    turn.live_state(Statistics).forget_closed(turn)


def end_orders(turn: Turn, request: Expire) -> None:
    """End the next batch of a closing contract's orders."""
    store, contract = turn.live_state(OrderStore), request.contract
    for order_id in sorted(islice(_ending_with(turn, store.live, contract), MAX_WORK)):
        store.end(turn, store.live.by_id[order_id], closes_at=_closes_at(turn, contract))
    turn.live_state(Ledger).enforce(turn)
    store.live.forget_if_empty([contract])


def revalue_cash(turn: Turn, request: Revalue) -> None:
    revaluation.revalue(turn)


class OrderExpiry:
    """This timer ends the good-till-date orders whose time has come."""

    def is_due(self, now: datetime) -> bool:
        return models.Order.objects.filter(models.EXPIRING, valid_until__lte=now).exists()

    def due(self, turn: Turn) -> Iterator[Due]:
        if at := turn.live_state(OrderStore).live.expiry_due(turn.now):
            yield Due(at, "end the orders whose time has passed", self._run)

    def next_at(self, turn: Turn) -> datetime | None:
        return turn.live_state(OrderStore).live.next_expiry

    @staticmethod
    def _run(turn: Turn) -> None:
        store = turn.live_state(OrderStore)
        while not turn.is_full and (order := store.live.pop_expired(turn.now)):
            # An order that lasts until its contract's close is left to that, so it counts for the settlement price.
            closes_at = _closes_at(turn, order.contract_id)
            if not (closes_at and order.valid_until and closes_at <= order.valid_until):
                store.end(turn, order)
        turn.live_state(Ledger).enforce(turn)


def _closes_at(turn: Turn, contract_id: int) -> datetime | None:
    """Give the close as it stood when the turn began, because the listing is loaded anew after each close."""
    contract = turn.references_at_start[Listing].contracts.get(contract_id)
    return contract.closes_at if contract else None


def _covered_by(turn: Turn, request: Hibernate) -> list[Order]:
    contracts, state_of = turn.reference(Listing).contracts, turn.live_state(Withdrawals).state_of
    return [
        order
        for order in (*turn.live_state(OrderStore).orders_of(turn, request.member), *_for_clients(turn, request))
        if state_of(order) == ACTIVE
        and request.user in (None, order.user_id)
        and request.group in (None, order.group_id)
        and request.currency in (None, contracts[order.contract_id].product.currency)
    ]


def _for_clients(turn: Turn, request: Hibernate) -> list[Order]:
    """Give the orders that a broker's users have for its clients. A breach of the broker's own cash spares those."""
    directory, store = turn.reference(Directory), turn.live_state(OrderStore)
    served = () if request.currency else directory.clients_of.get(request.member, ())
    clients = sorted({member for member, group in served if request.group in (None, group)})
    orders = (order for client in clients for order in store.orders_of(turn, client))
    return [order for order in orders if directory.users[order.user_id].member == request.member]


def _sweep_breaches(turn: Turn) -> None:
    """Other members trade meanwhile, and each of their orders waits for a batch, so a batch is small."""
    ledger, store, room = turn.live_state(Ledger), turn.live_state(OrderStore), min(BREACHED_IN_A_TURN, MAX_WORK)
    contracts = turn.reference(Listing).contracts
    for member, currency in [key for key, balance in ledger.balances.items() if balance.is_breached]:
        if turn.is_full:
            return
        own = map(store.live.by_id.__getitem__, sorted(store.live.of_member[member]))
        active = (o for o in own if o.state == ACTIVE and contracts[o.contract_id].product.currency == currency)
        orders = list(islice(active, room + 1))
        store.hibernate(turn, orders[:room])
        if len(orders) > room:
            turn.fill()  # A full turn leaves the rest due.
            return
        ledger.end_breach(turn, (member, currency))
        room -= len(orders)


def _under_halt(live: LiveOrders, listing: Listing) -> Iterator[Order]:
    for contract in listing.contracts.values():
        halted = {area for area in contract.product.areas if listing.obstacle(contract, area)}
        books = live.books.get(contract.id, {})
        for market_area in sorted({listing.areas[area].market_area for area in halted}.intersection(books)):
            for side in (BUY, SELL):
                yield from (order for order in books[market_area].resting(side) if order.area_id in halted)
    for order in map(live.by_id.__getitem__, sorted(live.apart)):
        if order.state == ACTIVE and blocks.is_halted(listing, order):
            yield order


def _ending_with(turn: Turn, live: LiveOrders, contract_id: int) -> Iterator[int]:
    """Yield a contract's own orders, and the blocks that start before it and span it."""
    yield from live.of_contract[contract_id]

    @cache
    def is_spanned(first: int, minutes: int) -> bool:
        listing = turn.reference(Listing)  # This is read late, because each close makes it load anew.
        return any(contract.id == contract_id for contract in listing.spanned(listing.contracts[first], minutes))

    for order in map(live.by_id.__getitem__, live.apart):
        if order.last_contract_id and order.contract_id != contract_id and is_spanned(order.contract_id, order.minutes):
            yield order.id
