"""A book that matches again must not be crossed. This module clears what a call auction's one price has not.

That is blocks and all-or-none orders, which take no part in it, and orders that cross their own member's.
"""

from collections.abc import Iterator

from journal.turn import Turn
from markets.listing import ListedContract, Listing
from markets.phases import CONTINUOUS
from risk.ledger import Ledger
from trading.book.order import BUY, SELL, Order
from trading.book.order_book import Book
from trading.book.pairing import Pair
from trading.book.phase_rules import RULES
from trading.book.trade import Trade
from trading.call_auctions import notices
from trading.engine import blocks, in_phase, matching, pairs
from trading.engine.order_store import LOOKS_PER_REVISION, OrderStore
from trading.notices import notifications


def clear(turn: Turn, contract: ListedContract, market_area: str, *, until: int) -> tuple[list[Trade], bool]:
    """Give the trades that this makes before the turn's work reaches `until`, and say whether nothing crosses now."""
    trades = []
    for book, phase in _matching_books(turn, contract, market_area):
        while best := _crossed(book):
            if trade := _resolve(turn, *best, phase):
                trades.append(trade)
            if turn.work >= until:
                return trades, False
    return trades, True


def _matching_books(turn: Turn, contract: ListedContract, market_area: str) -> Iterator[tuple[Book, str]]:
    """Give the books with orders for a contract that must meet each other now, each with its phase."""
    live, listing = turn.live_state(OrderStore).live, turn.reference(Listing)
    found = [(live.books.get(contract.id, {}).get(market_area), [contract])]
    turn.count_work(len(live.whole_books) // LOOKS_PER_REVISION**2)
    for books in live.whole_books.values():
        if (book := books.get(market_area)) and (best := _crossed(book)):
            found.append((book, blocks.of(listing, best[0])))
    for book, span in found:
        if book and contract in span and all(turn.now < each.closes_at for each in span):
            phase = in_phase.phases_of(turn, span).get(market_area, CONTINUOUS)
            if RULES[phase].within_area:
                yield from ((book.of_area(area), phase) for area in sorted(contract.product.areas))
            elif RULES[phase].matches:
                yield book, phase


def _crossed(book: Book) -> tuple[Order, Order] | None:
    bid, ask = next(book.resting(BUY), None), next(book.resting(SELL), None)
    return (bid, ask) if bid and ask and bid.price >= ask.price else None


def _resolve(turn: Turn, bid: Order, ask: Order, phase: str) -> Trade | None:
    """Trade two orders as if the newer had just come in. It is hibernated if one member has both."""
    older, newer = pairs.by_age(bid, ask)
    if barred := next((order for order in (older, newer) if matching.may_not_trade(turn, order)), None):
        matching.take_out(turn, barred)
    elif bid.member_id == ask.member_id:
        turn.live_state(OrderStore).hibernate(turn, [newer])
        notifications.tell_owner(turn, newer, notices.CROSSED_OWN_ORDER)
    else:
        pair = Pair(bid.id, ask.id, min(bid.shown, ask.shown), older.price)
        return pairs.trade_pair(turn, pair, phase=None if phase == CONTINUOUS else phase)
    turn.live_state(Ledger).enforce(turn)
    return None
