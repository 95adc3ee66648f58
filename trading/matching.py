"""An order meets its book: it trades at the resting orders' prices, and what is left rests or ends."""

from collections.abc import Iterator
from contextlib import contextmanager

from msgspec.structs import replace

from base.errors import Refusal
from base.units import Quantity
from journal.turn import MAX_WORK, Turn
from markets.listing import Listing
from messages.refusals import BOOK_BEING_SWEPT
from risk.ledger import Ledger
from trading import cash, notices, refusals, spans, telling
from trading.book import Book
from trading.market import LOOKS_PER_REVISION, Market, next_revision
from trading.order import ACTIVE, BUY, ENDED, LIMIT, OFF_BOOK, STOP, Order
from trading.order_types import IMMEDIATE
from trading.prevention import Preventions
from trading.stops import Chain
from trading.tape import Tape
from trading.trade import BOOK, STANDS, Trade
from trading.withdrawals import Withdrawals

MAX_TRADES = 10_000
"""The most trades that one order may make. Every other command waits for them."""
MAX_SELF_TRADES = 1_000
"""The most trades that one order may make with its own member's orders, as those cost the member nothing."""
MAX_BATCH_WORK = 2_500
"""The most work that a basket, an order file or a mass activation may cause, beyond a trade for each of its orders."""
MAX_TAKEN_OUT = 5_000
"""The most orders of a pending withdrawal that an incoming order takes out of its way."""
MAX_CHAIN_WORK = 50_000
MAX_CHAIN_WORK_PER_MEMBER = 5_000
"""After so much work, a chain of stops lets no further stop enter: of any member, or of the one that caused it."""
WORK_PER_TRADE = 3
"""A trade is stored itself, and revises two orders."""

_Fills = list[tuple[Order, Quantity]]


def place(turn: Turn, old: Order | None, order: Order) -> list[Trade]:
    """Store an active revision that goes to the back of the book, and may match on its way there.

    Gives its own trades. The stops that they reach enter before this returns.
    """
    fills = _fills(turn, order)
    if fills and (refusal := _objection(turn, order, fills)):
        raise refusal
    trades = _execute(turn, old, order, fills)
    settle(turn)
    if trades and order.contract_id in turn.keeper(Market).live.stops:
        _release_stops(turn, trades)
    return trades


def cross(turn: Turn, *, first: Order, second: Order) -> Trade:
    """Make the trade of two stored orders that were agreed outside the book."""
    if refusal := _objection(turn, second, [(first, first.quantity)]):
        raise refusal
    trade = _trade(turn, incoming=second, resting=first, quantity=first.quantity)
    for order in (first, second):
        _fill(turn, order, order.quantity, priority=0)
    settle(turn)
    return trade


def settle(turn: Turn) -> None:
    """A trade that breaches a limit stands; the member's orders are hibernated once the incoming order is done."""
    ledger = turn.keeper(Ledger)
    ledger.check_gross()
    ledger.enforce(turn)


@contextmanager
def batch(turn: Turn, *, orders: int) -> Iterator[None]:
    """Bound the work of the orders in the block. Work that may be undone could otherwise be repeated for free."""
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
    """Whether an active order is one that a halt, a breach, a withdrawal or its own expiry has not yet reached."""
    if turn.keeper(Withdrawals).state_of(order) != ACTIVE:
        return True
    listing = turn.reference(Listing)
    balance = turn.keeper(Ledger).balance((order.member_id, listing.contracts[order.contract_id].product.currency))
    return order.has_expired(turn.now) or balance.is_breached or spans.is_halted(listing, order)


def _fills(turn: Turn, order: Order) -> _Fills:
    """Orders in the way that may not trade are taken out of the book now."""
    market, withdrawals, listing = turn.keeper(Market), turn.keeper(Withdrawals), turn.reference(Listing)
    is_whole, taken_out = order.is_whole or listing.contracts[order.contract_id].product.all_or_none, 0
    while True:
        book = market.live.book_for(order, is_whole=is_whole)
        fills = book.fills(order, at_most=MAX_TRADES + 1)
        if not fills or not (listing.sweep_due_at or market.live.expiry_due(turn.now) or withdrawals.pending):
            return fills
        met = (market.live.by_id[order_id] for order_id in dict.fromkeys(resting.id for resting, _ in fills))
        stopped = [resting for resting in met if may_not_trade(turn, resting)]
        if not stopped:
            return fills
        if withdrawals.pending and not taken_out:
            _check_way(turn, book, order)
        if (taken_out := taken_out + len(stopped)) > (MAX_TAKEN_OUT if withdrawals.pending else MAX_WORK):
            raise BOOK_BEING_SWEPT()
        for resting in stopped:
            with turn.set_up_by(resting.member_id):
                _take_out(turn, resting)


def _check_way(turn: Turn, book: Book, order: Order) -> None:
    """Refuse an order that has too many withdrawn orders in its way, before it revises any of them in vain."""
    state_of, left, withdrawn = turn.keeper(Withdrawals).state_of, order.quantity, 0
    for resting in book.within_limit(order.side, order.price):
        if state_of(resting) == ACTIVE:
            left -= resting.shown
        elif (withdrawn := withdrawn + 1) > MAX_TAKEN_OUT:
            turn.count_work(withdrawn // LOOKS_PER_REVISION)
            raise BOOK_BEING_SWEPT()
        if left <= 0:
            return


def _take_out(turn: Turn, order: Order) -> None:
    if order.has_expired(turn.now):
        turn.keeper(Market).end(turn, order)
    elif turn.keeper(Withdrawals).apply_to(turn, order).state == ACTIVE:
        turn.keeper(Market).hibernate(turn, [order])


def _objection(turn: Turn, order: Order, fills: _Fills) -> Refusal | None:
    own = [resting for resting, _ in fills if resting.member_id == order.member_id]
    refusal = None
    if len(fills) > MAX_TRADES:
        refusal = refusals.TOO_MANY_TRADES(field="quantity", limit=MAX_TRADES)
    elif own and order.member_id in turn.reference(Preventions).members:
        refusal = refusals.SELF_TRADE(order=own[0].id)
    elif len(own) > MAX_SELF_TRADES:
        refusal = refusals.TOO_MANY_SELF_TRADES(field="quantity", limit=MAX_SELF_TRADES)
    if refusal:
        turn.count_work(len(fills))
    return refusal


def _execute(turn: Turn, old: Order | None, order: Order, fills: _Fills) -> list[Trade]:
    market = turn.keeper(Market)
    if order.restriction == "FOK" and sum(quantity for _, quantity in fills) < order.quantity:
        turn.count_work(len(fills))
        fills = []
    if fills and turn.may_undo_batch:
        check_work(turn, trades=len(fills))
    may_rest = order.restriction not in IMMEDIATE
    # With no priority an order is in no book, so the public never sees it cross the other side.
    order = replace(order, priority=turn.next_seq if may_rest and not fills else 0, changed_seq=turn.next_seq)
    market.store(turn, old, order)

    trades = []
    for number, (met, quantity) in enumerate(fills, 1):
        resting = market.live.by_id[met.id]
        trades.append(_trade(turn, incoming=order, resting=resting, quantity=quantity))
        _fill(turn, resting, quantity, priority=resting.priority if quantity < resting.shown else turn.next_seq)
        priority = turn.next_seq if may_rest and number == len(fills) else 0
        order = _fill(turn, order, quantity, priority=priority, is_incoming=True)
    if order.state == ACTIVE and not may_rest:
        market.end(turn, order)
    return trades


def _fill(turn: Turn, order: Order, quantity: Quantity, *, priority: int, is_incoming: bool = False) -> Order:
    market, left, filled = turn.keeper(Market), order.quantity - quantity, order.filled + quantity
    if not left:
        return market.revise(turn, order, "FEXE", quantity=0, shown=0, filled=filled, priority=0, state=ENDED)
    price, shown = order.slice_after(quantity)
    if is_incoming and order.peak and not order.peak_price_delta:
        shown = min(order.peak, left)  # It has shown nothing yet.
    return market.revise(turn, order, "PEXE", price=price, quantity=left, shown=shown, filled=filled, priority=priority)


def _trade(turn: Turn, *, incoming: Order, resting: Order, quantity: Quantity) -> Trade:
    buy, sell = (incoming, resting) if incoming.side == BUY else (resting, incoming)
    trade = Trade(
        id=turn.next_number("trade"),
        seq=turn.next_seq,
        contract_id=resting.contract_id,
        market_area_id=resting.market_area_id,
        price=resting.price,
        quantity=quantity,
        state=STANDS,
        aggressor=incoming.side,
        executed_at=turn.now,
        buy_order_id=buy.id,
        buy_member_id=buy.member_id,
        buy_area_id=buy.area_id,
        buy_value=cash.charge(turn, buy, price=resting.price, quantity=quantity),
        sell_order_id=sell.id,
        sell_member_id=sell.member_id,
        sell_area_id=sell.area_id,
        sell_value=cash.charge(turn, sell, price=resting.price, quantity=quantity),
        type=resting.type if resting.type in OFF_BOOK else BOOK,
        minutes=resting.minutes,
        revision=1,
        last_contract_id=resting.last_contract_id,
        buy_actor=buy.actor,
        sell_actor=sell.actor,
    )
    turn.keeper(Tape).add(turn, trade)
    turn.count_work(1)
    return trade


def _release_stops(turn: Turn, trades: list[Trade]) -> None:
    """Each stop enters in its turn, and its own trades may reach more. A loop, so a chain can be of any length."""
    live = turn.keeper(Market).live
    chain = Chain(live.stops[trades[0].contract_id][trades[0].market_area_id])
    chain.note(trades)
    work_of = turn.work_of
    while (order_id := chain.pop()) is not None:
        stop = live.by_id.get(order_id)
        if stop and (stop.type, stop.state) == (STOP, ACTIVE):  # A breach may have hibernated it meanwhile.
            is_in_time = work_of.total() <= MAX_CHAIN_WORK and work_of[stop.member_id] <= MAX_CHAIN_WORK_PER_MEMBER
            with turn.set_up_by(stop.member_id):
                chain.note(_trigger(turn, stop, is_in_time=is_in_time))
            settle(turn)


def _trigger(turn: Turn, stop: Order, *, is_in_time: bool) -> list[Trade]:
    """There is nobody to refuse, so a stop that may not enter is hibernated."""
    if may_not_trade(turn, stop):
        _take_out(turn, stop)
        return []
    if turn.may_undo_batch:
        check_work(turn)
    order = next_revision(turn, stop, "SADD", type=LIMIT)
    fills = _fills(turn, order) if is_in_time else []
    if (refusal := _objection(turn, order, fills)) or not is_in_time:
        cause = refusal.message if refusal else "The stops before it have made all the trades that one chain may."
        turn.keeper(Market).hibernate(turn, [stop])
        telling.tell_owner(turn, stop, notices.STOP_HELD_BACK, cause=cause)
        return []
    telling.tell_owner(turn, stop, notices.STOP_TRIGGERED, notices.STOP_ENTERS)
    return _execute(turn, stop, order, fills)
