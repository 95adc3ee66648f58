"""This module matches an order: it trades at the resting orders' prices, and what is left rests or ends.

`place` is the way in. It finds the fills in the books that `borders` lets it reach, refuses the order if they break a
rule, and then makes the trades. `cash` charges both sides of each, and `TradeStore` and `OrderStore` store and publish
what has changed. Work is counted in stored rows: a revision of an order is 1, and so is a trade.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from msgspec.structs import replace

from base.errors import Refusal
from base.units import Price, Quantity
from journal.turn import MAX_WORK, Turn
from markets import quarters
from markets.listing import Listing
from markets.phases import CONTINUOUS
from markets.phases.state import Phases
from risk.ledger import Ledger
from trading import refusals
from trading.book.merged_book import MergedBook
from trading.book.order import ACTIVE, BUY, ENDED, IMMEDIATE, LIMIT, OFF_BOOK, STOP, Order
from trading.book.order_book import Book
from trading.book.stops import StopChain, prices_set_by
from trading.book.trade import BOOK, STANDS, Trade
from trading.brokers import discretion
from trading.engine import blocks, borders, cash, in_phase, volatility
from trading.engine.order_store import LOOKS_PER_REVISION, OrderStore, next_revision
from trading.engine.self_trades import Preventions
from trading.engine.trade_store import TradeStore
from trading.engine.withdrawals import Withdrawals
from trading.notices import kinds, notifications
from trading.refusals import BOOK_BEING_SWEPT

MAX_TRADES = 10_000
"""An order may make at most this many trades, because every other command waits for them."""
MAX_SELF_TRADES = 1_000
"""An order may make at most this many trades with its own member's orders, as those cost the member nothing."""
MAX_QUARTERS_ACROSS = 40_000
"""An order's trades across borders may deliver in this many quarter hours in all, as each has flows of its own."""
MAX_BATCH_WORK = 2_500
"""A basket, an order file or a mass activation may cause this much work, beyond a trade for each of its orders."""
MAX_TAKEN_OUT = 5_000
"""A large hibernation or deletion takes several turns. An incoming order removes at most this many of its orders."""
MAX_CHAIN_WORK = 50_000
"""After this much work, a chain of stops lets no further stop enter."""
MAX_CHAIN_WORK_PER_MEMBER = 5_000
"""After one member has caused this much work, a chain lets no further stop of that member enter."""
WORK_PER_TRADE = 3
"""A trade is stored itself, and revises two orders."""

_Fills = list[tuple[Order, Quantity]]


def place(turn: Turn, old: Order | None, order: Order) -> list[Trade]:
    """Store an active revision that goes to the back of the book, and may match on its way there.

    The result is the order's own trades. The stops that they reach enter before this returns.
    """
    fills, interrupts = _find_fills(turn, order)
    if fills and (refusal := _refusal_for(turn, order, fills)):
        raise refusal
    trades = _execute(turn, old, order, fills, interrupts)
    settle(turn)
    if trades:
        release_stops(turn, order.contract_id, prices_set_by(trades))
    return trades


def lift(turn: Turn, order: Order, target: int) -> list[Trade]:
    """Store a lift, and trade it with the resting order that it names, as far as that order shows."""
    resting = turn.live_state(OrderStore).live.by_id[target]
    fills = [(resting, min(order.quantity, resting.shown))]
    if refusal := _refusal_for(turn, order, fills):
        raise refusal
    trades = _execute(turn, None, order, fills, interrupts=False)
    settle(turn)
    return trades


def cross(turn: Turn, *, first: Order, second: Order) -> Trade:
    """Make the trade of two stored orders that were agreed outside the book."""
    if refusal := _refusal_for(turn, second, [(first, first.quantity)]):
        raise refusal
    volatility.check_agreed(turn, first, second)
    trade = _make_trade(turn, incoming=second, resting=first, quantity=first.quantity, price=first.price)
    for order in (first, second):
        _apply_fill(turn, order, order.quantity, priority=0)
    settle(turn)
    return trade


def cross_resting(
    turn: Turn, *, older: Order, newer: Order, quantity: Quantity, price: Price, phase: str | None
) -> Trade:
    """Make a trade of two resting orders that cross. The newer one counts as the aggressor."""
    trade = _make_trade(turn, incoming=newer, resting=older, quantity=quantity, price=price, phase=phase)
    for order in (older, newer) if older.side == BUY else (newer, older):
        _fill_resting(turn, order, quantity)
    settle(turn)
    return trade


def settle(turn: Turn) -> None:
    """Enforce the cash limits once an incoming order is done. A breach hibernates orders, but its trade stands."""
    ledger = turn.live_state(Ledger)
    ledger.check_gross()
    ledger.enforce(turn)


@contextmanager
def batch(turn: Turn, *, orders: int) -> Iterator[None]:
    """Bound the work of the orders in a `with` block. A batch that is undone costs no cash, so it could be resent."""
    if turn.work_limit:  # An order file's rows run as baskets of their own.
        yield
        return
    turn.work_limit, turn.may_undo_batch = turn.work + MAX_BATCH_WORK + WORK_PER_TRADE * orders, True
    try:
        yield
    finally:
        turn.work_limit, turn.may_undo_batch = None, False


def check_work(turn: Turn, *, trades: int = 0) -> None:
    """Refuse an order that, with so many trades, would take its batch past the bound."""
    if turn.work_limit and turn.work + 1 + WORK_PER_TRADE * trades > turn.work_limit:
        turn.count_work(trades)
        raise refusals.TOO_MUCH_AT_ONCE()


def may_not_trade(turn: Turn, order: Order) -> bool:
    """Say whether an active order is about to be taken out by a halt, a breach, a withdrawal or its own expiry."""
    if turn.live_state(Withdrawals).state_of(order) != ACTIVE:
        return True
    listing = turn.reference(Listing)
    balance = turn.live_state(Ledger).balance((order.member_id, listing.contracts[order.contract_id].product.currency))
    return order.has_expired(turn.now) or balance.is_breached or blocks.is_halted(listing, order)


def has_barred_orders(turn: Turn) -> bool:
    """Say whether `may_not_trade` can be true of any resting order."""
    is_expiry_due = turn.live_state(OrderStore).live.expiry_due(turn.now)
    return bool(turn.reference(Listing).sweep_due_at or is_expiry_due or turn.live_state(Withdrawals).pending)


def _find_fills(turn: Turn, order: Order) -> tuple[_Fills, bool]:
    """Find the resting orders that an order meets, and say whether the volatility corridor has cut those short.

    Those in its way that may not trade are taken out of the book.
    """
    live, withdrawals, listing = turn.live_state(OrderStore).live, turn.live_state(Withdrawals), turn.reference(Listing)
    contract, home, taken_out = listing.contracts[order.contract_id], order.market_area_id, 0
    if contract.product.hit_and_lift:
        return [], False
    whole = order.quantity if order.is_whole or contract.product.all_or_none else None
    while True:
        books = live.books_for(order, is_whole=bool(whole))
        if turn.live_state(Phases).special:
            books = in_phase.open_books(turn, books, order)
        book = borders.book_for(
            turn, books, contract, home=home, minutes=order.minutes, side=order.side, price=order.price, whole=whole
        )
        fills = book.fills(order, at_most=MAX_TRADES + 1)
        if not fills:
            return fills, False
        if not (listing.sweep_due_at or live.expiry_due(turn.now) or withdrawals.pending):
            break
        met = (live.by_id[order_id] for order_id in dict.fromkeys(resting.id for resting, _ in fills))
        barred = [resting for resting in met if may_not_trade(turn, resting)]
        if not barred:
            break
        if withdrawals.pending and not taken_out:
            _check_withdrawn_in_way(turn, book, order)
        if (taken_out := taken_out + len(barred)) > (MAX_TAKEN_OUT if withdrawals.pending else MAX_WORK):
            raise BOOK_BEING_SWEPT()
        for resting in barred:
            with turn.set_up_by(resting.member_id):
                take_out(turn, resting)
    corridor = contract.product.volatility_corridor
    if corridor and (place := volatility.first_beyond(turn, order, fills, corridor)) is not None:
        return fills[:place], True
    return fills, False


def _check_withdrawn_in_way(turn: Turn, book: Book | MergedBook, order: Order) -> None:
    """Refuse an order early if it would meet too many orders that are still waiting to be hibernated or deleted."""
    state_of, left, withdrawn = turn.live_state(Withdrawals).state_of, order.quantity, 0
    for resting in book.within_limit(order.side, order.price):
        if state_of(resting) == ACTIVE:
            left -= resting.shown
        elif (withdrawn := withdrawn + 1) > MAX_TAKEN_OUT:
            turn.count_work(withdrawn // LOOKS_PER_REVISION)
            raise BOOK_BEING_SWEPT()
        if left <= 0:
            return


def take_out(turn: Turn, order: Order) -> None:
    if order.has_expired(turn.now):
        turn.live_state(OrderStore).end(turn, order)
    elif turn.live_state(Withdrawals).apply_to(turn, order).state == ACTIVE:
        turn.live_state(OrderStore).hibernate(turn, [order])


def _refusal_for(turn: Turn, order: Order, fills: _Fills) -> Refusal | None:
    """Give the refusal for fills that are too many, or that are self-trades which the member prevents."""
    own = [resting for resting, _ in fills if resting.member_id == order.member_id]
    refusal = None
    if len(fills) > MAX_TRADES:
        refusal = refusals.TOO_MANY_TRADES(field="quantity", limit=MAX_TRADES)
    elif (
        len(fills) > (most := MAX_QUARTERS_ACROSS * quarters.MINUTES // order.minutes) and _across(order, fills) > most
    ):
        refusal = refusals.TOO_MANY_TRADES(field="quantity", limit=most)
    elif own and order.member_id in turn.reference(Preventions).members:
        refusal = discretion.self_trade(turn, order, own[0])
    elif len(own) > MAX_SELF_TRADES:
        refusal = refusals.TOO_MANY_SELF_TRADES(field="quantity", limit=MAX_SELF_TRADES)
    if refusal:
        turn.count_work(len(fills))
    return refusal


def _across(order: Order, fills: _Fills) -> int:
    return sum(resting.market_area_id != order.market_area_id for resting, _ in fills)


def _execute(turn: Turn, old: Order | None, order: Order, fills: _Fills, interrupts: bool) -> list[Trade]:
    """Store the incoming order, make a trade of each fill, and end what is left if it may not rest."""
    order_store = turn.live_state(OrderStore)
    if order.restriction == "FOK" and sum(quantity for _, quantity in fills) < order.quantity:
        turn.count_work(len(fills))
        fills = []
    if fills and turn.may_undo_batch:
        check_work(turn, trades=len(fills))
    may_rest = order.restriction not in IMMEDIATE
    # With no priority an order is in no book, so the public never sees it cross the other side.
    order = replace(order, priority=turn.next_seq if may_rest and not fills else 0, changed_seq=turn.next_seq)
    order_store.store(turn, old, order)

    trades, phase = [], None
    if fills and turn.live_state(Phases).special:
        phase = in_phase.phase_of(turn, order)
        phase = None if phase == CONTINUOUS else phase
    for number, (met, quantity) in enumerate(fills, 1):
        resting = order_store.live.by_id[met.id]
        price = resting.price
        trades.append(_make_trade(turn, incoming=order, resting=resting, quantity=quantity, price=price, phase=phase))
        _fill_resting(turn, resting, quantity)
        priority = turn.next_seq if may_rest and number == len(fills) else 0
        order = _apply_fill(turn, order, quantity, priority=priority, is_incoming=True)
    if order.state == ACTIVE and not may_rest:
        order_store.end(turn, order)
    if interrupts:
        volatility.interrupt(turn, order)
    return trades


def _fill_resting(turn: Turn, order: Order, quantity: Quantity) -> None:
    _apply_fill(turn, order, quantity, priority=order.priority if quantity < order.shown else turn.next_seq)


def _apply_fill(turn: Turn, order: Order, quantity: Quantity, *, priority: int, is_incoming: bool = False) -> Order:
    """Store an order's revision after a trade."""
    revise, left, filled = turn.live_state(OrderStore).revise, order.quantity - quantity, order.filled + quantity
    if not left:
        return revise(turn, order, "FEXE", quantity=0, shown=0, filled=filled, priority=0, state=ENDED)
    price, shown = order.slice_after(quantity)
    if is_incoming and order.peak and not order.peak_price_delta:
        shown = min(order.peak, left)  # An incoming iceberg has shown nothing yet, so it rests with a full slice.
    placed_at = order.placed_at if is_incoming or priority == order.priority else turn.now
    changes = {"price": price, "quantity": left, "shown": shown, "filled": filled}
    return revise(turn, order, "PEXE", priority=priority, placed_at=placed_at, **changes)


def _make_trade(
    turn: Turn, *, incoming: Order, resting: Order, quantity: Quantity, price: Price, phase: str | None = None
) -> Trade:
    """Make one trade, book its route, charge both sides, and store and publish it."""
    buy, sell = (incoming, resting) if incoming.side == BUY else (resting, incoming)
    is_across = buy.market_area_id != sell.market_area_id
    route = borders.book_route(turn, buy=buy, sell=sell, quantity=quantity) if is_across else None
    trade = Trade(
        id=turn.next_number("trade"),
        seq=turn.next_seq,
        contract_id=resting.contract_id,
        market_area_id=resting.market_area_id,
        price=price,
        quantity=quantity,
        state=STANDS,
        aggressor=incoming.side,
        executed_at=turn.now,
        buy_order_id=buy.id,
        buy_member_id=buy.member_id,
        buy_area_id=buy.area_id,
        buy_value=cash.charge(turn, buy, price=price, quantity=quantity),
        sell_order_id=sell.id,
        sell_member_id=sell.member_id,
        sell_area_id=sell.area_id,
        sell_value=cash.charge(turn, sell, price=price, quantity=quantity),
        type=resting.type if resting.type in OFF_BOOK else BOOK,
        minutes=resting.minutes,
        revision=1,
        last_contract_id=resting.last_contract_id,
        buy_actor=buy.actor,
        sell_actor=sell.actor,
        buy_clearing_account_id=buy.clearing_account_id,
        buy_clearing_account_type=buy.clearing_account_type,
        sell_clearing_account_id=sell.clearing_account_id,
        sell_clearing_account_type=sell.clearing_account_type,
        other_market_area_id=incoming.market_area_id if is_across else None,
        route=route,
        buy_m7_id=buy.m7_id,
        sell_m7_id=sell.m7_id,
        phase=phase,
    )
    turn.live_state(TradeStore).add(turn, trade, buy=buy, sell=sell)
    turn.count_work(1)
    return trade


def release_stops(turn: Turn, contract: int, prices: Iterable[tuple[str, Price]], *, may_refuse: bool = True) -> None:
    """Enter the stops that prices have reached, and those that theirs reach. A loop allows a chain of any length.

    A stop that is refused refuses the command that reached it. Without `may_refuse`, it is hibernated instead.
    """
    live = turn.live_state(OrderStore).live
    if contract not in live.stops:
        return
    chain = StopChain(live.stops[contract])
    chain.add_reached(in_phase.triggering(turn, contract, prices))
    work_of, most = turn.work_of, MAX_CHAIN_WORK
    while (order_id := chain.pop()) is not None:
        stop = live.by_id.get(order_id)
        # A breach may have hibernated the stop meanwhile, or an earlier one may have set off a call auction.
        if (
            stop
            and (stop.type, stop.state) == (STOP, ACTIVE)
            and in_phase.triggers_stops(turn, contract, stop.market_area_id)
        ):
            is_within_bound = work_of.total() <= most and work_of[stop.member_id] <= MAX_CHAIN_WORK_PER_MEMBER
            start = turn.savepoint()
            try:
                with turn.set_up_by(stop.member_id):
                    trades = _trigger(turn, stop, is_within_bound=is_within_bound)
                settle(turn)
            except Refusal:
                if may_refuse:
                    raise
                turn.undo(start)
                most -= MAX_TAKEN_OUT  # Undone work has left `work_of`, but each further stop could repeat it.
                _hold_back(turn, stop, cause="The exchange could not make its trades at that moment.")
                turn.live_state(Ledger).enforce(turn)
            else:
                chain.add_reached(prices_set_by(trades))


def _trigger(turn: Turn, stop: Order, *, is_within_bound: bool) -> list[Trade]:
    """Enter a stop as a limit order. No caller waits for a refusal, so a stop that may not enter is hibernated."""
    if may_not_trade(turn, stop):
        take_out(turn, stop)
        return []
    if turn.may_undo_batch:
        check_work(turn)
    order = next_revision(turn, stop, "SADD", type=LIMIT, placed_at=turn.now)
    fills, interrupts = _find_fills(turn, order) if is_within_bound else ([], False)
    if (refusal := _refusal_for(turn, order, fills)) or not is_within_bound:
        cause = refusal.message if refusal else "The stops before it have made all the trades that one chain may."
        _hold_back(turn, stop, cause=cause)
        return []
    notifications.tell_owner(turn, stop, kinds.STOP_TRIGGERED, kinds.STOP_ENTERS)
    return _execute(turn, stop, order, fills, interrupts)


def _hold_back(turn: Turn, stop: Order, *, cause: str) -> None:
    turn.live_state(OrderStore).hibernate(turn, [stop])
    notifications.tell_owner(turn, stop, kinds.STOP_HELD_BACK, cause=cause)
