"""A board holds the quotes and blocks that every screen in a market area shows. It is read once for all of them."""

import asyncio
import time
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from django.db.models import OuterRef, Subquery, Sum

from base.units import price_text, quantity_text
from journal.database import snapshot
from journal.feed import Feed
from markets.listing import Listing
from markets.models import Contract
from members.admission import Admission
from trading import book_view, models
from trading.book.order import BUY, SELL

FRESH_SECONDS = 0.25
"""A board is read no more often than this."""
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

    def seen_by(self, member: str) -> dict[str, object]:
        if member == self.member:
            return self.row | {"is_own": True}
        return self.row | {"is_behind_own": True} if member == self.first_member else self.row


@dataclass(frozen=True)
class Board:
    quotes: dict[int, Quote]
    blocks: dict[int, Block]

    def blocks_seen_by(self, member: str) -> dict[int, dict[str, object]]:
        return {order: block.seen_by(member) for order, block in self.blocks.items()}


@dataclass(frozen=True)
class _CachedBoard:
    board: Board
    seq: int
    at: float


class Boards:
    """This cache holds each market area's latest board. Only the event loop may use it."""

    def __init__(self, feed: Feed, admission: Admission) -> None:
        self._feed, self._admission = feed, admission
        self._cache: dict[str, _CachedBoard] = {}
        self._locks: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def of(self, listing: Listing, market_area: str) -> Board:
        async with self._locks[market_area]:
            known, seq, now = self._cache.get(market_area), self._feed.seq, time.monotonic()
            if known is None or (known.seq != seq and now - known.at >= FRESH_SECONDS):
                board = await self._admission.read(PARTY, partial(read_board, listing, market_area))
                known = self._cache[market_area] = _CachedBoard(board, seq, now)
            return known.board


def read_board(listing: Listing, market_area: str) -> Board:
    areas = {code for code, area in listing.areas.items() if area.market_area == market_area}
    products = [product.id for product in listing.offered if product.areas & areas]
    contracts = Contract.objects.filter(product__in=products, state=Contract.State.OPEN)
    tops = {}
    for name, side in (("bid", BUY), ("ask", SELL)):
        levels = book_view.levels(OuterRef("id"), market_area, side)
        tops[name] = Subquery(levels[:1])
        at_best = levels.filter(price=OuterRef(name)).order_by()
        tops[f"{name}_quantity"] = Subquery(at_best.annotate(total=Sum("shown")).values("total"))
    with snapshot():
        traded = models.Statistics.objects.filter(contract__in=contracts, market_area=market_area, trades__gt=0)
        figures = {
            contract: (_price(last), _quantity(volume), _price(high), _price(low))
            for contract, last, volume, high, low in traded.values_list("contract", "last", "volume", "high", "low")
        }
        quotes = {
            contract: Quote(_price(bid), _quantity(bought), _price(ask), _quantity(sold), *figures.get(contract, ()))
            for contract, bid, bought, ask, sold in contracts.annotate(**tops).values_list("id", *tops)
        }
        return Board(quotes, _blocks(market_area))


def _blocks(market_area: str) -> dict[int, Block]:
    rows = book_view.blocks(market_area).order_by("-id")[:MAX_BLOCKS]
    columns = "id", "member", "contract", "last_contract", "side", "price", "shown", "priority"
    listed = book_view.best_first(rows.values_list(*columns, named=True))
    blocks: dict[int, Block] = {}
    first_members: dict[object, str] = {}
    for order, member, first, last, side, price, shown, _ in listed:
        first_member = first_members.setdefault((first, last, side, shown), member)
        terms = {"side": side, "price": price_text(price), "quantity": quantity_text(shown)}
        blocks[order] = Block({"id": order, "contract": first, "last_contract": last, **terms}, member, first_member)
    return blocks


def _price(amount: int | None) -> str | None:
    return None if amount is None else price_text(amount)


def _quantity(amount: int | None) -> str | None:
    return None if amount is None else quantity_text(amount)
