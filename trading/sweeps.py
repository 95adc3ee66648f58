"""What the exchange does to orders by itself: on a halt, a suspension, a breach, a close or an order's own expiry."""

from collections.abc import Iterator
from datetime import datetime
from functools import cache
from itertools import islice

from base.errors import UNAVAILABLE
from journal.memory import Due
from journal.turn import MAX_WORK, Turn
from markets.listing import Listing
from members.requests import Expire, Hibernate, RequireSwept, Revalue, Sweep
from risk.ledger import Ledger
from trading import models, revaluation, spans, telling
from trading.live import LiveOrders
from trading.market import Change, Market
from trading.order import ACTIVE, BUY, HIBERNATED, SELL, Order
from trading.withdrawals import Withdrawals, stop_activations

BREACHED_IN_A_TURN = 100


class Sweeper:
    """Serves the lower apps' requests. It keeps nothing of its own."""

    def carry_out(self, turn: Turn, request: object) -> None:
        market, ledger = turn.keeper(Market), turn.keeper(Ledger)
        match request:
            case Hibernate():
                stop_activations(turn, request.member)
                with turn.set_up_by(request.member):
                    orders = _covered_by(turn, request)
                    turn.keeper(Withdrawals).withdraw(turn, orders, Change(HIBERNATED, request.last_action))
                telling.tell_withdrawn(turn, [order for order in orders if order.id in market.live.by_id])
                ledger.enforce(turn)
            case Sweep():
                market.hibernate(turn, list(islice(_under_halt(market.live, turn.reference(Listing)), MAX_WORK)))
                _sweep_breaches(turn)
                ledger.enforce(turn)
            case RequireSwept():
                if next(_under_halt(market.live, turn.reference(Listing)), None):
                    raise UNAVAILABLE(cause="a halt is still hibernating orders")
            case Expire(contract):
                for order_id in sorted(islice(_ending_with(turn, market.live, contract), MAX_WORK)):
                    market.end(turn, market.live.by_id[order_id], closes_at=_closes_at(turn, contract))
                ledger.enforce(turn)
                market.live.forget_if_empty([contract])
            case Revalue():
                revaluation.revalue(turn)

    def catch_up(self, since_seq: int) -> None:
        """Nothing to read."""

    def write(self, turn: Turn) -> None:
        """The market writes the orders."""


class OrderExpiry:
    """Ends the good-till-date orders whose time has come."""

    def is_due(self, now: datetime) -> bool:
        return models.Order.objects.filter(models.EXPIRING, valid_until__lte=now).exists()

    def due(self, turn: Turn) -> Iterator[Due]:
        if at := turn.keeper(Market).live.expiry_due(turn.now):
            yield Due(at, "end the orders whose time has passed", self._run)

    @staticmethod
    def _run(turn: Turn) -> None:
        market = turn.keeper(Market)
        while not turn.is_full and (order := market.live.pop_expired(turn.now)):
            # An order that lasts until its contract's close is left to that, so it counts for the settlement price.
            closes_at = _closes_at(turn, order.contract_id)
            if not (closes_at and order.valid_until and closes_at <= order.valid_until):
                market.end(turn, order)
        turn.keeper(Ledger).enforce(turn)


def _closes_at(turn: Turn, contract_id: int) -> datetime | None:
    """The close as it stood when the turn began, because the listing is loaded anew after each close."""
    contract = turn.references_at_start[Listing].contracts.get(contract_id)
    return contract.closes_at if contract else None


def _covered_by(turn: Turn, request: Hibernate) -> list[Order]:
    contracts, state_of = turn.reference(Listing).contracts, turn.keeper(Withdrawals).state_of
    return [
        order
        for order in turn.keeper(Market).orders_of(turn, request.member)
        if state_of(order) == ACTIVE
        and request.user in (None, order.user_id)
        and request.group in (None, order.group_id)
        and request.currency in (None, contracts[order.contract_id].product.currency)
    ]


def _sweep_breaches(turn: Turn) -> None:
    """Other members trade meanwhile, and each of their orders waits for a batch, so a batch is small."""
    ledger, market, room = turn.keeper(Ledger), turn.keeper(Market), min(BREACHED_IN_A_TURN, MAX_WORK)
    contracts = turn.reference(Listing).contracts
    for member, currency in [key for key, balance in ledger.balances.items() if balance.is_breached]:
        if turn.is_full:
            return
        own = map(market.live.by_id.__getitem__, sorted(market.live.of_member[member]))
        active = (o for o in own if o.state == ACTIVE and contracts[o.contract_id].product.currency == currency)
        orders = list(islice(active, room + 1))
        market.hibernate(turn, orders[:room])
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
        if order.state == ACTIVE and spans.is_halted(listing, order):
            yield order


def _ending_with(turn: Turn, live: LiveOrders, contract_id: int) -> Iterator[int]:
    """A contract's own orders, and the blocks that start before it and span it."""
    yield from live.of_contract[contract_id]

    @cache
    def is_spanned(first: int, minutes: int) -> bool:
        listing = turn.reference(Listing)  # Only here: after each close, this loads it anew.
        return any(contract.id == contract_id for contract in listing.spanned(listing.contracts[first], minutes))

    for order in map(live.by_id.__getitem__, live.apart):
        if order.last_contract_id and order.contract_id != contract_id and is_spanned(order.contract_id, order.minutes):
            yield order.id
