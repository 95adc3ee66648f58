"""A board holds the quotes and blocks that every screen in a market area shows. It is read once for all of them."""

import asyncio
import time
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery, Sum

from base.units import price_text, quantity_text
from journal.feed import Feed
from journal.journal import Journal
from markets.models import Contract
from markets.phases import CONTINUOUS
from members.admission import Admission
from trading import book_view, models
from trading.book.order import BUY, SELL
from trading.book.phase_rules import RULES
from trading.book.reach import BookKey
from trading.indications import Indication
from webgui.trading.screen import interest, joined
from webgui.trading.screen.joined import JoinedBooks

FRESH_SECONDS = 0.25
"""A board is read no more often than this."""
AUCTION_SECONDS = 2.0
"""A deep auction's price may lag behind its last order, so a board that has one is read again after this long."""
MAX_BLOCKS = 200
PARTY = "the trading screens"
"""A board is read for everyone, so it does not wait behind the reads of the member that asks first."""


class Quote(NamedTuple):
    """A quote is sent as an array, because hundreds of them change each second."""

    bid: str | None
    bid_quantity: str | None
    ask: str | None
    ask_quantity: str | None
    last: str | None = None
    volume: str | None = None
    high: str | None = None
    low: str | None = None


class Block(NamedTuple):
    """A screen is sent a block's `row`, and never the two members' codes."""

    row: dict[str, object]
    member: str
    first_member: str
    """This is the member of the listed block that an order to take this one would meet first."""
    only_area: str | None
    """While orders meet only those of their own delivery area, no other area sees the block."""

    def seen_by(self, member: str) -> dict[str, object]:
        if member == self.member:
            return self.row | {"is_own": True}
        return self.row | {"is_behind_own": True} if member == self.first_member else self.row


@dataclass(frozen=True)
class Board:
    quotes: dict[int, Quote]
    blocks: dict[int, Block]
    joined: JoinedBooks
    split: frozenset[int]
    """In these contracts, each delivery area trades only with itself."""
    quotes_by_area: dict[str, dict[int, Quote]]
    """While any contract is split, these take the place of `quotes`."""
    phases: dict[int, dict[str, object]]
    indications: dict[int, Indication]
    quote_requests: dict[int, dict[str, object]]

    def quotes_in(self, area: str) -> dict[int, Quote]:
        return self.quotes_by_area.get(area, self.quotes)

    def blocks_seen_by(self, member: str, area: str) -> dict[int, dict[str, object]]:
        return {order: block.seen_by(member) for order, block in self.blocks.items() if block.only_area in (None, area)}


@dataclass(frozen=True)
class _CachedBoard:
    board: Board
    seq: int
    history: int
    at: float


class Boards:
    """This cache holds each market area's latest board. Only the event loop may use it."""

    def __init__(self, journal: Journal, feed: Feed, admission: Admission) -> None:
        self._journal, self._feed, self._admission = journal, feed, admission
        self._cache: dict[str, _CachedBoard] = {}
        self._locks: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def of(self, market_area: str) -> Board:
        async with self._locks[market_area]:
            known, seq, history, now = (
                self._cache.get(market_area),
                self._feed.seq,
                self._feed.history,
                time.monotonic(),
            )
            if known and known.history != history:
                known = None
            if known is None or (now - known.at >= FRESH_SECONDS and self._may_have_changed(known)):
                earlier = known.board if known else None
                board = await self._admission.read(PARTY, partial(self._read, market_area, earlier))
                known = self._cache[market_area] = _CachedBoard(board, seq, history, now)
            return known.board

    def _may_have_changed(self, known: _CachedBoard) -> bool:
        if known.seq != self._feed.seq or known.board.joined.has_closed_border(self._journal.clock.now()):
            return True
        is_old = time.monotonic() - known.at >= AUCTION_SECONDS
        return is_old and any("price" in book or book is interest.UNCROSSING for book in known.board.phases.values())

    def _read(self, market_area: str, earlier: Board | None) -> Board:
        with self._journal.reading() as references:
            return _board(book_view.Reaches(references, self._journal.clock.now()), market_area, earlier)


def _board(reaches: book_view.Reaches, market_area: str, earlier: Board | None) -> Board:
    listing = reaches.listing
    areas = {code for code, area in listing.areas.items() if area.market_area == market_area}
    products = [product.id for product in listing.offered if product.areas & areas]
    contracts = Contract.objects.filter(product__in=products, state=Contract.State.OPEN)
    best = _best_prices(contracts, market_area)
    across = joined.read(reaches, market_area, list(best), earlier.joined if earlier else None)
    best |= {contract: [*book.best(BUY), *book.best(SELL)] for contract, book in across.books.items()}
    traded = models.Statistics.objects.filter(contract__in=contracts, market_area=market_area, trades__gt=0)
    figures = {
        contract: (_price(last), _quantity(volume), _price(high), _price(low))
        for contract, last, volume, high, low in traded.values_list("contract", "last", "volume", "high", "low")
    }

    def quoted(prices: dict[int, list[Any]]) -> dict[int, Quote]:
        return {
            contract: Quote(_price(bid), _quantity(bought), _price(ask), _quantity(sold), *figures.get(contract, ()))
            for contract, (bid, bought, ask, sold) in prices.items()
        }

    quotes = quoted(best)
    split = frozenset(contract for contract in reaches.phases if _is_split(reaches, BookKey(contract), market_area))
    by_area = {
        area: quotes | quoted(_best_prices(contracts.filter(id__in=split), market_area, area=area))
        for area in (areas if split else ())
    }
    return Board(
        quotes,
        _blocks(reaches, market_area, across),
        across,
        split,
        by_area,
        interest.phases(listing, market_area),
        interest.indicative_orders(market_area),
        interest.quote_requests(market_area, reaches.now),
    )


def _best_prices(contracts: QuerySet[Contract], market_area: str, **only: str) -> dict[int, list[Any]]:
    """Give each contract's best bid and ask, each with its quantity, among the orders that match `only`."""
    tops = {}
    for name, side in (("bid", BUY), ("ask", SELL)):
        levels = book_view.levels(OuterRef("id"), market_area, side).filter(**only)
        tops[name] = Subquery(levels[:1])
        at_best = levels.filter(price=OuterRef(name)).order_by()
        tops[f"{name}_quantity"] = Subquery(at_best.annotate(total=Sum("shown")).values("total"))
    return {contract: top for contract, *top in contracts.annotate(**tops).values_list("id", *tops)}


def _is_split(reaches: book_view.Reaches, key: BookKey, market_area: str) -> bool:
    return RULES[reaches.phases_of(key).get(market_area, CONTINUOUS)].within_area


def _newest_blocks(reaches: book_view.Reaches, market_area: str, across: JoinedBooks) -> list[Any]:
    columns = "id", "member", "contract", "last_contract", "side", "price", "shown", "priority", "area"
    newest = book_view.blocks(None).order_by("-id").values_list(*columns, named=True)
    found = list(newest.filter(market_area=market_area)[:MAX_BLOCKS])
    if across.books:  # No span has more capacity than its first contract.
        abroad = list(newest.filter(contract__in=across.books).exclude(market_area=market_area)[:MAX_BLOCKS])
        seen = book_view.foreign_blocks(reaches, market_area, {BookKey(b.contract, b.last_contract) for b in abroad})
        found += [block for block in abroad if block.id in seen]
    return sorted(found, reverse=True)[:MAX_BLOCKS]


def _blocks(reaches: book_view.Reaches, market_area: str, across: JoinedBooks) -> dict[int, Block]:
    listed = book_view.best_first(_newest_blocks(reaches, market_area, across))
    blocks: dict[int, Block] = {}
    first_members: dict[object, str] = {}
    for order, member, first, last, side, price, shown, _, area in listed:
        only_area = area if _is_split(reaches, BookKey(first, last), market_area) else None
        first_member = first_members.setdefault((first, last, side, shown, only_area), member)
        terms = {"side": side, "price": price_text(price), "quantity": quantity_text(shown)}
        row = {"id": order, "contract": first, "last_contract": last, **terms}
        blocks[order] = Block(row, member, first_member, only_area)
    return blocks


def _price(amount: int | None) -> str | None:
    return None if amount is None else price_text(amount)


def _quantity(amount: int | None) -> str | None:
    return None if amount is None else quantity_text(amount)
