"""A call auction's indicative price is what it would fix if it ended now. It is worked out when it is read.

That takes a look at every order that crosses. So a process keeps a deep book's result for a time that grows with its
depth, and spends a bounded share of its time on it however many read, and however fast orders come.
"""

import threading
import time
from collections.abc import Collection
from datetime import datetime
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import msgspec
from django.db.models import F, OuterRef, QuerySet, Subquery

from base.units import Price, Quantity, price_text, quantity_text
from journal.journal import read_head
from markets.listing import Listing
from markets.models import ContractPhase
from markets.phases import AUCTION, BY_VOLATILITY, SAME_AREA
from members.models import Member
from trading import book_view, models
from trading.book import call_auction
from trading.book.call_auction import Outcome
from trading.book.order import BUY, SELL
from trading.book.order_book import SIGN

FEW_SLICES, FEW_BOOKS = 500, 20
"""A price is always exact if no more orders and slices cross, and no more books are asked for at once."""
SLICES_PER_BOOK = 200
"""A book's queries take about as long as reading so many slices."""
KEPT_SECONDS_PER_SLICE = 0.000_05

BookId: TypeAlias = tuple[int, str]
"""A book is identified by its contract and its market area."""


class IndicativePrice(msgspec.Struct, frozen=True):
    """What a call auction would trade if it ended now. With no price, no two members' orders cross.

    An interruption that ends in `SDAT` has none either if there are several delivery areas, as each gets its own.
    """

    contract: int
    market_area: str
    price: str | None
    volume: Annotated[str, msgspec.Meta(description="In MW, with hidden quantity, and without self-trades.")]
    surplus: Annotated[str, msgspec.Meta(description="The MW that accept the price and would be left over.")]
    surplus_side: Literal["BUY", "SELL"] | None


class _Row(NamedTuple):
    id: int
    member_id: str
    price: Price
    quantity: Quantity
    shown: Quantity
    peak: Quantity | None
    peak_price_delta: Price | None


class _Kept(NamedTuple):
    auction: tuple[str, datetime]
    """The history's epoch and the auction's start tell it from any other in the same book."""
    token: int
    """The outcome is exact as long as this commit is the last."""
    until: float
    is_deep: bool
    outcome: Outcome | None


_kept: dict[BookId, _Kept] = {}
_working = threading.Lock()
"""Readers take turns, so that they share the work on a deep book."""


def outcomes(
    listing: Listing, *, contracts: Collection[int] | None = None, market_area: str | None = None
) -> dict[BookId, Outcome | None]:
    """Give the outcome of each book that is in a call auction. The caller holds a snapshot."""
    rows = ContractPhase.objects.filter(phase=AUCTION).order_by("contract", "market_area")
    rows = rows if contracts is None else rows.filter(contract__in=listing.contracts.keys() & contracts)
    rows = rows if market_area is None else rows.filter(market_area=market_area)
    started, split = dict[BookId, datetime](), set[BookId]()
    for contract, area, at, *course in rows.values_list("contract", "market_area", "started_at", "cause", "next_phase"):
        if (listed := listing.contracts.get(contract)) and not listed.is_pending:
            started[contract, area] = at
            homes = (listing.areas[each].market_area for each in listed.product.areas)
            if course == [BY_VOLATILITY, SAME_AREA] and list(homes).count(area) > 1:
                split.add((contract, area))
    if not started:
        return {}
    head = read_head()
    with _working:
        now, found = time.monotonic(), dict[BookId, Outcome | None]()
        for book, kept in list(_kept.items()):
            if kept.token != head.token and kept.until <= now:
                del _kept[book]
            elif kept.auction == (head.epoch, started.get(book)) and (
                kept.token == head.token or kept.is_deep or len(started) > FEW_BOOKS
            ):
                found[book] = kept.outcome
        unknown = [book for book in started if book not in found]
        crossed = _crossed([book for book in unknown if book not in split])
        fresh = {book: _outcome(listing, book, *best) for book, best in crossed.items()}
        work = sum(slices + SLICES_PER_BOOK for _, slices in fresh.values())
        until = time.monotonic() + work * KEPT_SECONDS_PER_SLICE
        for book in unknown:
            found[book], slices = fresh.get(book, (None, 0))
            _kept[book] = _Kept((head.epoch, started[book]), head.token, until, slices > FEW_SLICES, found[book])
    return {book: found[book] for book in started}


def uncrossing() -> set[BookId]:
    """Give the books whose call auction or other phase has ended, and whose trades are still being stored."""
    stored = models.PendingRounds.objects.values_list("rounds", flat=True).first()
    _, _, *uncrossings = msgspec.json.decode(stored) if stored else (None, None)
    return {(contract, area) for each in uncrossings for contract, areas, *_ in each for area in areas}


def show(book: BookId, outcome: Outcome | None) -> IndicativePrice:
    if not outcome:
        return IndicativePrice(*book, None, quantity_text(0), quantity_text(0), None)
    amounts = price_text(outcome.price), quantity_text(outcome.volume), quantity_text(abs(outcome.surplus))
    return IndicativePrice(*book, *amounts, (BUY if outcome.surplus > 0 else SELL) if outcome.surplus else None)


def _crossed(books: list[BookId]) -> dict[BookId, tuple[Price, Price]]:
    """Give the best bid and ask of those books that are crossed. One query finds them all, by the books' index."""
    if not books:
        return {}
    rows = ContractPhase.objects.filter(phase=AUCTION, contract__in={contract for contract, _ in books})
    bid, ask = (
        Subquery(_side(OuterRef("contract"), OuterRef("market_area"), side).order_by(by).values("price")[:1])
        for side, by in ((BUY, "-price"), (SELL, "price"))
    )
    crossed = rows.annotate(bid=bid, ask=ask).filter(bid__gte=F("ask"))
    best = {(row[0], row[1]): (row[2], row[3]) for row in crossed.values_list("contract", "market_area", "bid", "ask")}
    return {book: best[book] for book in books if book in best}


def _outcome(listing: Listing, book: BookId, highest: Price, lowest: Price) -> tuple[Outcome | None, int]:
    """Give a book's outcome, and the number of slices that were read for it."""

    def crossing(side: str) -> list[call_auction.Slice]:
        rows = _side(*book, side).filter(price__range=(lowest, highest)).values_list(*_Row._fields)
        return list(call_auction.slices(map(_Row._make, rows), SIGN[side]))

    bids, asks = crossing(BUY), crossing(SELL)
    last = models.Statistics.objects.filter(contract=book[0], market_area=book[1]).values_list("last", flat=True)
    preventing = set(Member.objects.filter(self_trade_prevention=True).values_list("code", flat=True))
    tick = listing.contracts[book[0]].product.tick
    outcome = call_auction.outcome(bids, asks, tick=tick, last=last.first(), preventing=preventing)
    return outcome, len(bids) + len(asks)


def _side(contract: Any, market_area: Any, side: str) -> QuerySet[models.Order]:
    """Give the orders of one side that take part, best first."""
    return book_view.orders(contract, market_area, side).exclude(restriction="AON")
