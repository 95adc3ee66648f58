"""When capacity rises or is freed, the orders that now cross between market areas trade in a round.

A contract's pairs and price are fixed first. If storing them takes several turns, commands on that delivery wait. What
the exchange does by itself does not wait, so a pair lapses if one of its orders, its capacity or its phase has gone.
"""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import NamedTuple

import msgspec

from base.units import Price
from journal.schedules import Due
from journal.turn import MAX_WORK, Turn
from markets import quarters
from markets.listing import ListedContract, Listing
from markets.network.capacities import Capacities
from markets.network.routing import Router
from markets.phases.state import Phases
from members.requests import Rematch
from trading import models
from trading.book import pairing
from trading.book.order_book import Book
from trading.book.pairing import Pair
from trading.book.stops import prices_set_by
from trading.call_auctions.progress import Uncross, Uncrossing
from trading.engine import blocks, in_phase, matching
from trading.engine.order_store import OrderStore
from trading.engine.pairs import sieve, trade_pair
from trading.engine.self_trades import Preventions
from trading.notices import round_events

MAX_PAIRS = 10_000
"""A round fixes at most this many pairs of a contract. If orders still cross after those, another round follows."""
WORK_PER_TURN = 300
"""A round that has filled its first turn does this much in each later one, and other commands wait for that."""
_PLANNING_WORK = 5


class Traded(NamedTuple):
    """This names a contract, or the span of some blocks."""

    minutes: int
    start: datetime
    contract: int
    last_contract: int | None = None

    @property
    def quarters(self) -> range:
        return quarters.covering(self.start, self.minutes)


class Round(NamedTuple):
    """A round has the pairs of one contract or span that are still to be stored."""

    traded: Traded
    pairs: tuple[Pair, ...]
    prices: frozenset[tuple[str, Price]] = frozenset()
    """The trades so far have set these prices, in these market areas. The stops that they reach enter at the end."""
    is_last: bool = True
    """This is false if some orders may still cross once the pairs are stored."""
    summary: round_events.Summary | None = None
    """Only a round that has found pairs has a summary, and is announced."""


class Pending(NamedTuple):
    current: Round | None = None
    waiting: frozenset[Traded] = frozenset()
    uncrossings: tuple[Uncrossing, ...] = ()


_NOTHING = Pending()


class Rounds:
    """This live state holds the rounds and uncrossings that are not finished. It is stored only while there are any."""

    def __init__(self) -> None:
        self.pending = self._stored = _NOTHING

    @property
    def is_idle(self) -> bool:
        return self.pending is _NOTHING

    def is_pending_in(self, span: range) -> bool:
        """Say whether a round has yet to use capacity in any of these quarter hours."""
        current, waiting, _ = self.pending
        spans = (traded.quarters for traded in (*waiting, *([current.traded] if current else ())))
        return any(own.start < span.stop and span.start < own.stop for own in spans)

    def set(self, turn: Turn, current: Round | None, waiting: frozenset[Traded]) -> None:
        self._replace(turn, self.pending._replace(current=current, waiting=waiting))

    def set_uncrossings(self, turn: Turn, uncrossings: tuple[Uncrossing, ...]) -> None:
        self._replace(turn, self.pending._replace(uncrossings=uncrossings))

    def _replace(self, turn: Turn, pending: Pending) -> None:
        turn.on_undo(setattr, self, "pending", self.pending)
        self.pending = pending if any(pending) else _NOTHING

    def catch_up(self, since_seq: int) -> None:
        stored = models.PendingRounds.objects.values_list("rounds", flat=True).first()
        self.pending = self._stored = msgspec.json.decode(stored, type=Pending) if stored else _NOTHING

    def write(self, turn: Turn) -> None:
        """Work is only ever added beside an event, so no process misses any. One may look again at what is done."""
        if self.pending is self._stored:
            return
        models.PendingRounds.objects.all().delete()
        if not self.is_idle:
            models.PendingRounds.objects.create(rounds=msgspec.json.encode(self.pending).decode())
        turn.on_undo(setattr, self, "_stored", self._stored)
        self._stored = self.pending


class RoundTimer:
    """This timer goes on with the rounds in every turn, and asks for turns of their own if no commands come."""

    def is_due(self, now: datetime) -> bool:
        return models.PendingRounds.objects.exists()

    def due(self, turn: Turn) -> Iterator[Due]:
        if not turn.live_state(Rounds).is_idle:
            yield Due(turn.now, "match the resting orders that cross", self._run)

    def next_at(self, turn: Turn) -> datetime | None:
        return None if turn.live_state(Rounds).is_idle else turn.now

    @staticmethod
    def _run(turn: Turn) -> None:
        _work_off(turn, until=turn.work + WORK_PER_TURN)
        turn.ask(Uncross(until=turn.work + WORK_PER_TURN))
        if not (turn.has_commands or turn.live_state(Rounds).is_idle):
            turn.fill()


def is_any_pending(turn: Turn) -> bool:
    """Say cheaply whether `is_pending_for` can be true of any contract."""
    phases = turn.live_state(Phases)
    return not turn.live_state(Rounds).is_idle or (bool(phases.books) and phases.is_behind(turn.now))


def is_pending_for(turn: Turn, first_id: int, last_id: int | None) -> bool:
    """Say whether a contract, or a span of them, shares a quarter hour, and so capacity, with a pending round.

    That is also true while one of its own books is being uncrossed, or waits for its next phase.
    """
    if _is_uncrossing(turn, first_id, last_id) or _awaits_phase(turn, first_id, last_id):
        return True
    contracts = turn.reference(Listing).contracts
    first, last = contracts.get(first_id), contracts.get(last_id or first_id)
    if not (first and last and first.product.cross_border):
        return False
    span = range(quarters.number_of(first.delivery_start), quarters.covering(last.delivery_start, last.minutes).stop)
    return turn.live_state(Rounds).is_pending_in(span)


def _awaits_phase(turn: Turn, first_id: int, last_id: int | None) -> bool:
    """A block waits for any overdue switch, as those take only a few turns."""
    phases = turn.live_state(Phases)
    return phases.is_behind(turn.now) and (last_id is not None or phases.is_overdue(first_id, turn.now))


def _is_uncrossing(turn: Turn, first_id: int, last_id: int | None) -> bool:
    contracts = turn.reference(Listing).contracts
    first, last = contracts.get(first_id), contracts.get(last_id or first_id)
    crossed = (contracts.get(each.contract) for each in turn.live_state(Rounds).pending.uncrossings)
    return any(
        first
        and last
        and each
        and each.product is first.product
        and first.delivery_start <= each.delivery_start <= last.delivery_start
        for each in crossed
    )


def rematch(turn: Turn, request: Rematch) -> None:
    if _queue_crossed(turn, everywhere=request.everywhere):
        _work_off(turn, until=MAX_WORK)


def _work_off(turn: Turn, *, until: int) -> None:
    rounds = turn.live_state(Rounds)
    while (rounds.pending.current or rounds.pending.waiting) and turn.work < until:
        current, waiting, _ = rounds.pending
        if current is None:
            traded = min(waiting, key=lambda traded: (-traded.minutes, traded.start, traded.contract))
            current, waiting = _plan(turn, traded), waiting - {traded}
        current = _store(turn, current, until=until)
        if current.pairs:
            rounds.set(turn, current, waiting)
        else:
            rounds.set(turn, None, waiting if current.is_last else waiting | {current.traded})
            if current.summary:
                round_events.tell_finished(turn, current.summary)
            _release_stops(turn, current.traded.contract, current.prices)
        _queue_crossed(turn, everywhere=False)


def _release_stops(turn: Turn, contract: int, prices: frozenset[tuple[str, Price]]) -> None:
    """Stops wait for the end of their contract's uncrossing, or they would take its orders at other prices."""
    rounds = turn.live_state(Rounds)
    queued = {each.contract: each for each in rounds.pending.uncrossings}
    if own := queued.get(contract):
        queued[contract] = own._replace(prices=own.prices | prices)
        rounds.set_uncrossings(turn, tuple(queued.values()))
    else:
        matching.release_stops(turn, contract, prices, may_refuse=False)


def _queue_crossed(turn: Turn, *, everywhere: bool) -> bool:
    """Queue the contracts and spans that have crossed orders and more capacity, and say whether there are any.

    A direction that could carry a lot before its rise has stood between no orders, so most trades queue nothing.
    """
    capacities, listing, live = turn.live_state(Capacities), turn.reference(Listing), turn.live_state(OrderStore).live
    freed, capacities.freed = capacities.freed, {}
    crossing = listing.across_borders
    contracts = {
        contract.id: contract
        for quarter in (crossing if everywhere else freed)
        for contract in crossing.get(quarter, ())
        if everywhere or freed[quarter] < contract.product.lot
    }
    found = {
        _traded(contract, None, listing)
        for contract in contracts.values()
        if pairing.is_crossed(in_phase.continuous(turn, live.books.get(contract.id, {}), [contract]))
    }
    least = min(freed.values(), default=0)
    for contract_id, last_contract, quantity in live.shared_whole_books:
        contract = listing.contracts[contract_id]
        if contract.product.cross_border and (everywhere or (freed and least < quantity)):
            traded = _traded(contract, last_contract, listing)
            is_freed = everywhere or any(freed.get(quarter, quantity) < quantity for quarter in traded.quarters)
            books = live.whole_books[contract_id, last_contract, quantity]
            if is_freed and pairing.is_crossed(_continuous(turn, books, traded)):
                found.add(traded)
    if found:
        rounds = turn.live_state(Rounds)
        rounds.set(turn, rounds.pending.current, rounds.pending.waiting | found)
    return bool(found)


def _traded(first: ListedContract, last_contract: int | None, listing: Listing) -> Traded:
    end = listing.contracts[last_contract or first.id].delivery_end
    return Traded((end - first.delivery_start) // blocks.MINUTE, first.delivery_start, first.id, last_contract)


def _plan(turn: Turn, traded: Traded) -> Round:
    contract = turn.reference(Listing).contracts.get(traded.contract)
    available = turn.live_state(Capacities).available(turn, traded.start, traded.minutes)
    turn.count_work(_PLANNING_WORK)
    if not (contract and available) or _is_uncrossing(turn, traded.contract, traded.last_contract):
        return Round(traded, ())
    rules = pairing.Rules(contract.product.tick, contract.product.lot, sieve(turn), turn.reference(Preventions).members)
    pairs = pairing.pair_up(_books_of(turn, traded), Router(available), rules, at_most=MAX_PAIRS)
    if not pairs:
        return Round(traded, ())
    orders = turn.live_state(OrderStore).live.by_id
    areas = {orders[order].market_area_id for pair in pairs for order in (pair.buy, pair.sell)}
    summary = round_events.Summary(traded.contract, traded.last_contract, tuple(sorted(areas)))
    round_events.tell_started(turn, summary)
    return Round(traded, tuple(pairs), is_last=len(pairs) < MAX_PAIRS, summary=summary)


def _books_of(turn: Turn, traded: Traded) -> list[Mapping[str, Book]]:
    live, own = turn.live_state(OrderStore).live, (traded.contract, traded.last_contract)
    plain = [] if traded.last_contract else [live.books.get(traded.contract, {})]
    whole = (live.whole_books[key] for key in live.shared_whole_books if key[:2] == own)
    return [_continuous(turn, books, traded) for books in (*plain, *whole)]


def _continuous(turn: Turn, books: Mapping[str, Book], traded: Traded) -> Mapping[str, Book]:
    listing = turn.reference(Listing)
    first = listing.contracts[traded.contract]
    return in_phase.continuous(turn, books, listing.spanned(first, traded.minutes) if traded.last_contract else [first])


def _store(turn: Turn, current: Round, *, until: int) -> Round:
    """Make trades of a round's next pairs, and give what is left of it."""
    done, prices, is_last, summary = 0, set(current.prices), current.is_last, current.summary
    while done < len(current.pairs) and turn.work < until:
        if trade := trade_pair(turn, current.pairs[done]):
            prices.update(prices_set_by([trade]))
            summary = summary and summary.adding(trade.quantity, trade.price)
        else:
            is_last = False
        done += 1
    return Round(current.traded, current.pairs[done:], frozenset(prices), is_last, summary)
