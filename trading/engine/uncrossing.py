"""When a call auction ends, or a book that may be crossed is to match again, its orders trade at one price.

The price is fixed first, and with it the pairs: they follow from the price and the book, on which commands wait. So
only the price is stored, and each turn pairs the best orders that are left. If the exchange takes an order out
meanwhile, the next one that accepts the price takes its place.
"""

from collections.abc import Callable, Iterator
from itertools import islice

from base.units import price_text, quantity_text
from journal import audiences
from journal.turn import MAX_WORK, Turn
from markets.listing import ListedContract, Listing
from markets.phases import AUCTION, BY_VOLATILITY
from markets.phases.state import PhaseChanged
from members.requests import Rematch
from messages.actions import announce
from trading.book import call_auction
from trading.book.call_auction import Slice
from trading.book.order import BUY, SELL, Order
from trading.book.order_book import SIGN, Book
from trading.book.phase_rules import RULES
from trading.book.stops import prices_set_by
from trading.call_auctions import notices
from trading.call_auctions.progress import Call, Uncross, Uncrossing
from trading.engine import leftovers, matching, pairs
from trading.engine.order_store import LOOKS_PER_REVISION, OrderStore
from trading.engine.rounds import WORK_PER_TURN, Rounds
from trading.engine.self_trades import Preventions
from trading.engine.statistics import Statistics


def follow_phase(turn: Turn, change: PhaseChanged) -> None:
    """Queue a book that its change of phase uncrosses. The work starts once the whole command is done."""
    listing, rules, rounds = turn.reference(Listing), RULES[change.new], turn.live_state(Rounds)
    product, home = listing.contracts[change.contract].product, change.market_area
    if product.hit_and_lift:  # Nothing matches by itself there.
        return
    ends_auction = change.old == AUCTION
    # Any member can start an interruption, which must not let it reach another delivery area.
    if rules.within_area and (not ends_auction or change.old_cause == BY_VOLATILITY):
        areas = [area for area in sorted(product.areas) if listing.areas[area].market_area == home]
        calls = [Call(home, area, is_announced=ends_auction and area == areas[-1]) for area in areas]
    elif ends_auction or rules.matches:
        calls = [Call(home, is_announced=ends_auction)]
    else:
        return
    queued = {each.contract: each for each in rounds.pending.uncrossings}
    own = queued.get(change.contract) or Uncrossing(change.contract)
    queued[change.contract] = own._replace(market_areas=(*own.market_areas, home), calls=(*own.calls, *calls))
    rounds.set_uncrossings(turn, tuple(queued.values()))
    turn.ask_afterwards(Uncross(until=MAX_WORK))


def work_off(turn: Turn, request: Uncross) -> None:
    """Go on with each contract in turn, so that a small book does not wait for a large one."""
    rounds = turn.live_state(Rounds)
    while rounds.pending.uncrossings and turn.work < request.until:
        first, *others = rounds.pending.uncrossings
        contract = turn.reference(Listing).contracts.get(first.contract)
        turn.count_work(1)
        if not contract or contract.closes_at <= turn.now:
            rounds.set_uncrossings(turn, tuple(others))
        elif (left := _go_on(turn, contract, first, until=request.until)).market_areas:
            rounds.set_uncrossings(turn, (*others, left))
        else:
            rounds.set_uncrossings(turn, tuple(others))
            matching.release_stops(turn, contract.id, left.prices, may_refuse=False)
            turn.ask_afterwards(Rematch(everywhere=True))


def _go_on(turn: Turn, contract: ListedContract, left: Uncrossing, *, until: int) -> Uncrossing:
    """Do a contract's next step, and give what is left of its uncrossing."""
    if not left.calls:
        trades, is_clear = leftovers.clear(turn, contract, left.market_areas[0], until=until)
        prices = left.prices.union(prices_set_by(trades))
        return left._replace(market_areas=left.market_areas[is_clear:], prices=prices)
    call, *later = left.calls
    if call.price is None:
        call = _priced(turn, contract, call)
    if call.price is not None and (unfinished := _store(turn, contract, call, until=until)):
        return left._replace(calls=(unfinished, *later))
    _announce(turn, contract, call)
    if call.quantity and call.area:  # The market area's auction has traded, whatever its other delivery areas do.
        later = [c._replace(is_announced=False) if c.area and c.market_area == call.market_area else c for c in later]
    traded = [(call.market_area, call.price)] if call.quantity and call.price is not None else []
    return left._replace(calls=tuple(later), prices=left.prices.union(traded))


def _priced(turn: Turn, contract: ListedContract, call: Call) -> Call:
    """This reads every order that crosses, so it asks whether each may trade only if there is any that may not."""
    book = _book_of(turn, contract, call)
    turn.count_work(len(turn.live_state(OrderStore).live.of_contract.get(contract.id, ())) // LOOKS_PER_REVISION)
    outcome = call_auction.outcome(
        *_sides(book, pairs.sieve(turn) if matching.has_barred_orders(turn) else lambda _: True),
        tick=contract.product.tick,
        last=turn.live_state(Statistics).last_price(contract.id, call.market_area),
        preventing=(),
    )
    return call._replace(price=outcome.price, keeps_all_apart=outcome.keeps_all_apart) if outcome else call


def _store(turn: Turn, contract: ListedContract, call: Call, *, until: int) -> Call | None:
    """Make trades of a call's next pairs. Give the call with their quantity, or None if there are no more."""
    assert call.price is not None
    apart = call_auction.EVERYONE if call.keeps_all_apart else turn.reference(Preventions).members
    found = call_auction.pairs(*_sides(_book_of(turn, contract, call), pairs.sieve(turn)), call.price, apart=apart)
    batch = list(islice(found, max(until - turn.work, WORK_PER_TURN) // matching.WORK_PER_TRADE))
    quantity, until = call.quantity, max(until, turn.work + WORK_PER_TURN)
    for pair in batch:
        if turn.work >= until or not (trade := pairs.trade_pair(turn, pair, phase=AUCTION)):
            break
        quantity += trade.quantity if trade.sets_price else 0
    return call._replace(quantity=quantity) if batch else None


def _book_of(turn: Turn, contract: ListedContract, call: Call) -> Book:
    book = turn.live_state(OrderStore).live.books.get(contract.id, {}).get(call.market_area) or Book()
    return book.of_area(call.area) if call.area else book


def _sides(book: Book, may_trade: Callable[[Order], bool]) -> tuple[Iterator[Slice], Iterator[Slice]]:
    bids, asks = (filter(may_trade, book.resting(side)) for side in (BUY, SELL))
    return call_auction.slices(bids, SIGN[BUY]), call_auction.slices(asks, SIGN[SELL])


def _announce(turn: Turn, contract: ListedContract, call: Call) -> None:
    product = contract.product
    slots = {"product": product.name, "contract": contract.name, "market_area": call.market_area}
    slots["quantity"] = quantity_text(call.quantity)
    if call.quantity and call.price is not None:
        price = price_text(call.price)
        announce(turn, notices.FINISHED, audiences.EVERYONE, price=price, currency=product.currency, **slots)
    elif call.is_announced:
        announce(turn, notices.FINISHED_WITHOUT_TRADE, audiences.EVERYONE, **slots)
